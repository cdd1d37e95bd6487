"""The entry to the search: data and settings in, one summary for each chain out."""

import os
import socket
import threading
import time

import numpy as np

from gmjmcmc.data.dataset import Observations
from gmjmcmc.limits import MAX_TREES
from gmjmcmc.posterior.summary import ChainSummary
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.model import Scorer, fit_null_model
from gmjmcmc.scoring.problem import GAUSSIAN, Problem
from gmjmcmc.search.base import Search
from gmjmcmc.search.guided.search import GuidedSearch
from gmjmcmc.search.paper import PaperSearch
from gmjmcmc.search.regions import find_regions, rank_leaves
from gmjmcmc.search.summarise import summarise
from gmjmcmc.settings import Settings

SEARCHES: dict[str, type[Search]] = {"paper": PaperSearch, "guided": GuidedSearch}


class Engine:
    """Runs chains of one analysis. Threads may share it: each gets its own workspace."""

    def __init__(self, data: Observations, settings: Settings) -> None:
        """The settings must be resolved, and some leaf must have their minimum support."""
        self.settings = settings
        self.problem = problem = Problem(data, settings)
        if problem.family != GAUSSIAN:
            fit_null_model(Scorer(problem), Columns(problem, 1))
        ranking, support = rank_leaves(problem)
        self.regions = find_regions(problem, data, ranking, support)
        rarer = np.minimum(support, problem.rows - support)
        self.ranking = ranking[rarer[ranking] >= problem.min_support]
        self._local = threading.local()
        self._searches: list[Search] = []

    def workspace(self) -> tuple[Search, Columns]:
        """This thread's search, and the columns on which its models are summarised."""
        if not hasattr(self._local, "search"):
            search = SEARCHES[self.settings.search]
            self._local.search = search(self.problem, self.settings, self.ranking)
            self._local.bench = Columns(self.problem, MAX_TREES)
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
