from pathlib import Path

from gmjmcmc.study.page import write_study_report
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    paths = {name: list(map(Path, given)) for name, given in snakemake.input.items()}
    write_study_report(
        paths["simulated"] + paths.get("real", []),
        paths.get("pages", []),
        paths["status"],
        Path(snakemake.output.page),
        Path(snakemake.output.figures),
    )
