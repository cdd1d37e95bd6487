"""Real mpiexec."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from support.builders import planted
from support.commands import MPIEXEC, PROGRAM, cli, run, wait_for

import gmjmcmc
from gmjmcmc.simulate.crosses import Cross

OPTIONS = ["--trait", "Y", "--chains", 4, "--effort", 0.1, "--generations", 5, "--seed", 7]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(planted(rows=150, effect=1)).to_csv("data.csv", index=False)
    return "data.csv"


def run_script(ranks, text):
    return run(MPIEXEC, "-n", ranks, sys.executable, "-c", text)


@pytest.mark.parametrize(
    ("ranks", "search"), [(2, "guided"), (3, "paper"), (5, "guided"), (3, "sampler")]
)
def test_one_seed_gives_one_table_on_any_number_of_ranks(data, ranks, search):
    alone = cli("fit", data, *OPTIONS, "--search", search, "-o", "alone.h5")
    together = run(
        MPIEXEC,
        "-n",
        ranks,
        *PROGRAM,
        "fit",
        data,
        *OPTIONS,
        "--search",
        search,
        "-o",
        "together.h5",
    )
    assert (together.returncode, together.stdout) == (0, alone.stdout), together.stderr
    results = gmjmcmc.load("alone.h5"), gmjmcmc.load("together.h5")
    assert results[0].trees.equals(results[1].trees) and results[0].models.equals(results[1].models)
    assert set(results[1].chains["rank"]) == set(range(min(ranks, 4)))


def test_ranks_share_the_draws_and_the_background_of_a_cross(tmp_path):
    Cross(chromosomes=4, typed_share=0.8).simulate(1).write(tmp_path / "cross.csv")
    fit = "fit", tmp_path / "cross.csv", *OPTIONS, "-o", tmp_path / "out.h5"
    assert run(MPIEXEC, "-n", 2, *PROGRAM, *fit).stdout == cli(*fit).stdout != ""


def test_ranks_share_a_fit_where_the_launcher_does_not_say_their_number(data):
    done = run(MPIEXEC, "-pmi-port", "-n", 2, *PROGRAM, "fit", data, *OPTIONS, "-o", "out.h5")
    assert done.stderr.count("Scored") == 1, done.stderr
    assert set(gmjmcmc.load("out.h5").chains["rank"]) == {0, 1}


def test_bad_input_is_reported_once_with_status_2(data):
    done = run(MPIEXEC, "-n", 3, *PROGRAM, "fit", data, "--trait", "height", "-o", "out.h5")
    assert done.returncode == 2 and done.stderr.count("no column 'height'") == 1
    assert "Traceback" not in done.stderr


def test_a_launcher_that_mpi_does_not_know_is_an_error(data, tmp_path):
    as_plain_srun = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    done = run(*PROGRAM, "fit", data, *OPTIONS, "--ranks=4", "-o", "out.h5", env=as_plain_srun)
    assert (
        done.returncode == 2 and "--mpi=pmi2" in done.stderr and not (tmp_path / "out.h5").exists()
    )


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_on_one_rank_ends_all_with_its_message(data, tmp_path, failing):
    done = run_script(
        2,
        f"""
from gmjmcmc.cli.main import main
from gmjmcmc.search.engine import Engine
run_chain = Engine.run_chain
def failing(self, index, *rest):
    if index == {failing}:
        raise MemoryError("no room for the table")
    return run_chain(self, index, *rest)
Engine.run_chain = failing
main(["fit", "data.csv", "--trait", "Y", "-o", "out.h5"])
""",
    )
    assert done.returncode != 0 and f"rank {failing} failed: MemoryError: no room" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {data, "out.h5.partial"}


def test_a_killed_rank_spoils_no_earlier_result(data, tmp_path):
    (tmp_path / "out.h5").write_text("earlier")
    words = [
        MPIEXEC,
        "-n",
        "2",
        *PROGRAM,
        "fit",
        data,
        "--trait",
        "Y",
        "--chains",
        "100000",
        "-o",
        "out.h5",
    ]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as job:
        next(line for line in job.stderr if line.startswith("Used"))
        wait_for(lambda: psutil.Process(job.pid).children(recursive=True))[-1].kill()
        assert job.wait(60) != 0
    assert (tmp_path / "out.h5").read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} <= {data, "out.h5", "out.h5.partial"}


def test_the_api_on_a_communicator_with_genotypes_in_shared_memory(data):
    done = run_script(
        2,
        """
import gmjmcmc, numpy as np
from mpi4py import MPI
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.settings.reading import Reading
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.parallel import sharing
comm, sharing._SHARE_ABOVE = MPI.COMM_WORLD, 0
result = gmjmcmc.fit("data.csv", "Y", chains=3, effort=0.1, comm=comm)
np.save(f"rank{comm.rank}", result.trees["probability"])
data = None if comm.rank else dataset_from("data.csv", "Y", None, Reading(), Settings())
with sharing.shared_dataset(comm, data) as shared:
    comm.Barrier()
    if comm.rank == 0:
        shared.bits.blocks[0, 0, 0] = 12345
    comm.Barrier()
    assert shared.bits.blocks[0, 0, 0] == 12345
""",
    )
    assert done.returncode == 0, done.stderr
    expected = gmjmcmc.fit(data, "Y", chains=3, effort=0.1).trees["probability"]
    assert (np.load("rank0.npy") == expected).all() and (np.load("rank1.npy") == expected).all()
