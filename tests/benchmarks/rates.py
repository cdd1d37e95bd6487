"""Distinct models scored a second, inside real chains, beside NumPy and the R peers."""

import dataclasses
import time

from measuring import dataset_of, has_peer, numpy_fits_per_second, one_core, run_peer

from gmjmcmc.fitting import settings_for
from gmjmcmc.search.engine import Engine
from gmjmcmc.settings import Settings
from gmjmcmc.study.experiments import settings_of
from gmjmcmc.study.scenarios import PAPER_SCENARIOS

PEER_SECONDS = 8


def our_rates(sample, scenario, **options):
    """Over whole chains: breeding, cache hits and the summary are in the time."""
    dataset = dataset_of(sample)
    settings = settings_for(dataset, Settings(**settings_of("paper", scenario) | options))
    engine = Engine(dataset.observations, settings)
    engine.run_chain(0)
    start, records = time.process_time(), []
    for index in range(1, 33):
        records.append(engine.run_chain(index).record)
        if engine.workspace()[0].chain.visited.resets:
            raise RuntimeError("The cache was full, so the count would not be of distinct models")
    seconds = time.process_time() - start
    scored, requested = (
        sum(getattr(got, key) for got in records) for key in ("models_scored", "scores_requested")
    )
    return scored / seconds, (requested - scored) / seconds


def peer_rates(sample, trees, leaves):
    tasks = {
        "LogicReg": ("logicreg_rate", trees, leaves, 100_000),
        "EMJMCMC": ("emjmcmc_rate", PEER_SECONDS),
        "FBMS": ("fbms_rate", PEER_SECONDS),
    }
    for package, (task, *numbers) in tasks.items():
        if has_peer(package):
            count, seconds = run_peer(task, sample, *numbers)[0]
            yield package, count / seconds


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
            others = dict(peer_rates(sample, *true_sizes)) if true_sizes else {}
            if sample.family == "gaussian":
                others["NumPy lstsq"] = numpy_fits_per_second(sample)
            variants = {prior: {"prior": prior} for prior in ("jeffreys", "robust-g")}
            if sample.family == "binomial":
                variants["jeffreys, at most 3 trees"] = {"max_trees": 3}
            for prior, options in variants.items():
                rate, hits = our_rates(sample, number, **options)
                ratio = f"{rate / others['LogicReg']:.1f}" if "LogicReg" in others else ""
                yield {
                    "data": case,
                    "program": f"gmjmcmc, {prior}",
                    "fits a second": f"{rate:,.0f}",
                } | {
                    "cache hits a second": f"{hits:,.0f}",
                    "times LogicReg": ratio,
                }
            for program, rate in others.items():
                yield {"data": case, "program": program, "fits a second": f"{rate:,.0f}"}
