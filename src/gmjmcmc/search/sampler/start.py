"""Where a chain starts: at the best model of a short guided search, whose modes it keeps."""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.bits import BitMatrix
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.terms.variants import ROWS, Variant
from gmjmcmc.search.base import Plan
from gmjmcmc.search.genetic.guided.search import GuidedSearch
from gmjmcmc.search.sampler.groundwork import FEW_LEAVES, SamplerGroundwork
from gmjmcmc.settings.fitting import Settings, tree_ceiling

_EFFORT, _PATIENCE = 0.03, 0.5  # of the guided search's own: sharp modes matter, and not their mass
_MAX_TREES = 10  # on a polygenic trait the guided search would go on adding trees for minutes
_MAX_MODELS = 20_000
_BEST_MODELS, _WINDOW = 1000, 20.0  # how many are passed on, and how far below the best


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
        kept = groundwork.shortlist
        data = dataclasses.replace(
            data,
            bits=BitMatrix.from_words(data.bits.words(kept), inputs.rows),
            response=groundwork.scouted_trait,
            family="gaussian",
            map_order=np.argsort(np.argsort(data.map_order)[kept]),
            markers=data.markers[kept],
            chromosomes=data.chromosomes[kept],
        )
    plan = Plan.for_data(data, brief)
    plan.inputs.log_priors = inputs.log_priors
    return plan


class Scout:
    """One worker's short guided search, which gives each chain its warm start."""

    def __init__(self, plan: Plan, groundwork: SamplerGroundwork, effort: float) -> None:
        self.search, self.shortlist = GuidedSearch(plan), groundwork.shortlist
        self.search.patience = _PATIENCE * effort
        self.search.anchors = plan.inputs.leaves

    def _among_all_leaves(self, trees: IntArray) -> IntArray:
        """Renumber trees from the shortlist to all leaves. It ascends, so they stay canonical."""
        columns = packed_columns(trees)
        return np.asarray(
            trees + (columns >= 0) * (self.shortlist[columns] - columns << COLUMN_SHIFT)
        )

    def run(self, index: int, seconds: float) -> list[IntArray]:
        """Search, and give the trees of each of the best models, with the best model first."""
        self.search.run(index, seconds)
        visited = self.search.chain.visited
        scores = visited.scores[: visited.count]
        best = np.argsort(-scores.round(6), kind="stable")[:_BEST_MODELS]
        members = [
            visited.members[visited.starts[row] : visited.starts[row + 1]]
            for row in best[scores[best] > scores.max() - _WINDOW]
        ]
        return [self._among_all_leaves(visited.registry.trees[got]) for got in members]
