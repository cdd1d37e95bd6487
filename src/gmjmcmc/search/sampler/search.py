"""How long a chain of the sampler runs. Each decides by itself, so that chains stay independent.

A chain stops when its largest Monte Carlo error e has e^2 effort <= target^2. After t sweeps it
expects to need t e^2 effort / target^2, and gives up if that is far beyond its budget.
"""

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.jit.snapshot import restore, snapshot
from gmjmcmc.search.base import Search
from gmjmcmc.search.sampler.adaptation import Hints, renew_proposals
from gmjmcmc.search.sampler.groundwork import FEW_LEAVES, SamplerGroundwork
from gmjmcmc.search.sampler.history import CAPACITY, Models
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.scouting import Scout
from gmjmcmc.search.sampler.summarise import distinct_models, layers_and_models, sampling_of
from gmjmcmc.search.sampler.sweep import Sampler, advance
from gmjmcmc.search.sampler.tour import close_scout, completed, tour
from gmjmcmc.search.sampler.visits import BATCHES, Visits
from gmjmcmc.search.summary import ChainRecord, ChainSummary

_TARGET_ERROR = 0.04  # of any probability in one chain, so about 0.02 in four
_LATE_ERROR, _LATE_SWEEPS = 0.05, 15_000  # a slow chain settles for less
_LEAST_SWEEPS, _MOST_SWEEPS = 1024, 100_000
_LEAST_WORK, _MOST_WORK = 5e7, 1e10
_SWEEPS_AT_ANY_COST = 3000  # a large data set needs more than that work for so many
_HOPELESS = 3  # times the budget, as the estimate of the sweeps that are needed is rough
_USUAL_LENGTH = 3  # times the least, for the time left until the first look at the error
_GROWTH = 1.4  # of the sweeps between two looks at the error
_FIRST_LIST = 64  # sweeps after which the proposals are renewed, as after the tour and at each look
_STEPS_TO_TOUR = 6  # of 32 sweeps. A shorter chain takes fewer, so that its burn-in has the tour.
# A term that the list lacks is slow to leave, so the list is also renewed after growing work.
_RENEWAL_WORK, _RENEWAL_GROWTH = 7e8, 1.05
_SCOUTING = 800  # a close look may cost as much as so many sweeps
# Where only main effects are unsettled, the leader's sweeps shrink by this share, and the second
# state gets so many times the leader's work.
_LEADER_CUT, _MAPPING_WORK = 0.7, 1.5
_PROGRESS = "scouted", "sweeps", "spacing", "wanted", "expected", "renewed", "main_share"
_NO_TREES = np.zeros((0, 8), np.int64)


class SamplerSearch(Search):
    """One worker's sampler. The effort divides its target's square, and multiplies its budget."""

    groundwork_type, plan_type = SamplerGroundwork, SamplerPlan

    def __init__(self, plan: SamplerPlan) -> None:
        super().__init__(plan)
        self.plan, self.sampler = plan, Sampler(plan)
        self.effort = plan.settings.effort * plan.settings.chain_length
        self.tour_sweep = 2 * BATCHES * max(int(_STEPS_TO_TOUR * min(self.effort, 1)), 1)
        self.scout = Scout(plan.scouting, plan.groundwork.shortlist, plan.settings.effort)
        levels = plan.leader, plan.mapping
        self._shared: list[object] = [
            plan.inputs,
            plan.inputs.blocks,
            plan.contrast_regions,
            plan.leader.space.contrasts,
        ]
        self._shared += [part for level in levels for part in (level.space, level.row_model)]
        # A saved state holds sums of these, whose signs another machine may choose otherwise.
        self._stamp = np.concatenate([level.space.vector_features[0] for level in levels])

    def cancel(self) -> None:
        super().cancel()
        self.scout.cancel()

    def _start(self, index: int) -> None:
        self.scout.run(index, (self.deadline - time.monotonic()) / 2)
        seen, self.hints = self.scout.sightings(), Hints.none()
        self.hints.note(seen)
        self.hints.keep(seen.peaks)
        trees = seen.peaks[0]
        if self.inputs.leaves > FEW_LEAVES:
            trees = np.vstack([trees, self.plan.groundwork.start])
        self.sampler.restart(self.scout.chain.random.state, trees)
        self.scouted, self.main_share = self.scout.chain.visited.scored, 0.0
        self.sweeps, self.spacing = 0, 1
        self.wanted = math.ceil(_LEAST_SWEEPS * min(self.effort, 1))
        self.expected = _USUAL_LENGTH * self.wanted
        self._renew_list()

    def _state(self) -> dict[str, NDArray[Any]]:
        own = {name: np.array(getattr(self, name)) for name in _PROGRESS}
        return (
            snapshot(self.sampler, self._shared) | vars(self.hints) | own | {"stamp": self._stamp}
        )

    def _resume(self) -> bool:
        state = self.watcher.saved_state()
        if not state or not np.array_equal(state["stamp"], self._stamp):
            return False
        restore(self.sampler, self._shared, state)
        self.hints = Hints(*(state[name] for name in vars(Hints.none())))
        vars(self).update({name: state[name].item() for name in _PROGRESS})
        return True

    def _renew_list(self) -> None:
        """Adapt the proposals, and how often each kind is tried, to the draws so far."""
        self.renewed, leader, mapping = self.sampler.work, self.sampler.leader, self.sampler.mapping
        for walker in self.sampler.walkers:
            renew_proposals(walker, self.plan, self.hints)
        if self.sweeps:
            mains = self.main_share * self.sampler.has_mapping
            work = leader.schedule.adapt(leader.listed.cumulative[-1] * (1 - _LEADER_CUT * mains))
            if self.sampler.has_mapping:
                mapping.schedule.adapt(mapping.listed.cumulative[-1], _MAPPING_WORK * mains * work)

    def _tour(self) -> None:
        """Look closely at any interacting loci, and tour the peaks of both scouts."""
        plan, leader, peaks = self.plan, self.sampler.leader, self.hints.models()
        drawn = leader.history.spread(self.sweeps, leader.history.count // 2)
        if scout := close_scout(plan, Models.of(drawn)):
            work = _SCOUTING * self.effort * leader.state.work / self.sweeps
            scout.roam(leader.random.state % 2**31, work, self.out_of_time)
            seen = scout.sightings()
            self.hints.note(seen)
            self.scouted += scout.chain.visited.scored
            peaks[:0] = [completed(plan.labeller, at, scout.leaves, drawn[-1]) for at in seen.peaks]
        tour(self.sampler, plan, self.hints, peaks, self.effort, self.out_of_time)

    def _budget(self) -> float:
        """Give the sweeps that the chain may take, at the work that its sweeps have cost."""
        affordable = _MOST_WORK * self.sweeps / max(self.sampler.work, 1)
        return min(max(affordable, _SWEEPS_AT_ANY_COST), _MOST_SWEEPS) * self.effort

    def _next_verdict(self) -> float:
        """Give the sweeps at which the chain may next give up."""
        least = _SWEEPS_AT_ANY_COST * self.effort
        return least if self.sweeps < least else self._budget()

    def _is_out_of_reach(self) -> bool:
        """Say whether the budget is spent, or would not bring the error near its target anyway."""
        needed = self.sweeps * self.error**2 * self.effort / _LATE_ERROR**2
        has_tried = self.sweeps >= _SWEEPS_AT_ANY_COST * self.effort
        return self.sweeps >= self._budget() or (has_tried and needed > _HOPELESS * self._budget())

    def explore(self, index: int) -> None:
        effort = self.effort
        if not self._resume():
            self._start(index)
        while True:
            self._run_until(self.wanted, _LEAST_WORK * effort)
            self.visits = Visits(self.sampler.history, self.plan.labeller)
            self.error, of_interactions = self.visits.largest_errors()
            target = _LATE_ERROR if self.sweeps >= _LATE_SWEEPS * effort else _TARGET_ERROR
            excess = self.error**2 * effort / target**2
            if excess <= 1 or "time_limit" in self.limits:
                return
            if self._is_out_of_reach():
                self.limits.add("effort")
                return
            self.wanted = math.ceil(min(self.sweeps * _GROWTH, self._next_verdict()))
            self.expected = max(math.ceil(min(self.sweeps * excess, self._budget())), self.wanted)
            # The share of the largest squared error that no interaction accounts for.
            self.main_share = 1 - (of_interactions / self.error) ** 2
            self._renew_list()

    def _run_until(self, sweeps: float, work: float) -> None:
        history = self.sampler.history
        while history.count < 2 * BATCHES or (
            (self.sweeps < sweeps or self.sampler.work < work) and not self.out_of_time()
        ):
            if history.count == CAPACITY:
                for walker in self.sampler.walkers:
                    walker.history.thin()
                self.spacing *= 2
            draws = max(2 * BATCHES // self.spacing, 1)
            advance(self.sampler, _NO_TREES, draws, self.spacing)
            self.sweeps += draws * self.spacing
            if self.sweeps == self.tour_sweep:
                self._tour()
            is_due = self.sampler.work > _RENEWAL_GROWTH * self.renewed + _RENEWAL_WORK
            if is_due or self.sweeps in (_FIRST_LIST, self.tour_sweep):
                self._renew_list()
            self.watcher.report(min(self.sweeps / self.expected, 1.0))
            if not self.limits:  # a tour that was cut short must not be resumed as a whole one
                self.watcher.offer_state(self._state)

    def _trace(self) -> FloatArray:
        """Give the trace, as [point, (sweeps, best score so far, mean since the last point)]."""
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
        numbers = self.plan.labeller.contrasts.numbers(visits.terms)
        is_count = (numbers[:, 0] < space.contrasts.markers) & (numbers[:, 1] < 0)
        trees = np.bincount(visits.owners, ~is_count[visits.numbers], visits.count)
        scored = self.sampler.proposals + self.scouted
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
        sampling = sampling_of(visits, history, self.plan, self.sweeps)
        return ChainSummary(record, layers, effects, models, self._trace(), sampling)
