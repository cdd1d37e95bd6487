"""MCLR and FBLR on the study's own data sets, through their R packages."""

import csv
import dataclasses
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from gmjmcmc.common.files import write_text
from gmjmcmc.study.experiments import Experiment

MAX_LEAVES = {"1": 2, "2": 2, "3": 5}  # as in the paper


def run_baseline(
    script: Path,
    method: str,
    experiment: Experiment,
    seed: int,
    replicate: int,
    iterations: int,
    output: Path,
) -> None:
    """Fit one replicate by MCLR or FBLR in R, and write it as a batch like study/batch.py's."""
    sample, max_leaves = experiment.simulate(seed, replicate), MAX_LEAVES[experiment.stream]
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        pd.DataFrame(sample.columns()).to_csv(Path(name, "data.csv"), index=False)
        arguments = map(str, (script.resolve(), method, max_leaves, iterations, replicate))
        subprocess.run(["Rscript", *arguments], cwd=name, check=True)
        with Path(name, "found.csv").open() as stream:
            trees = {row["expression"]: float(row["probability"]) for row in csv.DictReader(stream)}
    fit = {
        "replicate": replicate,
        "markers": sample.markers.shape[1],
        "truth": sample.truth,
        "trees": trees,
    }
    fit |= {"models": iterations, "seconds": time.monotonic() - start}
    settings = {"search": method, "max_leaves": max_leaves}
    described = dataclasses.replace(
        experiment, name=f"{method}-s{experiment.stream}", settings=settings
    )
    write_text(output, json.dumps({"experiment": vars(described), "fits": [fit]}))


if __name__ == "__main__":
    script, method, experiment, seed, replicate, iterations, output = sys.argv[1:]
    if not shutil.which("Rscript"):
        sys.exit("The baselines need R with LogicReg and scrime. See envs/baselines.yaml.")
    numbers = int(seed), int(replicate), int(iterations)
    run_baseline(Path(script), method, Experiment.from_json(experiment), *numbers, Path(output))
