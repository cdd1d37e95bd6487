"""The entry to the search: data and settings in, one summary for each chain out."""

import os
import socket
import threading
import time

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.scorer import Scorer, fit_null_model
from gmjmcmc.search.base import Search
from gmjmcmc.search.guided.search import GuidedSearch
from gmjmcmc.search.paper import PaperSearch
from gmjmcmc.search.regions import find_regions, rank_leaves
from gmjmcmc.search.summarise import summarise
from gmjmcmc.search.summary import ChainSummary
from gmjmcmc.settings.fitting import Settings

SEARCHES: dict[str, type[Search]] = {"paper": PaperSearch, "guided": GuidedSearch}


class Engine:
    """Runs chains of one analysis. Threads may share it: each gets its own workspace."""

    def __init__(self, data: Dataset, settings: Settings) -> None:
        """The settings must be resolved, and some leaf must have their minimum support."""
        self.settings = settings
        self.inputs = inputs = KernelInputs(data, settings)
        if inputs.needs_newton:
            fit_null_model(Scorer(inputs), TreeColumns(inputs, 1))
        ranking, support = rank_leaves(inputs)
        self.regions = find_regions(inputs, data, ranking, support)
        rarer = np.minimum(support, inputs.rows - support)
        self.ranking = ranking[rarer[ranking] >= inputs.min_support]
        self._local = threading.local()
        self._searches: list[Search] = []

    def workspace(self) -> tuple[Search, TreeColumns]:
        """This thread's search, and the columns on which its models are summarised."""
        if not hasattr(self._local, "search"):
            search = SEARCHES[self.settings.search]
            self._local.search = search(self.inputs, self.settings, self.ranking)
            self._local.bench = TreeColumns(self.inputs, MAX_TREES)
            self._searches.append(self._local.search)
        return self._local.search, self._local.bench

    def cancel(self) -> None:
        """Make the chains that other threads are running stop soon."""
        for search in self._searches:
            search.deadline = 0.0

    def run_chain(self, index: int, seconds: float = float("inf"), rank: int = 0) -> ChainSummary:
        """Without a time limit, the estimates depend on the data, the settings and the index."""
        start = time.perf_counter()
        search, bench = self.workspace()
        search.run(index, seconds)
        host = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
        identity = {"seed": self.settings.seed, "index": index, "host": host, "rank": rank}
        summary = summarise(search, bench, self.regions, seconds=0.0, **identity)
        summary.record.seconds = time.perf_counter() - start
        return summary
