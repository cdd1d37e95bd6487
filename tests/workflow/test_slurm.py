"""The real profile against a real two-node Slurm."""

import os
import shutil

import pandas as pd
import pytest
from support.commands import PROGRAM, ROOT, cli, run
from support.workflows import command, environment, fitted_times, make_project, snakemake

import gmjmcmc

WITH_SLURM = ["bash", ROOT / "tests/support/with-slurm"]
# This Slurm has no accounting, and the test should not wait for polls.
POLLING = [
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "2",
    "--seconds-between-status-checks",
    "2",
]


@pytest.fixture(scope="module", autouse=True)
def _slurm_can_start():
    if os.geteuid() != 0 or not shutil.which("slurmd"):
        pytest.skip("a private Slurm needs root, and the packages slurm-wlm, munge and iproute2")
    if (
        trial := run("unshare", "--ipc", "--net", "--uts", "--mount", "--pid", "--fork", "true")
    ).returncode:
        pytest.skip(f"a private Slurm needs namespaces: {trial.stderr}")


def test_a_cancelled_study_resumes_on_both_nodes_and_equals_the_local_one(tmp_path):
    cluster, local = (make_project(tmp_path / name, replicates=25) for name in ("cluster", "local"))
    script = ROOT / "tests/workflow/cancel_and_resume.sh"
    words = command("--profile", "slurm", "--retries", "0", *POLLING)
    done = run(*WITH_SLURM, "bash", script, *words, cwd=cluster, env=environment(), timeout=600)
    logs = [
        *cluster.glob("*.log"),
        *cluster.glob("results/logs/**/*.log"),
        *cluster.glob(".snakemake/slurm_logs/**/*.log"),
    ]
    assert done.returncode == 0, done.stderr + "".join(path.read_text()[-3000:] for path in logs)
    assert (cluster / "results/paper.html").exists()

    before = {path.name: path.stat().st_mtime_ns for path in cluster.glob("fits-before/*/*.h5")}
    after = {path.name: time for path, time in fitted_times(cluster).items()}
    assert 2 <= len(before) < len(after) == 25 and before.items() < after.items()

    snakemake(local, "results/tables/power-paper.csv")
    for path in fitted_times(cluster):
        there, here = gmjmcmc.load(path), gmjmcmc.load(local / path.relative_to(cluster))
        assert set(there.chains["host"]) == {"n1", "n2"}
        pd.testing.assert_frame_equal(there.trees, here.trees, check_exact=True)


def test_plain_srun_is_an_error_and_not_many_copies_of_rank_0(tmp_path):
    cli("simulate", "--scenario", 4, "-o", tmp_path / "a.csv")
    done = run(
        *WITH_SLURM,
        "srun",
        "--mpi=none",
        "-n",
        2,
        *PROGRAM,
        "fit",
        "a.csv",
        "--trait",
        "Y",
        "-o",
        "a.h5",
        cwd=tmp_path,
    )
    assert done.returncode == 2 and "launcher does not match" in done.stderr
    assert not (tmp_path / "a.h5").exists()
