from pathlib import Path

from gmjmcmc.study.experiments import Experiment
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    folder, experiment = (
        Path(snakemake.output.folder),
        Experiment.from_json(snakemake.params.experiment),
    )
    folder.mkdir(parents=True, exist_ok=True)
    for replicate in range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1):
        experiment.simulate(snakemake.params.seed, replicate).write(folder / f"{replicate}.csv")
