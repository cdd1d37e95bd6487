"""The exact score of any given model, such as a published or a true one."""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.data.dataset import Observations
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Int2
from gmjmcmc.limits import MAX_LEAVES, MAX_TREES
from gmjmcmc.logic.tree import Tree, canonical, columns_of, pack
from gmjmcmc.scoring.columns import Columns, place_tree
from gmjmcmc.scoring.model import Scorer, fit_null_model, score_model
from gmjmcmc.scoring.problem import GAUSSIAN, IMPOSSIBLE, Problem
from gmjmcmc.settings import Settings


@kernel
def _score_trees(scorer: Scorer, columns: Columns, trees: Int2) -> float:
    columns.count = 0
    for slot in range(len(trees)):
        scorer.members[slot] = slot
        if not place_tree(scorer.problem, columns, slot, load(trees, (slot, 0))):
            return IMPOSSIBLE
    return score_model(scorer, columns, len(trees), IMPOSSIBLE)


class ExactScorer:
    """Scores on the same scale as those of a search with the same data and settings."""

    def __init__(self, data: Observations, settings: Settings) -> None:
        self.problem = Problem(data, settings)
        self.scorer, self.columns = Scorer(self.problem), Columns(self.problem, MAX_TREES)
        if self.problem.family != GAUSSIAN:
            fit_null_model(self.scorer, self.columns)

    def log_posterior(self, trees: Sequence[Tree]) -> float:
        """Relative to the model without trees, or minus infinity for a model without mass."""
        trees = [canonical(tree) for tree in trees]
        sizes = [len(columns_of(tree)) for tree in trees]
        if len(trees) > MAX_TREES or max(sizes, default=0) > self.problem.max_leaves:
            return -np.inf
        packed = np.array([pack(tree) for tree in trees], np.int64).reshape(-1, MAX_LEAVES)
        score = _score_trees(self.scorer, self.columns, packed)
        return score if score > IMPOSSIBLE else -np.inf
