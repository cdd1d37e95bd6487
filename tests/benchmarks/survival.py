"""CPU time to recover Scenario 5's trees from survival times. LogicReg is told the true sizes."""

import time

import numpy as np
from answer import row
from measuring import has_peer, one_core, run_peer

from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.parallel.fitting import fit_dataset
from gmjmcmc.parallel.team import Threads
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.simulate.sample import Sample, tree_columns
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

RUNS = 20
# LogicReg's type, its runs and their iterations. The exponential model is the true one here.
PEER_MODELS = {"Cox": (4, 4, [40_000]), "exponential": (5, RUNS, [40_000, 80_000, 160_000])}
BUDGETS = {"`--chains 1 --effort 0.01`": {"chains": 1, "effort": 0.01}, "defaults": {}}
CENSORED = 0.2  # the share of the times that are beyond the study's end


def simulate(run):
    """The log hazard ratios are half of the scenario's effects."""
    scenario, random = PAPER_SCENARIOS["5"], np.random.default_rng([16, run])
    sample = scenario.simulate([16, run, 1])
    predictor = tree_columns(sample.truth, sample.markers) @ list(scenario.trees.values()) / 2
    times = random.exponential(np.exp(-predictor))
    return Sample(
        sample.markers, times.clip(max=np.quantile(times, 1 - CENSORED)), "cox", sample.truth
    )


def our_run(sample, options):
    settings, reading = (
        Settings(family="cox", **options),
        Reading(censor_above=sample.response.max()),
    )
    dataset, start = (
        dataset_from(sample.markers, sample.response, None, reading, settings),
        time.process_time(),
    )
    found = fit_dataset(dataset, settings, Threads(1)).select(model="median")
    return set(found["expression"]) == set(sample.truth), time.process_time() - start


def measure(folder):
    samples = [simulate(run) for run in range(RUNS)]
    with one_core():
        our_run(samples[0], {"effort": 0.01})
        for name, options in BUDGETS.items():
            yield row(f"gmjmcmc, {name}", [our_run(sample, options) for sample in samples])
        for name, (kind, count, lengths) in PEER_MODELS.items() if has_peer("LogicReg") else ():
            runs = np.array(
                [run_peer("logicreg_survival", got, kind, *lengths) for got in samples[:count]]
            )
            for place, iterations in enumerate(lengths):
                yield row(f"LogicReg, {name}, {iterations:,} iterations", runs[:, place])
