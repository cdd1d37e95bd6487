import pandas as pd

from gmjmcmc.study.null_replication import null_table
from gmjmcmc.study.share_coverage import coverage_table
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    tabulate = {"null-replication": null_table, "share-coverage": coverage_table}
    rows = pd.concat(map(pd.read_csv, snakemake.input.rows), ignore_index=True)
    write_table(snakemake.output.table, tabulate[snakemake.wildcards.check](rows))
