from gmjmcmc.study.panels import panels_table
from gmjmcmc.study.power import load_batches
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, panels_table(load_batches(snakemake.input.batches)))
