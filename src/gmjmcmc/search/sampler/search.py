"""How long a chain of the sampler runs. Each decides by itself, so that chains stay independent."""

import math
import time
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.search.base import Search
from gmjmcmc.search.sampler.history import CAPACITY
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.start import Scout
from gmjmcmc.search.sampler.summarise import distinct_models, layers_and_models, sampling_of
from gmjmcmc.search.sampler.sweep import Sampler, advance
from gmjmcmc.search.sampler.visits import BATCHES, Visits
from gmjmcmc.search.summary import ChainRecord, ChainSummary

_TARGET_ERROR = 0.04  # of any probability in one chain, so about 0.02 in four
_LATE_ERROR, _LATE_SWEEPS = 0.05, 15_000  # a slow chain settles for less
_LEAST_SWEEPS, _MOST_SWEEPS = 1024, 100_000
_LEAST_WORK, _MOST_WORK = 5e7, 1e10
_GROWTH = 1.4  # of the sweeps between two looks at the error
_NO_TREES = np.zeros((0, 8), np.int64)


class SamplerSearch(Search):
    """The effort divides the squared error at which a chain stops, and multiplies its budget."""

    plan_type = SamplerPlan

    def __init__(self, plan: SamplerPlan) -> None:
        super().__init__(plan)
        self.labeller, self.scales = plan.labeller, len(plan.parts.scales)
        self.scout = Scout(plan, plan.labeller.data.is_mapped_cross)
        self.sampler = Sampler(plan.space, plan.precisions, plan.parts.background == "interactions")

    def cancel(self) -> None:
        super().cancel()
        self.scout.search.cancel()

    def explore(self, index: int) -> None:
        sampler, effort = self.sampler, self.settings.effort
        start = self.scout.run(index, (self.deadline - time.monotonic()) / 2)
        if "pairs" in self.scout.search.limits and not self.labeller.data.is_mapped_cross:
            self.limits.add("pairs")
        sampler.restart(self.scout.search.chain.random.state, *start)
        self.sweeps, self.spacing, wanted = 0, 1, _LEAST_SWEEPS * min(effort, 1)
        while True:
            self._run_until(wanted, _LEAST_WORK * effort)
            self.visits = Visits(sampler.history, self.labeller)
            self.error = self.visits.largest_error()
            target = _LATE_ERROR if self.sweeps >= _LATE_SWEEPS * effort else _TARGET_ERROR
            if self.error <= target / effort**0.5 or "time_limit" in self.limits:
                return
            if max(sampler.work / _MOST_WORK, self.sweeps / _MOST_SWEEPS) > effort:
                self.limits.add("effort")
                return
            wanted = self.sweeps * _GROWTH

    def _run_until(self, sweeps: float, work: float) -> None:
        history = self.sampler.history
        while history.count < 2 * BATCHES or (
            (self.sweeps < sweeps or self.sampler.work < work) and not self.out_of_time()
        ):
            if history.count == CAPACITY:
                history.thin()
                self.spacing *= 2
            draws = max(2 * BATCHES // self.spacing, 1)
            advance(self.sampler, _NO_TREES, draws, self.spacing)
            self.sweeps += draws * self.spacing

    def _trace(self) -> FloatArray:
        """Sweeps, the best score so far, and the mean score since the last point."""
        history = self.sampler.history
        parts = np.array_split(history.scores[: history.count], 2 * BATCHES)
        sweeps = np.cumsum([len(part) for part in parts]) * self.spacing
        best = np.maximum.accumulate([part.max() for part in parts])
        return np.column_stack([sweeps, best, [part.mean() for part in parts]])

    def summarise(self, **identity: Any) -> ChainSummary:
        visits, history, space = self.visits, self.sampler.history, self.sampler.leader.state.space
        layers, effects, models = layers_and_models(visits, history)
        scores = history.scores[visits.draws]
        distinct, sizes = scores[distinct_models(visits, scores)[0]], np.diff(visits.starts)
        trees = np.bincount(visits.owners, visits.items_of_entries("trees") >= 0, visits.count)
        scored = self.sampler.proposals + self.scout.search.chain.visited.scored
        record = ChainRecord(
            log_mass=distinct[0] + math.log(np.exp(distinct - distinct[0]).sum()),
            best_log_posterior=float(distinct[0]),
            models_scored=scored,
            scores_requested=scored,
            max_trees=space.max_trees,
            population=0,
            at_max_trees=float(((sizes == space.max_terms) | (trees == space.max_trees)).mean()),
            unsettled=self.error,
            limits=" ".join(sorted(self.limits)),
            **identity,
        )
        sampling = sampling_of(visits, history, self.scales, self.sweeps)
        return ChainSummary(
            record, layers, effects["trees"], models, self._trace(), effects["additive"], sampling
        )
