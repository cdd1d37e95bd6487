"""Distinct models scored a second, inside real chains, beside NumPy and the R peers."""

import dataclasses
import functools
import time

import numpy as np
from measuring import dataset_of, has_peer, numpy_fits_per_second, one_core, run_peer

from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.search.engine import Engine
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS
from gmjmcmc.study.experiments import settings_of

ROUNDS = 9  # the programs take turns, as the speed of a shared machine drifts
CHAINS = 32
SLOW_PEERS, SLOW_PEER_SECONDS = {"EMJMCMC": "emjmcmc_rate", "FBMS": "fbms_rate"}, 8


def engine_for(sample, scenario, **options):
    """With its kernels loaded."""
    dataset = dataset_of(sample)
    settings = settings_for(dataset, Settings(**settings_of("paper", scenario) | options))
    engine = Engine(dataset, settings)
    engine.run_chain(0)
    return engine


def counts_of(chain):
    visited = chain.visited
    if visited.resets:
        raise RuntimeError("The cache was full, so the count would not be of distinct models")
    return np.array([visited.scored, visited.requests - visited.scored])


def chain_rates(engine):
    """Fits and cache hits a second of whole chains, with their breeding and summaries."""
    start, counts = time.process_time(), 0
    for index in range(1, CHAINS + 1):
        engine.run_chain(index)
        counts += counts_of(engine.own_search().chain)
    return counts / (time.process_time() - start)


def peer_rates(task, sample, *numbers):
    count, seconds = run_peer(task, sample, *numbers)[0]
    return count / seconds, np.nan


def programs_for(sample, scenario, true_sizes):
    def ours(rates, **options):
        return functools.partial(rates, engine_for(sample, scenario, **options))

    programs = {
        "`--search paper`": ours(chain_rates),
        "... with robust g": ours(chain_rates, prior="robust-g"),
    }
    if sample.family == "gaussian":
        programs["NumPy lstsq"] = lambda: (numpy_fits_per_second(sample, 5000), np.nan)
    if true_sizes and has_peer("LogicReg"):
        programs["LogicReg"] = lambda: peer_rates("logicreg_rate", sample, *true_sizes, 100_000)
    return programs


def row(case, program, rates, reference=None):
    """``rates`` has the fits and the cache hits a second of each round."""
    fits, hits = np.median(rates, axis=0)
    cells = {"data": case, "program": program, "fits a second": f"{fits:,.0f}"}
    if not np.isnan(hits):
        cells["cache hits a second"] = f"{hits:,.0f}"
        if reference is not None:
            low, median, high = np.percentile(rates[:, 0] / reference[:, 0], [0, 50, 100])
            cells["times LogicReg"] = f"{median:.1f} ({low:.1f} to {high:.1f})"
    return cells


def measure(folder):
    separated = PAPER_SCENARIOS["1"]
    cases = {
        "Scenario 5, Gaussian": (PAPER_SCENARIOS["5"], "5", (4, 10)),
        "Scenario 1, noisy": (dataclasses.replace(separated, noise="random"), "1", (3, 6)),
        "Scenario 1, separated": (separated, "1", None),
    }
    with one_core():
        for case, (scenario, number, true_sizes) in cases.items():
            sample = scenario.simulate(1)
            programs = programs_for(sample, number, true_sizes)
            rounds = np.array([[run() for run in programs.values()] for _ in range(ROUNDS)])
            rates = dict(zip(programs, rounds.swapaxes(0, 1), strict=True))
            for program, measured in rates.items():
                yield row(case, program, measured, rates.get("LogicReg"))
            for package, task in SLOW_PEERS.items():
                if true_sizes and has_peer(package):
                    yield row(case, package, [peer_rates(task, sample, SLOW_PEER_SECONDS)])
