from gmjmcmc.study.datasets import report_dataset
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    report_dataset(snakemake.input.listings, snakemake.output.table, snakemake.output.page)
