from pathlib import Path

import pandas as pd

from gmjmcmc.study.known_rules import known_trait_row
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    settings = snakemake.params.settings | {"threads": snakemake.threads}
    row = known_trait_row(Path(snakemake.params.folder), snakemake.wildcards.trait, settings)
    write_table(snakemake.output.table, pd.DataFrame([row]))
