# Paths, the lists of work, and how a job launches MPI ranks.

import math
import os
import shlex
import shutil
import sys
from fnmatch import fnmatchcase
from pathlib import Path

from gmjmcmc.errors import InputError
from gmjmcmc.settings.reading import Reading
from gmjmcmc.study.analyses import ARABIDOPSIS_FILE, BACKCROSSES, all_analyses
from gmjmcmc.study.experiments import all_experiments

RESULTS = config["results"].rstrip("/")
LOGS = f"{RESULTS}/logs"
DATA = config["data"] or os.environ.get("GMJMCMC_DATA", "")
PYTHON = shlex.quote(sys.executable)


def folder_of(source):
    """The data folder if it has the source, and else the folder for downloads."""
    is_there = DATA and all(
        Path(DATA, source, name).exists() for name in config["sources"][source]["sha256"]
    )
    return Path(DATA if is_there else config["downloads"], source)


FOLDERS = {source: folder_of(source) for source in config["sources"]}
try:
    EXPERIMENTS = all_experiments(config["scenarios"], config["settings"])
    ANALYSES = all_analyses(
        FOLDERS, Path(RESULTS, "data"), config["datasets"], config["settings"], DATA
    )
except InputError as error:
    raise WorkflowError(str(error)) from None


def is_wanted(name, key):
    return any(fnmatchcase(name, pattern) for pattern in config[key])


def site(name, default=None):
    """A value from the profile's default-resources."""
    resource = (workflow.resource_settings.default_resources or {}).get(name)
    text = "" if resource is None or resource.raw is None else str(resource.raw)
    return int(text) if text.isdigit() else text or default


ON_CLUSTER = site("mpi_launcher") is not None
RANKS = site("mpi_ranks", 8) if ON_CLUSTER else min(config["local_ranks"], workflow.cores or 1)
# The environment is not always activated, so mpiexec is looked for beside the interpreter first.
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
LAUNCHER = site("mpi_launcher", shlex.quote(MPIEXEC))
LAUNCH = f"{site('mpi_setup', 'true')} && {LAUNCHER} -n {RANKS} {PYTHON}"


def growing(amount):
    """A resource that doubles with each attempt."""
    return lambda wildcards, attempt: math.ceil(amount(wildcards)) * 2 ** (attempt - 1)


def mpi_resources(cpu_minutes, data_megabytes):
    if not ON_CLUSTER:
        return {}
    per_node, memory = site("mpi_ranks_per_node"), site("mpi_mem_mb_per_rank")
    layout = (
        {"tasks_per_node": per_node, "nodes": math.ceil(RANKS / per_node)}
        if per_node
        else {"tasks": RANKS}
    )
    return layout | {
        "mpi": LAUNCHER.split()[0],
        "cpus_per_task": 1,
        "mem_mb_per_cpu": memory or growing(lambda wildcards: 900 + 4 * data_megabytes(wildcards)),
        # The default is four chains, so more ranks than that may not shorten a job.
        "runtime": growing(lambda wildcards: 10 + 2 * cpu_minutes(wildcards) / min(RANKS, 4)),
    }


def serial_resources(minutes):
    return {"mem_mb": growing(lambda wildcards: 1500), "runtime": growing(minutes)}
