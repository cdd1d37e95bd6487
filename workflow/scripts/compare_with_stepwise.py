from gmjmcmc.study.crosses import stepwise_table
from gmjmcmc.study.figures import stepwise_figure
from gmjmcmc.study.power import load_batches
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    table = stepwise_table(load_batches(snakemake.input.batches), snakemake.input.peer)
    write_table(snakemake.output.table, table)
    stepwise_figure(table).savefig(snakemake.output.figure, dpi=100)
