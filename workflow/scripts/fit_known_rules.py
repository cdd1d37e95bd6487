from pathlib import Path

from gmjmcmc.study.known_rules import known_rules_table
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    settings = snakemake.params.settings | {"threads": snakemake.threads}
    write_table(snakemake.output.table, known_rules_table(Path(snakemake.params.folder), settings))
