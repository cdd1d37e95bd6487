"""The searches that evolve populations of trees, and renormalise over the models that they meet."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.search.base import Plan, Search
from gmjmcmc.search.genetic.chain import Chain
from gmjmcmc.search.genetic.layers import model_weights
from gmjmcmc.search.genetic.summarise import layers_and_models
from gmjmcmc.search.genetic.tuning import Tuning
from gmjmcmc.search.genetic.visited import Visited
from gmjmcmc.search.summary import ChainRecord, ChainSummary

_TRACE_LENGTH = 48
_LOST_SHARE = 0.05  # of a chain's mass, above which its full table is a binding limit


class PopulationSearch(Search):
    """What the paper's search and the guided one share: a chain, and its summary."""

    chain: Chain

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.ranking, self.regions = plan.ranking, plan.regions
        self.population_size = 0
        self.unsettled = math.nan
        self._bench = TreeColumns(plan.inputs, MAX_TREES)
        self._trace: list[tuple[float, float, float]] = []

    def allocate(self, capacity: int, expected_models: int) -> None:
        """Make the chain, for populations of up to ``capacity`` trees."""
        visited = Visited(self.settings.max_models, expected_models)
        self.chain = Chain(self.inputs, Tuning(self.settings), visited, capacity)

    def explore(self, index: int) -> None:
        self._trace, self.unsettled = [], math.nan
        self.chain.restart(self.settings.seed, index, self.settings.max_trees or 0)
        self.evolve()
        if self.chain.visited.lost_share > _LOST_SHARE:
            self.limits.add("max_models")
        self.record_progress()

    @abstractmethod
    def evolve(self) -> None:
        """Fill the chain's table of visited models."""

    def record_progress(self) -> None:
        """Add a point to the trace."""
        visited = self.chain.visited
        self._trace.append((visited.scored, visited.best_score, visited.log_mass))

    def summarise(self, **identity: Any) -> ChainSummary:
        chain, visited = self.chain, self.chain.visited
        weights, sizes = model_weights(visited), np.diff(visited.starts[: visited.count + 1])
        record = ChainRecord(
            log_mass=visited.log_mass,
            best_log_posterior=visited.best_score,
            models_scored=visited.scored,
            scores_requested=visited.requests,
            max_trees=chain.max_trees,
            population=self.population_size,
            at_max_trees=float(weights[sizes == chain.max_trees].sum()),
            unsettled=self.unsettled,
            limits=" ".join(sorted(self.limits)),
            **identity,
        )
        points = np.linspace(0, len(self._trace) - 1, min(len(self._trace), _TRACE_LENGTH))
        trace = np.array([self._trace[round(point)] for point in points])
        return ChainSummary(record, *layers_and_models(chain, self._bench, self.regions), trace)
