# Paths, and the lists of work.

import json
import math
import os
import shlex
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.names import is_pattern
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.study.analyses import ARABIDOPSIS_FILE, BACKCROSSES, KNOWN_TRAIT_FILES, all_analyses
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
    EXPERIMENTS = all_experiments(config["scenarios"], config["settings"], DATA)
    ANALYSES = all_analyses(
        FOLDERS, Path(RESULTS, "data"), config["datasets"], config["settings"], DATA
    )
except InputError as error:
    raise WorkflowError(str(error)) from None


def files_of_fit(files, options):
    """List all that a fit reads, with companions such as a .fam file or a kinship's IDs."""
    from gmjmcmc.formats.inventory import files_read

    found = files_read(files, Reading.picked_from(options), Settings.picked_from(options))
    return list(map(str, found))


def stamps_of(files):
    """Give a param that changes with the files. Snakemake misses one replaced by an older one."""
    statuses = [path.stat() for path in map(Path, files) if path.is_file()]
    return [f"{status.st_size} {status.st_mtime_ns}" for status in statuses]


def is_wanted(name, key):
    return any(fnmatchcase(name, pattern) for pattern in config[key])
