from pathlib import Path

from gmjmcmc.study.real_shares import real_shares
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    table = real_shares(Path(snakemake.params.folder), snakemake.params.settings)
    write_table(snakemake.output.table, table)
