"""The interactions with which a chain's proposal list begins."""

import functools
import itertools

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.logic.tree import Leaf, Node, canonical, pack, pack_products
from gmjmcmc.model.terms.contrasts import Contrasts, Rows
from gmjmcmc.model.terms.prior import NO_CLASS
from gmjmcmc.model.terms.space import ModelSpace

_PAIRS = 96  # pairs of regions that are nominated
_EFFECT_COST = 2.0  # about what the prior of its effect takes from a term's log score
_LEAST_WEIGHT, _MOST_WEIGHT = 0.002, 0.2
_KEPT_VALUES = 2**22  # of centred contrasts, so that each context is mostly computed once


def distinct_pairs(pairs: IntArray, regions: IntArray) -> IntArray:
    """Keep the best pair of leaves, as [pair, 2], for each of the best pairs of regions."""
    keys = np.sort(regions[pairs], axis=1) @ (len(regions), 1)
    return np.asarray(pairs[np.sort(np.unique(keys, return_index=True)[1])[:_PAIRS]])


def nominated_trees(pairs: IntArray) -> tuple[IntArray, FloatArray]:
    """List the four trees of each pair of leaves, with weights that fall with its rank."""
    trees = [
        pack(canonical(Node(is_and, (Leaf(min(pair)), Leaf(max(pair), negated)))))
        for pair in pairs.tolist()
        for is_and, negated in itertools.product((True, False), repeat=2)
    ]
    return np.array(trees, np.int64).reshape(-1, 8), 0.2 / (10 + np.arange(len(trees)))


class ProductNominees:
    """Score tests of products against the pilot's residuals, as rough posterior odds."""

    def __init__(
        self, contrasts: Contrasts, rows: Rows, space: ModelSpace, residuals: FloatArray
    ) -> None:
        self.contrasts, self.space, self.residuals = contrasts, space, residuals
        self.variance = residuals.var() + 1e-300
        self.centred = functools.lru_cache(_KEPT_VALUES // len(residuals))(
            lambda got: contrasts.centred(got, rows, rows)
        )

    def _siblings(self, leaf: int) -> IntArray:
        table = self.space.contrasts
        own = table.by_marker[slice(*table.siblings[table.first_leaf + leaf])]
        # Of an exposure's many thresholds, only the nominated one is tried.
        is_other_threshold = (own != table.first_leaf + leaf) & (own < table.first_context)
        return own[~is_other_threshold] if leaf >= self.space.first_exposure else own

    def _best(self, first: IntArray, second: IntArray) -> tuple[int, int, float]:
        """Find the most probable product of one contrast from each list, and its log odds."""
        left, right = (
            np.array([self.centred(at) for at in got.tolist()]) for got in (first, second)
        )
        variances = (left**2 @ right.T**2) * self.variance + 1e-9
        gains = (left * self.residuals @ right.T) ** 2 / (2 * variances)
        kinds = self.contrasts.kinds
        classes = self.space.form_classes[1, kinds[first, None], kinds[second]]
        odds = gains + self.space.class_priors[classes, 1] - _EFFECT_COST
        odds = np.where(classes == NO_CLASS, -np.inf, odds.round(3))
        row, column = np.unravel_index(odds.argmax(), odds.shape)
        return int(first[row]), int(second[column]), float(odds[row, column])

    def among(self, pairs: IntArray, signals: IntArray) -> tuple[IntArray, FloatArray]:
        """List the best product of each pair of leaves, and of their markers with a context.

        ``signals`` are further leaves, whose effects may differ with a context.
        """
        found = [self._best(*map(self._siblings, pair)) for pair in pairs.tolist()]
        contexts = np.arange(self.contrasts.first_context, len(self.contrasts))
        for leaf in np.union1d(pairs, signals).tolist() if len(contexts) else ():
            found.append(self._best(self._siblings(leaf), contexts))
        table = np.array([got for got in found if got[2] > -np.inf]).reshape(-1, 3)
        weights = np.exp(table[:, 2].clip(*np.log([_LEAST_WEIGHT, _MOST_WEIGHT])))
        return pack_products(table[:, :2].astype(np.int64)), weights
