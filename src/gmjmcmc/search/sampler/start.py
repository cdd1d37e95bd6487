"""Where a chain starts: at the best model of a short guided search, whose modes it keeps."""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.jit.vector import LANES
from gmjmcmc.search.base import Plan
from gmjmcmc.search.guided.search import GuidedSearch
from gmjmcmc.search.sampler.moves.exchange import Exchanges
from gmjmcmc.settings.fitting import tree_ceiling

_EFFORT, _PATIENCE = 0.03, 0.5  # of the guided search's own: sharp modes matter, and not their mass
_MAX_TREES = 10  # on a polygenic trait the guided search would go on adding trees for minutes
_MAX_MODELS = 20_000
_MODES, _MODE_WINDOW = 12, 8.0  # how many models, and how far below the best


class Scout:
    """One worker's guided search."""

    def __init__(self, plan: Plan, is_mapped_cross: bool) -> None:
        settings, inputs = plan.settings, plan.inputs
        brief = dataclasses.replace(
            settings,
            effort=max(_EFFORT * settings.effort, 0.01),
            max_trees=min(
                settings.max_trees or tree_ceiling(inputs.rows, inputs.fixed - 1), _MAX_TREES
            ),
            max_models=min(settings.max_models, _MAX_MODELS),
        )
        self.search = GuidedSearch(dataclasses.replace(plan, settings=brief))
        self.search.patience = _PATIENCE * settings.effort
        # In a cross some leaves stand for all. Elsewhere each may be a pair's only tag.
        if not is_mapped_cross:
            self.search.set_pair_budget(settings.effort)

    def run(self, index: int, seconds: float) -> tuple[IntArray, Exchanges]:
        """The best model's trees, and the exchanges among the best models."""
        self.search.run(index, seconds)
        visited = self.search.chain.visited
        scores = visited.scores[: visited.count]
        best = np.argsort(-scores.round(6), kind="stable")[:_MODES]
        models = [
            visited.registry.trees[visited.members[visited.starts[row] : visited.starts[row + 1]]]
            for row in best[scores[best] > scores.max() - _MODE_WINDOW]
        ]
        modes = [frozenset(map(tuple, model.tolist())) for model in models]
        return models[0].reshape(-1, LANES), Exchanges(modes)
