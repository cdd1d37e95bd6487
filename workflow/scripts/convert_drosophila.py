from pathlib import Path

from gmjmcmc.common.files import write_text
from gmjmcmc.study.drosophila import as_rqtl
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    samples = [Path(path) for path in snakemake.input.samples]
    write_text(snakemake.output.table, as_rqtl(samples, snakemake.params.linkage_map))
