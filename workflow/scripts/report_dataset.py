from gmjmcmc.study.datasets import report_dataset
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    outputs = snakemake.output.table, snakemake.output.page
    report_dataset(snakemake.input.listings, *outputs, *snakemake.input.genes)
