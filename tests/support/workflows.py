"""Running Snakemake on a copy of the workflow."""

import json
import os
import shutil
import sys
from pathlib import Path

from support.commands import ROOT, run

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
NO_SERVER = {"url": "file:///absent/"}
TINY = {
    "replicates": 2,
    "sensitivity_replicates": 1,
    "validation_replicates": 2,
    "calibration_replicates": 3,
    "cross_replicates": 1,
    "shape_replicates": 1,
    "population_replicates": 1,
    "sampler_calibration_replicates": 2,
    "stepwise_permutations": 3,
    "gibbs_steps": 200,
    "local_ranks": 2,
    "experiments": ["paper-s4-jeffreys"],
    "settings": {"chains": 6, "generations": 3, "final_models": 200, "effort": 0.02},
    "sources": {"arabidopsis": NO_SERVER, "drosophila": NO_SERVER},
}


def make_project(folder, **config):
    """What a clone holds, apart from the package, and a config."""
    folder.mkdir(exist_ok=True)
    for name in "workflow", "profiles", "envs":
        shutil.copytree(ROOT / name, folder / name)
    for name in "Snakefile", "slurm":
        shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    write_config(folder, **config)
    return folder


def write_config(folder, **config):
    (folder / "config.json").write_text(json.dumps(TINY | config))


def environment():
    """Without the data folder, and without the environment's bin on the PATH."""
    values = {key: value for key, value in os.environ.items() if key != "GMJMCMC_DATA"}
    places = [
        got for got in values["PATH"].split(os.pathsep) if Path(got) != Path(sys.executable).parent
    ]
    return values | {"PATH": os.pathsep.join(places)}


def command(*words):
    return [*SNAKEMAKE, *words, "--configfile", "config.json"]


def snakemake(folder, *words, succeeds=True):
    done = run(*command(*words), cwd=folder, env=environment())
    logs = "".join(path.read_text()[-1500:] for path in folder.glob("results/logs/**/*.log"))
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr + logs
    return done.stdout + done.stderr


def fitted_times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/fits/*/*.h5")}
