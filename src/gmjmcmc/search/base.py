"""What the searches have in common."""

import math
import time
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.search.chain import Chain
from gmjmcmc.search.tuning import Tuning
from gmjmcmc.search.visited import Visited
from gmjmcmc.settings.fitting import Settings

_TRACE_LENGTH = 48
_LOST_SHARE = 0.05  # of a chain's mass, above which its full table is a binding limit


class Search(ABC):
    """One worker's search. It reuses its memory for one chain after another."""

    chain: Chain

    def __init__(
        self, inputs: KernelInputs, settings: Settings, ranking: NDArray[np.int64]
    ) -> None:
        """``ranking`` lists the leaves with enough support, the most associated first."""
        self.inputs, self.settings, self.ranking = inputs, settings, ranking
        self.deadline = math.inf
        self.limits: set[str] = set()
        self.population_size = 0
        self.unsettled = math.nan
        self._trace: list[tuple[float, float, float]] = []

    def allocate(self, capacity: int, expected_models: int) -> None:
        """Make the chain, for populations of up to ``capacity`` trees."""
        visited = Visited(self.settings.max_models, expected_models)
        self.chain = Chain(self.inputs, Tuning(self.settings), visited, capacity)

    def run(self, index: int, seconds: float) -> None:
        """Run the chain with this index, for at most about ``seconds``."""
        self.deadline = time.monotonic() + seconds
        self.limits, self._trace, self.unsettled = set(), [], math.nan
        self.chain.restart(self.settings.seed, index, self.settings.max_trees or 0)
        self.explore()
        if self.chain.visited.lost_share > _LOST_SHARE:
            self.limits.add("max_models")
        self.record_progress()

    @abstractmethod
    def explore(self) -> None:
        """Fill the chain's table of visited models."""

    def out_of_time(self) -> bool:
        """Whether the chain must stop. That is then recorded as a binding limit."""
        if time.monotonic() > self.deadline:
            self.limits.add("time_limit")
        return "time_limit" in self.limits

    def record_progress(self) -> None:
        """Add a point to the trace."""
        visited = self.chain.visited
        self._trace.append((visited.scored, visited.best_score, visited.log_mass))

    def trace(self) -> NDArray[np.float64]:
        """Models scored, best score and log mass, at a bounded number of points."""
        points = np.linspace(0, len(self._trace) - 1, min(len(self._trace), _TRACE_LENGTH))
        return np.array([self._trace[round(point)] for point in points])
