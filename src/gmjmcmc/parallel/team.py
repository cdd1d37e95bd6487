"""The workers that run an analysis's chains, and the simplest of them: threads."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.summary import ChainSummary, Setup
from gmjmcmc.settings.fitting import Settings

Receiver = Callable[[ChainSummary], None]


def seconds_per_chain(settings: Settings, workers: int) -> float:
    """Each chain's equal share of the time limit."""
    return (settings.time_limit or math.inf) / math.ceil(len(settings.chain_indices) / workers)


def allowed_cores() -> int:
    """The cores that this process may use, within its Slurm task if it is one."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cores, int(granted)) if granted.isdigit() and int(granted) else cores


class Team(ABC):
    """Which worker runs a chain never changes the chain's estimates."""

    @abstractmethod
    def run(self, data: Dataset, settings: Settings, receive: Receiver) -> Setup:
        """Pass each chain's summary to ``receive``, in any order."""


class Threads(Team):
    """Kernels release the GIL, so threads run side by side and share one copy of the data."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or allowed_cores()

    def run(self, data: Dataset, settings: Settings, receive: Receiver) -> Setup:
        engine, indices = Engine(data, settings), settings.chain_indices
        seconds = seconds_per_chain(settings, self.count)
        if self.count == 1:
            for index in indices:
                receive(engine.run_chain(index, seconds))
            return engine.setup
        pool = ThreadPoolExecutor(min(self.count, len(indices)))
        try:
            for done in as_completed([pool.submit(engine.run_chain, i, seconds) for i in indices]):
                receive(done.result())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            engine.cancel()
        return engine.setup
