"""What rank 0 does with thousands of chain summaries."""

import pickle
import time

from measuring import dataset_of, one_core

from gmjmcmc.parallel.fitting import fit_dataset
from gmjmcmc.parallel.team import Threads
from gmjmcmc.posterior.pooling import pool
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS
from gmjmcmc.study.experiments import settings_of

COUNTS = (64, 1024, 4096)


def measure(folder):
    settings = Settings(**settings_of("paper", "5") | {"chains": max(COUNTS)})
    chains = fit_dataset(
        dataset_of(PAPER_SCENARIOS["5"].simulate(1)), settings, Threads()
    ).record.chains
    with one_core():
        for count in COUNTS:
            messages = [pickle.dumps(chain) for chain in chains[:count]]
            start = time.process_time()
            pool([pickle.loads(message) for message in messages])
            yield {
                "chains": count,
                "seconds to unpack and pool": f"{time.process_time() - start:.2f}",
                "mean kB a chain": f"{sum(map(len, messages)) / count / 1000:.0f}",
                "largest kB": f"{max(map(len, messages)) / 1000:.0f}",
            }
