"""The job of running an analysis's chains, with their progress and their saved states."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.parallel.checkpoint import Arrays, Checkpoint
from gmjmcmc.search.base import Groundwork, Watcher
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.summary import ChainSummary
from gmjmcmc.settings.fitting import Settings

_BUILDING = threading.Lock()


class _ChainWatcher(Watcher):
    """It reports one chain's progress and saves its state.

    It must not hold the job, or that cycle would keep a finished fit's arrays in memory.
    """

    def __init__(self, job: "ChainJob", index: int) -> None:
        self.on_progress, self.checkpoint = job.on_progress, job.checkpoint
        self.index, self.saved = index, time.monotonic()

    def report(self, share: float) -> None:
        if self.on_progress:
            self.on_progress(self.index, share)

    def saved_state(self) -> Arrays | None:
        return self.checkpoint.state(self.index)

    def offer_state(self, state: Callable[[], Arrays]) -> None:
        if time.monotonic() > self.saved + self.checkpoint.interval:
            self.checkpoint.keep_state(self.index, state)
            self.saved = time.monotonic()


class ChainJob(Job):
    """A job whose tasks are chains. Only the process that made it hears how far they are."""

    def __init__(
        self,
        settings: Settings,
        groundwork: Groundwork,
        workers: int,
        checkpoint: Checkpoint,
        on_progress: Callable[[int, float], None] | None = None,
    ) -> None:
        self.settings, self.groundwork, self.checkpoint = settings, groundwork, checkpoint
        rounds = math.ceil(len(settings.chain_indices) / workers)
        self.seconds = (settings.time_limit or math.inf) / rounds  # of each chain
        self.on_progress = on_progress
        self._engine: Engine | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"on_progress": None, "_engine": None}

    def engine(self, data: Dataset) -> Engine:
        """Give this process's engine, which the first thread to ask for it builds."""
        with _BUILDING:
            self._engine = self._engine or Engine(data, self.settings, self.groundwork)
        return self._engine

    def run(self, data: Dataset, task: int, rank: int) -> ChainSummary:
        return self.engine(data).run_chain(task, self.seconds, rank, _ChainWatcher(self, task))

    def cancel(self) -> None:
        if self._engine:
            self._engine.cancel()
