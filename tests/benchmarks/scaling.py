"""Time and memory against rows, markers and chains."""

import dataclasses

import numpy as np
import pandas as pd
from bed_reader import to_bed
from measuring import COMMAND, one_core, run_process
from rates import chain_rates, engine_for, enumeration_rates

import gmjmcmc
from gmjmcmc.report.style import BLUE, GREY, ORANGE, new_figure, tidy
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

STEPS = {"rows": (1_000, 10_000, 100_000), "markers": (50, 500, 5_000), "chains": (4, 40, 400)}
COSTS = {"scores alone": enumeration_rates, "whole chains": chain_rates}


def _nanoseconds_a_model(sample):
    engine = engine_for(sample, "5")
    return [1e9 / np.median([rates(engine)[0] for _ in range(5)]) for rates in COSTS.values()]


def _one_run(folder, varied, value):
    scenario = dataclasses.replace(
        PAPER_SCENARIOS["5"], **({} if varied == "chains" else {varied: value})
    )
    sample, bed, result = scenario.simulate(1), folder / "scaling.bed", folder / "scaling.h5"
    to_bed(bed, sample.markers.astype(np.int8), {"pheno": sample.response.round(4).astype(str)})
    chains = value if varied == "chains" else 4
    process = run_process(
        *COMMAND,
        "fit",
        bed,
        "--trait=phenotype",
        "-o",
        result,
        f"--chains={chains}",
        "--search=guided",
    )
    in_chains = gmjmcmc.load(result).chains["seconds"].sum()
    costs = _nanoseconds_a_model(sample) if varied == "rows" else [np.nan] * len(COSTS)
    return varied, value, process.seconds, in_chains, process.megabytes, *costs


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
    for name, color in zip(COSTS, (BLUE, GREY), strict=True):
        cost.semilogx(runs["value"], runs[name], "o-", color=color, label=name)
    cost.legend(frameon=False)
    cost.set(xlabel="Rows", ylabel="ns a Gaussian model", ylim=(0, None))
    figure.savefig(path, dpi=100)


def measure(folder):
    with one_core():
        runs = [
            _one_run(folder, varied, value) for varied, values in STEPS.items() for value in values
        ]
    table = pd.DataFrame(
        runs, columns=["varied", "value", "seconds", "seconds in chains", "MB", *COSTS]
    )
    _draw(table, folder / "scaling.png")
    return table.round(1).fillna("").to_dict("records")
