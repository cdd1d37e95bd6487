"""Running the command line, in this process or in another."""

import contextlib
import io
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from gmjmcmc.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = [sys.executable, "-m", "gmjmcmc"]
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
QUICK = ["--chains", "2", "--effort", "0.1"]
PATIENCE = 1200  # seconds: it only ends a test that hangs, so a busy machine is well within it


def cli(*words, status=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in words])
        except SystemExit as exit:
            code = exit.code
    assert code == status, err.getvalue()
    return subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue())


def csv_of(*words):
    return pd.read_csv(io.StringIO(cli(*words, "--format", "csv").stdout))


def run(*words, timeout=PATIENCE, **options):
    return subprocess.run(
        [str(word) for word in words], capture_output=True, text=True, timeout=timeout, **options
    )


def restore_interrupt():
    """A shell ignores SIGINT in background jobs, and children would inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value
