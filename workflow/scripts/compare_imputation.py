from gmjmcmc.study.real_data import imputation_agreement
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(
        snakemake.output.table, imputation_agreement(snakemake.input.raw, snakemake.input.authors)
    )
