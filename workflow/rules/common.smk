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
from gmjmcmc.study.analyses import ARABIDOPSIS_FILE, BACKCROSSES, KNOWN_RULE_FILES, all_analyses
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


def is_wanted(name, key):
    return any(fnmatchcase(name, pattern) for pattern in config[key])
