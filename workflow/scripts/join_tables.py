import pandas as pd

from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, pd.concat(map(pd.read_csv, snakemake.input)))
