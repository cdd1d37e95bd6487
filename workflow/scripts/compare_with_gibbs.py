from gmjmcmc.study.real_data import compare_with_gibbs
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(
        snakemake.output.table, compare_with_gibbs(snakemake.input.result, snakemake.params.steps)
    )
