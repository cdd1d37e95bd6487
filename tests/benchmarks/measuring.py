"""Clocks, peers and data for the benchmarks."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.simulate.sample import tree_columns

COMMAND = [sys.executable, "-m", "gmjmcmc"]
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


@dataclass
class Process:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


@contextmanager
def one_core():
    """For this process, and for those that it starts."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def run_process(*words, **environment):
    """The wall time and the peak memory. GNU time measures that without our own pages in it."""
    with tempfile.NamedTemporaryFile("r") as memory:
        command = ["/usr/bin/time", "-f", "%M %U %S", "-o", memory.name, *map(str, words)]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(done.stderr)
        kilobytes, user, system = map(float, memory.read().split())
        return Process(seconds, user + system, kilobytes / 1024, done.stdout)


def public_data():
    if not os.environ.get("GMJMCMC_DATA"):
        raise SystemExit("This part needs the public data sets. Name their folder in GMJMCMC_DATA.")
    return Path(os.environ["GMJMCMC_DATA"])


def median_seconds(runs, *words):
    return float(np.median([run_process(*words).seconds for _ in range(runs)]))


def dataset_of(sample):
    return dataset_from(
        sample.markers, sample.response, None, Reading(), Settings(family=sample.family)
    )


def write_sample(sample, path):
    pd.DataFrame(sample.columns()).to_csv(path, index=False)
    return path


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def numpy_fits_per_second(sample, fits=20_000):
    """numpy.linalg.lstsq on the true model, with its design already built."""
    design = np.column_stack(
        [np.ones(len(sample.response)), tree_columns(sample.truth, sample.markers)]
    )
    start = time.process_time()
    for _ in range(fits):
        np.linalg.lstsq(design, sample.response)
    return fits / (time.process_time() - start)


def has_peer(package):
    if not shutil.which("Rscript"):
        return False
    return (
        subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
        == 0
    )


def run_peer(task, sample, *numbers):
    """[run, (count, CPU seconds)] from peers.R."""
    with tempfile.TemporaryDirectory() as folder:
        data = write_sample(sample, Path(folder, "data.csv"))
        words = [
            "Rscript",
            Path(__file__).with_name("peers.R").resolve(),
            task,
            data,
            *map(str, numbers),
        ]
        done = subprocess.run(words, capture_output=True, text=True, cwd=folder)
    results = [line.split()[1:] for line in done.stderr.splitlines() if line.startswith("RESULT")]
    if not results:
        raise RuntimeError(f"{task} failed: {done.stderr[-2000:]}")
    return np.array(results, float)
