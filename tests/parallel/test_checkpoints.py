"""A fit that is killed goes on, and ends with the unbroken run's result."""

import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from support.commands import MPIEXEC, PROGRAM, cli, run, wait_for

import gmjmcmc
from gmjmcmc.posterior.storage import read_chains
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.search.sampler.search import SamplerSearch

FIT = ["fit", "data.csv", "--chains=5", "--effort=0.4"]
PARTIAL = Path("out.h5.partial")


@pytest.fixture(autouse=True)
def _data(tmp_path, monkeypatch):
    """With missing calls to draw, and enough leaves for a scan of pairs."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    markers = random.integers(2, size=(300, 600)).astype(float)
    traits = {
        f"y{shift}": 2 * markers[:, shift] * markers[:, 50] + random.standard_normal(300)
        for shift in range(2)
    }
    markers[:, :3][random.random((300, 3)) < 0.05] = np.nan
    pd.DataFrame(markers).add_prefix("m").assign(**traits).to_csv("data.csv", index=False)


def kill_when(condition, *words):
    """All its processes stop at once, so that the condition still holds when they die."""
    with subprocess.Popen(
        [*map(str, words), "--save-every=0.05"],
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    ) as job:
        while True:
            wait_for(lambda: job.poll() is not None or condition())
            assert job.poll() is None, "the fit ended first"
            family = [own := psutil.Process(job.pid), *own.children(recursive=True)]
            for process in family:
                process.suspend()
            is_time = condition()
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill() if is_time else process.resume()
            if is_time:
                return


def saved(kind):
    return list(PARTIAL.glob(f"[0-9a-f]*-{kind}-*"))


def finished_chains():
    return {
        chain.record.index: chain.record.seconds
        for path in saved("chains")
        for chain in read_chains(path)
    }


def open_states():
    return {int(path.stem.rpartition("-")[2]) for path in saved("state")} - finished_chains().keys()


def assert_same(one, other):
    one, other = gmjmcmc.load(one), gmjmcmc.load(other)
    assert all(
        one.select(layer).equals(other.select(layer)) for layer in ("regions", "trees", "models")
    )
    assert (one.diagnostics, one.trait_model) == (other.diagnostics, other.trait_model)


def count_calls(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda self, *given: calls.append(given) or method(self, *given)
    )
    return calls


@pytest.mark.parametrize(
    ("launcher", "options"),
    [([], ["--threads=2"]), ([MPIEXEC, "-n", 2], []), ([], ["--threads=2", "--censor-above=2"])],
)
def test_after_sigkill_the_rerun_repeats_nothing_and_gives_the_same_tables(
    monkeypatch, launcher, options
):
    words = [*FIT, "--trait=y0", *options]
    cli(*words, "-o", "whole.h5")
    kill_when(
        lambda: finished_chains() and open_states(), *launcher, *PROGRAM, *words, "-o", "out.h5"
    )
    finished, begun = finished_chains(), open_states()
    assert not Path("out.h5").exists() and len(finished) < 5
    if launcher:
        assert run(*launcher, *PROGRAM, *words, "-o", "out.h5").returncode == 0
    else:
        scans, chains, starts = (
            count_calls(monkeypatch, *got)
            for got in ((PairScan, "run"), (Engine, "run_chain"), (SamplerSearch, "_start"))
        )
        assert "going on from" in cli(*words, "-o", "out.h5").stderr
        assert not scans and {got[0] for got in chains} == set(range(5)) - finished.keys()
        assert {got[0] for got in starts} == set(range(5)) - finished.keys() - begun
    assert_same("whole.h5", "out.h5")
    assert finished.items() <= gmjmcmc.load("out.h5").chains["seconds"].to_dict().items()
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "out.h5", "whole.h5"]


@pytest.mark.parametrize("change", ["seed", "data", "damage"])
def test_saved_work_of_another_fit_or_a_damaged_file_is_not_used(change):
    words = [*FIT, "--trait=y0", "--threads=2"]
    kill_when(lambda: finished_chains() and open_states(), *PROGRAM, *words, "-o", "out.h5")
    if change == "data":
        pd.read_csv("data.csv").eval("y0 = y0 + m9").to_csv("data.csv", index=False)
    for path in PARTIAL.iterdir() if change == "damage" else ():
        path.write_bytes(path.read_bytes()[:-100])
    for output in "out.h5", "fresh.h5":
        cli(*words, *["--seed=2"] * (change == "seed"), "-o", output)
    assert_same("out.h5", "fresh.h5")
    assert not PARTIAL.exists()


def test_finished_traits_are_kept():
    words = [*FIT, "--trait=y*", "--threads=1", "-o", "out.h5"]
    kill_when(lambda: saved("finished"), *PROGRAM, *words)
    written = Path("out.y0.h5").stat().st_mtime_ns
    assert not Path("out.y1.h5").exists() and "is kept" in cli(*words).stderr
    assert Path("out.y0.h5").stat().st_mtime_ns == written and not PARTIAL.exists()
    assert set(pd.read_csv("out.traits.csv")["trait"]) == {"y0", "y1"}
