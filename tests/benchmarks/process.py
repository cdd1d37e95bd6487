"""Whole processes: start-up, the first compile, Scenario 6, and one rank against two."""

import dataclasses
import tempfile

import numpy as np
from measuring import (
    COMMAND,
    MPIEXEC,
    flags,
    median_seconds,
    numpy_fits_per_second,
    one_core,
    run_process,
    write_sample,
)

import gmjmcmc
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS
from gmjmcmc.study.experiments import settings_of

PAPER_MODELS = 3_500_000


def row(what, value, unit="s"):
    return {"measurement": what, "value": f"{value:,.2f} {unit}"}


def measure(folder):
    result, sixth = folder / "result.h5", PAPER_SCENARIOS["6"].simulate(1)

    def fit(name, sample, **settings):
        return [
            *COMMAND,
            "fit",
            write_sample(sample, folder / name),
            "--trait=Y",
            "-o",
            result,
            *flags(settings),
        ]

    small = fit(
        "small.csv",
        dataclasses.replace(PAPER_SCENARIOS["4"], rows=100, markers=11).simulate(1),
        max_leaves=1,
    )
    with one_core(), tempfile.TemporaryDirectory() as empty:
        yield row("First fit, with its compile", run_process(*small, GMJMCMC_CACHE=empty).seconds)
        yield row("Warm fit of a small table, `--max-leaves 1`", median_seconds(5, *small))
        yield row("`--help`", median_seconds(5, *COMMAND, "--help"))
        yield row("`show`", median_seconds(5, *COMMAND, "show", result))
        ours = median_seconds(5, *fit("sixth.csv", sixth, **settings_of("paper", "6")))
        fitted, theirs = gmjmcmc.load(result), PAPER_MODELS / numpy_fits_per_second(sixth)
        yield row("Scenario 6, `--search paper`, whole process", ours)
        yield row("... of which in chains", fitted.chains["seconds"].sum())
        yield row(
            "... distinct models, summed over chains",
            fitted.diagnostics["models_scored"] / 1e6,
            "million",
        )
        yield row("3.5 million NumPy fits, projected from 20,000", theirs)
        yield row("... against the whole process", theirs / ours, "times")
    long = fit(
        "third.csv", PAPER_SCENARIOS["3"].simulate(1), **settings_of("paper", "3") | {"chains": 64}
    )
    rounds = [[run_process(MPIEXEC, "-n", n, *long).seconds for n in (1, 2)] for _ in range(7)]
    one, two = np.median(rounds, axis=0)
    busy = gmjmcmc.load(result).chains.groupby("rank")["seconds"].sum()
    yield row("Scenario 3, 64 chains of `--search paper`, one rank", one)
    yield row("... two ranks", two)
    speed_ups = [alone / paired for alone, paired in rounds]
    spread = f"times ({min(speed_ups):.2f} to {max(speed_ups):.2f})"
    yield row("... speed-up", np.median(speed_ups), spread)
    yield row("... difference between the ranks' busy times", busy.max() - busy.min())
