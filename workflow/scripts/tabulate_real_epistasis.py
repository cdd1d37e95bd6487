from gmjmcmc.study.real_epistasis import real_epistasis_table
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    table = real_epistasis_table(snakemake.input.results, snakemake.input.second)
    write_table(snakemake.output.table, table)
