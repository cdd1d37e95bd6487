"""Fits started by srun, under a real Slurm whose default is PMIx."""

import os
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
from support.builders import planted
from support.commands import PROGRAM, QUICK, run
from support.slurm import WITH_SLURM, skip_without_open_mpi, skip_without_slurm

import gmjmcmc

FIT = shlex.join([*PROGRAM, "fit", "data.csv", *QUICK])


@pytest.fixture(autouse=True)
def _data(tmp_path, monkeypatch):
    skip_without_slurm()
    skip_without_open_mpi()
    monkeypatch.chdir(tmp_path)
    data = planted()
    pd.DataFrame(data).assign(t0=data["Y"], t1=data["Y"] + data["X7"]).to_csv(
        "data.csv", index=False
    )


def on_slurm(script, status=0):
    environment = os.environ | {"WITH_SLURM_CONF": "MpiDefault=pmix"}
    done = run(*WITH_SLURM, "bash", "-ec", script, env=environment)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr


def files():
    return {path.name for path in Path().iterdir()} - {"data.csv"}


def test_one_task_and_a_fit_typed_into_a_terminal_need_no_mpi():
    typed = shlex.quote(f"{FIT} --trait Y -o typed.h5; exit")
    # script gives srun the terminal that --pty needs.
    on_slurm(
        f"srun -n 1 {FIT} --trait Y -o one.h5;"
        f"(echo {typed}; until [ -e typed.h5 ]; do sleep 0.2; done)"
        " | script -qec 'srun -n 2 --pty bash' /dev/null"
    )
    assert files() == {"one.h5", "typed.h5"}


def test_a_job_that_is_submitted_from_a_terminal_is_not_taken_for_it():
    Path("job.sh").write_text(
        f"#!/bin/bash\n{FIT} --trait Y -o own.h5\nsrun -n 2 --mpi=pmi2 {FIT} --trait Y -o a.h5\n"
    )
    Path("submit.sh").write_text("[ $SLURM_PROCID = 1 ] || sbatch -n 2 -o log job.sh")
    on_slurm(
        "script -qec 'srun -n 2 --mpi=none --pty bash submit.sh' /dev/null;"
        'while [ -n "$(squeue -h)" ]; do sleep 0.2; done'
    )
    log = Path("log").read_text()
    assert log.count("Scored") == 2 and "alone" not in log, log
    assert gmjmcmc.load("a.h5").chains["rank"].tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["pmi2", "pmix"])
def test_a_second_fit_in_one_step_gets_our_message(kind):
    fits = shlex.quote(f"{FIT} --trait t0 -o a.h5; {FIT} --trait t1 -o b.h5")
    problems = on_slurm(f"srun --mpi={kind} -n 2 bash -c {fits}", status=2)
    assert "Give each fit its own srun" in problems and files() == {"a.h5"}


def test_a_launcher_that_does_not_match_the_library_gets_our_message():
    wheel = Path(sys.prefix, "lib/libmpi.so.12")
    for launcher in "srun", "srun --mpi=none":
        problems = on_slurm(
            f"MPI4PY_LIBMPI={wheel} {launcher} -n 2 {FIT} --trait Y -o a.h5", status=2
        )
        assert "launcher does not match the MPI library (MPICH" in problems and files() == set()
    problems = on_slurm(
        f"MPI4PY_MPIABI=openmpi srun --mpi=pmi2 -n 2 {FIT} --trait Y -o a.h5", status=2
    )
    assert "launcher does not match the MPI library (Open MPI" in problems


@pytest.mark.parametrize("launcher", ["srun --mpi=pmi2 -N 2", "srun -N 2", "mpirun.openmpi"])
def test_tasks_with_the_same_fit_share_it(launcher):
    options = "--allow-run-as-root --oversubscribe" * ("mpirun" in launcher)
    on_slurm(f"{launcher} {options} -n 2 {FIT} --trait Y -o a.h5")
    result = gmjmcmc.load("a.h5")
    assert result.chains["rank"].tolist() == [0, 1] and files() == {"a.h5"}
    assert result.trees.equals(gmjmcmc.fit("data.csv", "Y", chains=2, effort=0.1).trees)


def test_tasks_with_a_trait_each_do_their_own():
    fit = shlex.quote(f"{FIT} --trait t$SLURM_PROCID -o farm$SLURM_PROCID.h5")
    for kind in "pmi2", "pmix", "none":
        assert "warning: not all" not in on_slurm(
            f"rm -f farm*; srun --mpi={kind} -n 2 bash -c {fit}"
        )
        assert [gmjmcmc.load(f"farm{task}.h5").input["trait"] for task in range(2)] == ["t0", "t1"]
        assert files() == {"farm0.h5", "farm1.h5"}


def test_a_fit_that_only_one_task_starts_runs_alone_on_its_threads():
    fit = shlex.quote(f"if [ $SLURM_PROCID = 1 ]; then {FIT} --trait Y --threads 2 -o a.h5; fi")
    assert "task 1 runs it alone" in on_slurm(f"srun --mpi=pmi2 -n 2 bash -c {fit}")
    assert files() == {"a.h5"}
