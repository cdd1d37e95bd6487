"""A private two-node Slurm."""

import os
import shutil
from pathlib import Path

import pytest

from support.commands import ROOT, run

WITH_SLURM = ["bash", ROOT / "tests/support/with-slurm"]


def skip_without_slurm():
    if os.geteuid() != 0 or not shutil.which("slurmd"):
        pytest.skip("a private Slurm needs root, and the packages slurm-wlm, munge and iproute2")
    if (
        trial := run("unshare", "--ipc", "--net", "--uts", "--mount", "--pid", "--fork", "true")
    ).returncode:
        pytest.skip(f"a private Slurm needs namespaces: {trial.stderr}")


def skip_without_open_mpi():
    if not shutil.which("mpirun.openmpi") or not list(
        Path("/usr/lib").glob("*/pmix2/lib/libpmix.so")
    ):
        pytest.skip("Debian's openmpi-bin and libpmix-dev are not installed")
