"""Time and memory against rows, markers and chains."""

import dataclasses

import numpy as np
import pandas as pd
from bed_reader import to_bed
from measuring import COMMAND, one_core, run_process
from rates import our_rates

import gmjmcmc
from gmjmcmc.report.style import BLUE, GREY, ORANGE, new_figure, tidy
from gmjmcmc.study.scenarios import PAPER_SCENARIOS

STEPS = {"rows": (1_000, 10_000, 100_000), "markers": (50, 500, 5_000), "chains": (4, 40, 400)}


def _one_run(folder, varied, value):
    scenario = dataclasses.replace(
        PAPER_SCENARIOS["5"], **({} if varied == "chains" else {varied: value})
    )
    sample, bed, result = scenario.simulate(1), folder / "scaling.bed", folder / "scaling.h5"
    to_bed(bed, sample.markers.astype(np.int8), {"pheno": sample.response.round(4).astype(str)})
    chains = value if varied == "chains" else 4
    process = run_process(
        *COMMAND, "fit", bed, "--trait=phenotype", "-o", result, f"--chains={chains}"
    )
    in_chains = gmjmcmc.load(result).chains["seconds"].sum()
    per_model = 1e9 / our_rates(sample, "5")[0] if varied == "rows" else np.nan
    return varied, value, process.seconds, in_chains, process.megabytes, per_model


def _draw(table, path):
    figure = new_figure(11, 3)
    *panels, cost = map(tidy, figure.subplots(1, 4))
    for axes, (varied, runs) in zip(panels, table.groupby("varied", sort=False), strict=True):
        relative = runs[["value", "seconds", "MB"]] / runs[["value", "seconds", "MB"]].iloc[0]
        axes.loglog(runs["value"], relative["value"], ":", color=GREY, label="proportional")
        axes.loglog(runs["value"], relative["seconds"], "o-", color=BLUE, label="time")
        axes.loglog(runs["value"], relative["MB"], "o-", color=ORANGE, label="peak memory")
        axes.set_xlabel(varied.capitalize())
    panels[0].set_ylabel("Relative to the smallest")
    panels[0].legend(frameon=False)
    runs = table.dropna()
    cost.semilogx(runs["value"], runs["ns a model"], "o-", color=BLUE)
    cost.set(xlabel="Rows", ylabel="ns a Gaussian model", ylim=(0, None))
    figure.savefig(path, dpi=100)


def measure(folder):
    with one_core():
        runs = [
            _one_run(folder, varied, value) for varied, values in STEPS.items() for value in values
        ]
    table = pd.DataFrame(
        runs, columns=["varied", "value", "seconds", "seconds in chains", "MB", "ns a model"]
    )
    _draw(table, folder / "scaling.png")
    return table.round(1).fillna("").to_dict("records")
