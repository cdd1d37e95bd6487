"""The entry to the search: data and settings in, one summary for each chain out."""

import os
import socket
import threading
import time
from typing import Any

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Workers, alone
from gmjmcmc.search.base import Groundwork, Search, Watcher
from gmjmcmc.search.genetic.guided.search import GuidedSearch
from gmjmcmc.search.genetic.paper import PaperSearch
from gmjmcmc.search.sampler.search import SamplerSearch
from gmjmcmc.search.summary import ChainSummary
from gmjmcmc.settings.fitting import Settings

SEARCHES: dict[str, type[Search]] = {
    "sampler": SamplerSearch,
    "paper": PaperSearch,
    "guided": GuidedSearch,
}


def start_groundwork(data: Dataset, settings: Settings, workers: Workers = alone) -> Groundwork:
    """Begin a search's groundwork. The caller must run any scan, and then call ``finish``."""
    return SEARCHES[settings.search].groundwork_type(data, settings, workers)


class Engine:
    """It runs the chains of one analysis. Threads may share it: each gets its own search."""

    def __init__(
        self, data: Dataset, settings: Settings, groundwork: Groundwork | None = None
    ) -> None:
        if groundwork is None:
            scan = (groundwork := start_groundwork(data, settings)).scan
            groundwork.finish(data, alone(data, scan, scan.tasks) if scan else [])
        self.settings, self._search_type = settings, SEARCHES[settings.search]
        self.plan = self._search_type.plan_type.for_data(data, settings, groundwork)
        self._local = threading.local()
        self._searches: list[Search] = []

    def own_search(self) -> Any:
        """Give the calling thread's search, which is made on first use."""
        if not hasattr(self._local, "search"):
            self._local.search = self._search_type(self.plan)
            self._searches.append(self._local.search)
        return self._local.search

    def cancel(self) -> None:
        """Make the chains that other threads are running stop soon."""
        for search in self._searches:
            search.cancel()

    def run_chain(
        self,
        index: int,
        seconds: float = float("inf"),
        rank: int = 0,
        watcher: Watcher | None = None,
    ) -> ChainSummary:
        """Run and summarise a chain. Without a time limit, the rank never changes a result."""
        start = time.perf_counter()
        search: Search = self.own_search()
        search.run(index, seconds, watcher)
        host = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
        summary = search.summarise(
            seed=self.settings.seed, index=index, host=host, rank=rank, seconds=0.0
        )
        summary.record.seconds = time.perf_counter() - start
        return summary
