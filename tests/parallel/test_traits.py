"""Many traits in one call."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.builders import planted
from support.commands import MPIEXEC, PROGRAM, QUICK, cli, run

import gmjmcmc
from gmjmcmc.common import progress
from gmjmcmc.model.background import choice

TRAITS = [f"leaf_{number}" for number in range(1, 7)]


@pytest.fixture(autouse=True)
def _data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame, random = pd.DataFrame(planted()).rename(columns={"Y": "root"}), np.random.default_rng(1)
    traits = {name: 2 * frame[f"X{name[-1]}"] + random.standard_normal(300) for name in TRAITS}
    others = {
        "id": [f"p{row}" for row in range(300)],
        "sex": random.choice(["M", "F"], 300),
        "flat": 3.5,
    }
    frame.assign(**traits, **others).to_csv("data.csv", index=False)


def test_all_traits_give_one_table_and_one_page_and_a_bad_one_stops_no_other():
    done = cli("fit", "data.csv", "--all-traits", "-o", "out.h5", "--chains=2")
    table = pd.read_csv("out.traits.csv")
    assert (
        table["trait"].unique().tolist() == ["root", *TRAITS, "flat"]
        and "flat was not fitted" in done.stderr
    )
    assert table.query("trait in @TRAITS")["expression"].tolist() == [
        f"X{name[-1]}" for name in TRAITS
    ]
    assert table.query("kind == 'interaction'")["trait"].tolist() == ["root"]
    assert "is constant" in table["problem"].iloc[-1] and table["status"].iloc[-1] == "not fitted"
    page = Path("out.traits.html").read_text()
    assert all(
        text in page for text in ("8 traits", "flat was not fitted", "out.leaf_6.h5", "X1 &amp; X2")
    )
    alone = gmjmcmc.fit("data.csv", "leaf_3", chains=2)
    assert alone.regions.equals(gmjmcmc.load("out.leaf_3.h5").regions)
    cli("report", "out.root.h5", "out.leaf_1.h5", "-o", "two.html")
    assert "2 traits" in Path("two.html").read_text()


def test_a_named_trait_that_cannot_be_fitted_gives_status_2_after_the_others():
    done = cli("fit", "data.csv", "--trait=flat,root", "-o", "out.h5", *QUICK, status=2)
    assert "flat is constant" in done.stderr and Path("out.root.h5").exists()
    done = cli("fit", "data.csv", "--trait=flat", "-o", "flat.h5", status=2)
    assert "flat is constant" in done.stderr and not list(Path().glob("flat*"))


@pytest.mark.parametrize("ranks", [2, 5])
def test_groups_of_ranks_take_traits_and_change_no_result(ranks):
    words = "fit", "data.csv", "--trait=leaf_*", *QUICK, "-o", "out.h5"
    alone, table = cli(*words, "--threads=1"), Path("out.traits.csv").read_text()
    together = run(MPIEXEC, "-n", ranks, *PROGRAM, *words)
    assert (together.returncode, together.stdout) == (0, alone.stdout), together.stderr
    assert Path("out.traits.csv").read_text() == table and together.stderr.count("12 markers") == 1
    assert cli(*words, f"--threads={ranks}").stdout == alone.stdout


def test_ranks_with_a_trait_each_do_their_own():
    script = (
        f"exec {' '.join(PROGRAM)} fit data.csv --trait leaf_$((PMI_RANK + 1)) -o farm$PMI_RANK.h5"
    )
    assert run(MPIEXEC, "-n", 2, "bash", "-c", script).returncode == 0
    assert [gmjmcmc.load(f"farm{rank}.h5").input["trait"] for rank in range(2)] == TRAITS[:2]


def test_traits_with_the_same_rows_share_their_background(monkeypatch):
    calls, spectrum_of = [], choice.spectrum_of
    monkeypatch.setattr(
        choice, "spectrum_of", lambda *given: calls.append(1) or spectrum_of(*given)
    )
    cli("fit", "data.csv", "--trait=leaf_*", *QUICK, "-o", "out.h5", "--threads=1")
    assert len(calls) == 1


def test_a_long_chain_says_how_far_it_is(monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0)
    monkeypatch.setattr(progress, "_LOG_SHARE", 0)
    lines = cli("fit", "data.csv", "--trait=root", "--chains=1", "-o", "out.h5").stderr.splitlines()
    assert sum(line.startswith("root: chains") and line.endswith("s left") for line in lines) > 10
