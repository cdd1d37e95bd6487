import contextlib
import io
import json
import os
import pty
import signal
import subprocess
import sys

import pandas as pd
import pytest
from support.builders import planted
from support.commands import PROGRAM, QUICK, ROOT, cli, csv_of, restore_interrupt, run

from gmjmcmc.cli.main import main
from gmjmcmc.posterior import storage
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(planted()).assign(flat=1.5, Z=planted(family="binomial", effect=4)["Y"])
    frame.loc[:4, "Z"] = None
    frame.to_csv("data.csv", index=False)
    return "data.csv"


def fit(data, *words, output="out.h5", status=0):
    return cli(
        "fit", data, "--trait", "Y", "--exclude", "Z", "-o", output, *QUICK, *words, status=status
    )


def test_from_simulation_to_prediction(tmp_path):
    data, result = tmp_path / "s5.csv", tmp_path / "s5.h5"
    cli("simulate", "--scenario", 5, "--seed", 3, "-o", data)
    done = cli("fit", data, "--trait", "Y", "-o", result, *QUICK)
    assert "X2 & X9" in done.stdout and "gaussian" in done.stderr and "X2 & X9" not in done.stderr
    assert set(csv_of("show", result, "--min-probability", 0.5)["expression"]) == set(
        PAPER_SCENARIOS["5"].trees
    )
    for layer in "trees", "terms", "leaves", "regions", "models":
        table = csv_of("show", result, "--layer", layer)
        rows = json.loads(cli("show", result, "--layer", layer, "--format", "json").stdout)
        assert table["probability"].is_monotonic_decreasing
        assert [row["expression"] for row in rows] == table["expression"].tolist()
        assert rows[0]["expression"] in cli("show", result, "--layer", layer).stdout
    assert (
        len(csv_of("show", result, "--fdr", 0.1))
        == len(csv_of("show", result, "--model", "best"))
        == 4
    )
    assert csv_of("predict", result, data)["mean"].corr(pd.read_csv(data)["Y"]) > 0.5


@pytest.mark.parametrize("stem", ["X", "a_marker_with_a_rather_long_name_"])
def test_the_summary_fits_a_terminal_and_comes_before_the_details_of_reading(data, stem):
    pd.read_csv(data).rename(columns=lambda name: name.replace("X", stem)).to_csv(data, index=False)
    with contextlib.redirect_stdout(both := io.StringIO()), contextlib.redirect_stderr(both):
        assert main(["fit", data, "--trait=Y", "-o", "out.h5", *QUICK]) == 0
    said = both.getvalue()
    parts = "probably affect", "Rules", "Regions", "Interactions, of the form AND/OR", "Markers: "
    assert sorted(parts, key=said.index) == list(parts)
    assert max(map(len, cli("merge", "out.h5", "-o", "out.h5").stdout.splitlines())) <= 80


@pytest.mark.parametrize("version", ["1", "3"])
def test_an_old_result_says_that_it_has_no_rules(version):
    words = "show", ROOT / f"tests/fixtures/result-format-{version}.h5", "--layer=rules"
    assert "has no rules" in cli(*words).stderr and csv_of(*words).empty


def test_several_traits_each_have_their_own_rows_and_family(data):
    said = cli("fit", data, "--trait", "Y,Z", "-o", "out.h5", *QUICK).stderr
    assert "Used 300 rows" in said and "Dropped 5 rows without a value of Z" in said
    assert [storage.read_result(f"out.{name}.h5")[0].settings.family for name in "YZ"] == [
        "gaussian",
        "binomial",
    ]


def test_merge_and_inspect(data):
    fit(data, output="a.h5")
    fit(data, "--first-chain", 2, output="b.h5")
    assert "over 4 chains" in cli("merge", "a.h5", "b.h5", "-o", "a.h5").stderr
    assert "twice" in cli("merge", "a.h5", "b.h5", "-o", "c.h5", status=2).stderr
    shown = cli("inspect", data, "--exclude", "Z", "--all").stdout
    assert all(
        text in shown
        for text in (
            "300 rows",
            "Y: gaussian",
            "X12: TRUE for 1",
            "flat: constant",
        )
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--trait", "height"], "no column 'height'"),
        (["--trait", "h*"], "no column matches 'h*'"),
        (["--family", "binomial"], "does not suit"),
        (["--family", "poisson"], "needs counts"),
        (["--max-leaves", "0"], "from 1 to 8"),
        (["--chains", "0"], "--chains must be"),
        (["--min-support", "200"], "at most 150"),
        (["--keep-probability", "nan"], "from 0 to 1"),
        (["--min-jump", "11"], "--max-jump"),
        (["--covariates", "Y"], "both the trait and a covariate"),
        (["--exclude", "X99"], "no column 'X99'"),
        (["--phenotypes", "absent.tsv"], "absent.tsv: there is no such file"),
        (["-o", "absent/out.h5"], "does not exist"),
        (["-o", "."], "must not be empty"),
        (["-o", "data.csv"], "would replace an input"),
        (["--ranks", "3"], "3 ranks were expected"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(data, tmp_path, words, message):
    if "--ranks" in words:  # MPI must not start in the process of the tests
        done = run(*PROGRAM, "fit", data, "--trait", "Y", "-o", "out.h5", *words)
    else:
        done = fit(data, *words, status=2)
    assert done.returncode == 2 and message in done.stderr and not done.stdout
    assert [path.name for path in tmp_path.iterdir()] == [data]


def test_a_failed_write_spoils_no_earlier_result(data, tmp_path, monkeypatch):
    fit(data)
    before = (tmp_path / "out.h5").read_bytes()

    def disk_is_full(_):
        raise OSError(28, "")

    monkeypatch.setattr(os, "fsync", disk_is_full)
    assert "No space left" in fit(data, "--seed", 2, status=2).stderr
    assert (tmp_path / "out.h5").read_bytes() == before and len(list(tmp_path.iterdir())) == 2


def test_names_stay_text(data):
    names = {"X1": "=SUM(A1)", "X2": "a/b `c`", "X3": "\x1b[31m@red"}
    pd.read_csv(data).rename(columns=names).to_csv(data, index=False)
    done = fit(data)
    assert "\x1b" not in done.stdout + done.stderr and "`=SUM(A1)` & ~`a/b ``c```" in done.stdout
    leaves = pd.read_csv(
        io.StringIO(cli("show", "out.h5", "--layer", "leaves", "--format", "csv").stdout)
    )
    assert "'=SUM(A1)" in leaves["marker"].tolist()


@pytest.mark.parametrize("words", [["--help"], ["fit", "--help"], ["show", "out.h5"]])
def test_help_and_show_load_neither_numba_nor_mpi(data, words):
    fit(data)
    done = run(sys.executable, "-X", "importtime", *PROGRAM[1:], *words)
    assert done.returncode == 0 and "argparse" in done.stderr
    assert not any(name in done.stderr for name in ("numba", "llvmlite", "mpi4py", "pandas"))


def test_a_terminal_gets_a_progress_bar(data):
    ours, theirs = pty.openpty()
    words = [*PROGRAM, "fit", data, "--trait", "Y", "-o", "out.h5", *QUICK]
    subprocess.run(
        words,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    assert b"Y: chains" in b"".join(iter(lambda: _read(ours), b""))


def _read(descriptor):
    try:
        return os.read(descriptor, 65536)
    except OSError:  # Linux ends a closed terminal with an error
        return b""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_fit_leaves_nothing(data, tmp_path, stop):
    words = [*PROGRAM, "fit", data, "--trait", "Y", "-o", "out.h5", "--effort", "1000"]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=restore_interrupt
    ) as job:
        next(line for line in job.stderr if line.startswith("Used"))
        job.send_signal(stop)
        assert "Traceback" not in job.stderr.read() and job.wait(60) == 130
    assert [path.name for path in tmp_path.iterdir()] == [data]
