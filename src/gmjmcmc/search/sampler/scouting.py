"""Short guided searches, which show a chain where the posterior's peaks are.

The first gives the chain its start. A later one looks closely at the loci that the chain has found
to interact, for other ways of joining them into rules. Their score is only an approximation of the
sampler's. That does no harm, as they only suggest what the chain should try.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import BitMatrix
from gmjmcmc.common.threads import one_thread
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.terms.variants import ROWS, Variant
from gmjmcmc.search.base import Plan
from gmjmcmc.search.genetic.guided.moves import kick
from gmjmcmc.search.genetic.guided.search import GuidedSearch
from gmjmcmc.search.sampler.groundwork import FEW_LEAVES, SamplerGroundwork
from gmjmcmc.settings.fitting import Settings, tree_ceiling

_EFFORT, _PATIENCE = 0.03, 0.5  # of the guided search's own: sharp modes matter, and not their mass
_MAX_TREES = 10  # on a polygenic trait the guided search would go on adding trees for minutes
_MAX_MODELS = 20_000
_WINDOW = 20.0  # in log posterior below the best model, for the peaks that are passed on
_HEAT = 5.0  # at which a second tree on the same loci is a common step
# The rounds of a close look, in turn: whether trees are dropped first, and then the hot steps.
# Neither kind of round finds all the peaks that the other does.
_ROUNDS = (True, 0), (False, 8), (True, 3), (False, 8)
_QUIET_ROUNDS = 32  # without a new peak, and as many more as the last one took


def _narrowed(data: Dataset, leaves: IntArray, trait: FloatArray) -> Dataset:
    """Keep some leaves, which must ascend, with a Gaussian trait."""
    return dataclasses.replace(
        data,
        bits=BitMatrix.from_words(data.bits.words(leaves), data.bits.rows),
        response=trait,
        family="gaussian",
        map_order=np.argsort(np.argsort(data.map_order)[leaves]),
        markers=data.markers[leaves],
        chromosomes=data.chromosomes[leaves],
    )


def scouting_plan(
    data: Dataset,
    inputs: KernelInputs,
    settings: Settings,
    groundwork: SamplerGroundwork,
    variant: Variant,
) -> Plan:
    """Plan the guided search. Among few leaves it fits the trait itself, if it knows the family.

    Otherwise it sees a shortlist, and a Gaussian trait without the pilot's other effects.
    """
    most = settings.max_trees or tree_ceiling(inputs.rows, inputs.fixed - 1)
    brief = dataclasses.replace(
        settings,
        effort=max(_EFFORT * settings.effort, 0.01),
        max_trees=min(most, _MAX_TREES),
        max_models=min(settings.max_models, _MAX_MODELS),
    )
    is_known = variant.method != ROWS or isinstance(family_named(data.family), NewtonFamily)
    if variant.method != ROWS:
        data = dataclasses.replace(data, response=variant.plain_trait, family="gaussian")
    if inputs.leaves > FEW_LEAVES or not is_known:
        data = _narrowed(data, groundwork.shortlist, groundwork.scouted_trait)
    plan = Plan.for_data(data, brief)
    plan.inputs.log_priors = inputs.log_priors
    return plan


class Sightings(NamedTuple):
    """What a scout has seen, as packed trees among all leaves."""

    peaks: list[IntArray]  # models that no one edit improves, with the best first
    trees: IntArray  # all those of its good models
    gaps: FloatArray  # of each tree's best model below the best of all, in log posterior


class Scout(GuidedSearch):
    """A guided search among some ascending leaves, which keeps the peaks that it climbs."""

    def __init__(self, plan: Plan, leaves: IntArray, effort: float = 1.0) -> None:
        super().__init__(plan)
        self.leaves, self.patience, self.anchors = leaves, _PATIENCE * effort, plan.inputs.leaves

    @classmethod
    def among(
        cls, data: Dataset, leaves: IntArray, trait: FloatArray, first: Plan, log_priors: FloatArray
    ) -> "Scout":
        """Make the scout of a close look, with the settings of the ``first`` search's plan."""
        fixed = first.inputs.fixed - 1
        most = min(2 * (first.settings.max_trees or 1), tree_ceiling(data.bits.rows, fixed))
        settings = dataclasses.replace(first.settings, max_trees=most)
        with one_thread():
            plan = Plan.for_data(_narrowed(data, leaves, trait), settings)
        plan.inputs.log_priors = log_priors
        return cls(plan, leaves)

    def _restart(self) -> None:
        super()._restart()
        self.climbed: dict[int, tuple[float, IntArray]] = {}

    def _climb(self, noise: float) -> None:
        super()._climb(noise)
        guide = self.guide
        self.climbed[guide.key] = guide.score, guide.bench.trees[: guide.size].copy()

    def roam(self, stream: int, work: float, is_over: Callable[[], bool]) -> None:
        """Leave each peak and climb again, until no new one turns up or the work is spent."""
        guide, visited, rounds, last_new = self.guide, self.chain.visited, 0, 0
        self.chain.restart(self.settings.seed, stream, self.tree_limit)
        self._restart()
        self._climb(noise=0.0)
        while rounds < _QUIET_ROUNDS + 2 * last_new and guide.fitting_work < work and not is_over():
            (drops, steps), known = _ROUNDS[rounds % len(_ROUNDS)], len(self.climbed)
            if drops:
                kick(guide)
            guide.heat = _HEAT
            for _ in range(steps):
                self._step()
            guide.heat, rounds = 0.0, rounds + 1
            self._climb(noise=0.9)
            if len(self.climbed) > known and guide.score > visited.best_score - _WINDOW:
                last_new = rounds
        self._cover()

    def _among_all_leaves(self, trees: IntArray) -> IntArray:
        """Renumber trees from the scout's leaves. These ascend, so the trees stay canonical."""
        columns = packed_columns(trees)
        return np.asarray(trees + (columns >= 0) * (self.leaves[columns] - columns << COLUMN_SHIFT))

    def sightings(self) -> Sightings:
        """Give what the last search has seen."""
        visited = self.chain.visited
        starts, best = visited.starts[: visited.count + 1], visited.best
        gaps = np.full(len(visited.registry.trees), np.inf)
        below_best = (visited.best_score - visited.scores[: visited.count]).round(6)
        np.minimum.at(gaps, visited.members[: starts[-1]], below_best.repeat(np.diff(starts)))
        seen, trees = gaps < _WINDOW, visited.registry.trees
        peaks = [trees[visited.members[starts[best] : starts[best + 1]]]] + [
            model
            for score, model in sorted(self.climbed.values(), key=lambda got: -round(got[0], 6))
            if score > visited.best_score - _WINDOW
        ]
        return Sightings(
            list(map(self._among_all_leaves, peaks)),
            self._among_all_leaves(trees[seen]),
            gaps[seen],
        )
