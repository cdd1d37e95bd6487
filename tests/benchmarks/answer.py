"""CPU time to recover Scenario 5. LogicReg is told the true sizes, and we are not."""

import time

import numpy as np
from measuring import dataset_of, has_peer, one_core, run_peer

from gmjmcmc.parallel.fitting import fit_dataset
from gmjmcmc.parallel.team import Threads
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

RUNS = 20
BUDGETS = {
    "`--search guided --chains 1 --effort 0.01 --max-models 1000`": {
        "search": "guided",
        "chains": 1,
        "effort": 0.01,
        "max_models": 1000,
    },
    "`--search guided`": {"search": "guided"},
    "defaults": {},
}
ITERATIONS = (10_000, 20_000, 40_000, 80_000)


def our_run(sample, options):
    dataset, start = dataset_of(sample), time.process_time()
    found = fit_dataset(dataset, Settings(**options), Threads(1)).select(model="median")
    return set(found["expression"]) == set(sample.truth), time.process_time() - start


def row(program, runs):
    recovered, seconds = np.mean(runs, axis=0)
    return {
        "program": program,
        "runs": len(runs),
        "recovered": f"{recovered:.0%}",
        "CPU seconds a run": f"{seconds:.3f}",
    }


def measure(folder):
    samples = [PAPER_SCENARIOS["5"].simulate([5, run]) for run in range(RUNS)]
    with one_core():
        our_run(samples[0], {})
        for name, options in BUDGETS.items():
            yield row(f"gmjmcmc, {name}", [our_run(sample, options) for sample in samples])
        if has_peer("LogicReg"):
            runs = np.array([run_peer("logicreg_answer", got, *ITERATIONS) for got in samples])
            for place, iterations in enumerate(ITERATIONS):
                yield row(f"LogicReg, {iterations:,} iterations", runs[:, place])
