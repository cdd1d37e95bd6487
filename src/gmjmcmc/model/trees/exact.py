"""The exact score of any given model, such as a published or a true one."""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.limits import MAX_LEAVES, MAX_TREES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Int2
from gmjmcmc.logic.tree import Tree, canonical, columns_of, pack
from gmjmcmc.model.columns import TreeColumns, place_tree
from gmjmcmc.model.inputs import IMPOSSIBLE, KernelInputs
from gmjmcmc.model.trees.scorer import Scorer, fit_null_model, score_model
from gmjmcmc.settings.fitting import Settings


@kernel
def _score_trees(scorer: Scorer, columns: TreeColumns, trees: Int2) -> float:
    columns.count = 0
    for slot in range(len(trees)):
        scorer.members[slot] = slot
        if not place_tree(scorer.inputs, columns, slot, load(trees, (slot, 0))):
            return IMPOSSIBLE
    return score_model(scorer, columns, len(trees), IMPOSSIBLE)


class ExactScorer:
    """A scorer of given trees, on the scale of the searches ``paper`` and ``guided``."""

    def __init__(self, data: Dataset, settings: Settings) -> None:
        self.inputs = KernelInputs(data, settings)
        self.scorer, self.columns = Scorer(self.inputs), TreeColumns(self.inputs, MAX_TREES)
        if self.inputs.needs_newton:
            fit_null_model(self.scorer, self.columns)

    def log_posterior(self, trees: Sequence[Tree]) -> float:
        """Compute a model's log posterior less the empty model's, or -inf if it has no mass."""
        trees = [canonical(tree) for tree in trees]
        sizes = [len(columns_of(tree)) for tree in trees]
        if len(trees) > MAX_TREES or max(sizes, default=0) > self.inputs.max_leaves:
            return -np.inf
        packed = np.array([pack(tree) for tree in trees], np.int64).reshape(-1, MAX_LEAVES)
        score = _score_trees(self.scorer, self.columns, packed)
        return score if score > IMPOSSIBLE else -np.inf
