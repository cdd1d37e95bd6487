from gmjmcmc.study.real_crosses import real_crosses_table
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, real_crosses_table(snakemake.input.results))
