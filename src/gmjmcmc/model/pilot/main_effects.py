"""All main effects under one numbering, the leaves first, and the choice of the clear ones."""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, aligned_zeros
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.maths import masked_sum
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Float1, Float2, Int2, Int3
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.model.pilot.normal import NormalModel

_CANDIDATES = 128  # that one round scores exactly
_MOST_VALUES = 8_000_000  # in their columns
_TOLERANCE = 2.0  # a term stays until it is this far from paying for itself


@kernel
def _sum_over_leaves(blocks: Int3, values: Float2, column: Int2, sums: Float1) -> None:
    for leaf in range(len(sums)):
        for word in range(blocks.shape[1]):
            column[0, word] = blocks[leaf >> 3, word, leaf & 7]
        sums[leaf] = masked_sum(values, 0, column, 0)


class MainEffects:
    """Each is the sum of two signed leaves, of which a leaf's second has the sign 0."""

    def __init__(self, data: Dataset, with_additive: bool, min_support: int) -> None:
        self.bits, used, rows = data.bits, slice(None if with_additive else 0), data.bits.rows
        each, additive = np.arange(data.bits.columns), data.additive
        self.leaves = np.vstack([np.column_stack([each, each]), additive.leaves[used]])
        self.signs = np.vstack([np.tile([1, 0], (len(each), 1)), 1 - 2 * additive.negated[used]])
        self.homes = np.append(each, additive.home[used])
        self.places = np.argsort(data.map_order)[self.homes]
        support = self.bits.support()[self.leaves] * self.signs + rows * (self.signs < 0)
        spreads = support.sum(axis=1) + 2 * support.min(axis=1) - support.sum(axis=1) ** 2 / rows
        is_usable = np.minimum(support, rows - support).max(axis=1) >= min_support
        self.spreads = np.where(is_usable, spreads, np.inf)

    def columns(self, numbers: IntArray) -> FloatArray:
        """[term, row]."""
        columns = np.zeros((len(numbers), self.bits.rows), np.int8)
        for leaves, signs in zip(self.leaves[numbers].T, self.signs[numbers].T, strict=True):
            values = unpack_rows(self.bits.words(leaves), self.bits.rows) ^ (signs[:, None] < 0)
            columns += values & (signs[:, None] != 0)
        return columns.astype(float)

    def packed(self, numbers: IntArray) -> IntArray:
        """As the sampler holds terms."""
        terms, is_additive = (
            np.zeros((len(numbers), MAX_LEAVES), np.int64),
            numbers >= self.bits.columns,
        )
        terms[:, 0] = numbers - is_additive * self.bits.columns + 1 << COLUMN_SHIFT | is_additive
        return terms

    def cost(self, others: int) -> float:
        """About what one more term must gain in log-likelihood."""
        return math.log(self.bits.rows**0.5 * len(self.homes) / (others + 1))

    def rough_gains(self, model: NormalModel, residuals: FloatArray) -> FloatArray:
        """Of all terms. Their variance is the plain one, so a background makes them too low."""
        words = self.bits.blocks.shape[1]
        scores, sums = aligned_zeros((1, 64 * words)), np.zeros(self.bits.columns)
        scores[0, : self.bits.rows] = model.scores(residuals)
        _sum_over_leaves(self.bits.blocks, scores, np.zeros((1, words), np.int64), sums)
        products = (sums[self.leaves] * self.signs).sum(axis=1)
        return np.asarray(products**2 * model.precision / (2 * self.spreads))

    def peaks(self, gains: FloatArray, count: int) -> IntArray:
        """The best terms, with at most one from each short stretch of the map."""
        order = np.argsort(-gains.astype(np.float32), kind="stable")
        stretch = self.bits.columns // (4 * _CANDIDATES)
        first = np.unique(self.places[order] // min(stretch + 1, 16), return_index=True)[1]
        best = order[np.sort(first)[:count]]
        return np.asarray(best[gains[best] > 0])

    def improved(
        self, model: NormalModel, chosen: IntArray, most: int, discount: float
    ) -> IntArray:
        """After one round of forward and backward selection, at a discount on a term's cost."""
        whitened = model.whitened(self.columns(chosen))
        gains = self.rough_gains(model, model.fit(whitened)[1])
        peaks = self.peaks(gains, min(_CANDIDATES, _MOST_VALUES // self.bits.rows + 8))
        numbers = np.append(chosen, peaks[~np.isin(peaks, chosen)])
        columns = np.vstack(
            [
                whitened,
                model.whitened(self.columns(numbers[len(chosen) :])),
                model.whitened(model.trait),
            ]
        )
        swept = _Swept(columns @ columns.T, model.precision)
        for term in range(len(chosen)):
            swept.toggle(term)
        cost = max(self.cost(len(chosen)) - discount, 2 * _TOLERANCE)
        while (gains := swept.gains(False)).max(initial=0) > cost and swept.size < most:
            swept.toggle(int(gains.argmax()))
        while (gains := swept.gains(True)).min(initial=np.inf) < cost - _TOLERANCE:
            swept.toggle(int(gains.argmin()))
        return np.asarray(numbers[swept.inside])


class _Swept:
    """Cross-products under the sweep operator (Goodnight 1979). The trait comes last."""

    def __init__(self, products: FloatArray, precision: float) -> None:
        self.products, self.precision = products, precision
        self.least = 1e-4 * products.diagonal()[:-1] + 1e-6
        self.inside = np.zeros(len(products) - 1, bool)

    @property
    def size(self) -> int:
        return int(self.inside.sum())

    def gains(self, of_members: bool) -> FloatArray:
        """What each member, or each other term, adds to the rest."""
        pivots = np.abs(self.products.diagonal()[:-1])
        gains = self.products[-1, :-1] ** 2 * self.precision / (2 * pivots + 1e-300)
        if of_members:
            return np.where(self.inside, gains, np.inf)
        return np.where(~self.inside & (pivots > self.least), gains, 0.0)

    def toggle(self, term: int) -> None:
        row, pivot = self.products[term].copy(), self.products[term, term]
        self.products -= np.outer(row, row / pivot)
        self.products[term] = self.products[:, term] = row / abs(pivot)
        self.products[term, term], self.inside[term] = -1 / pivot, not self.inside[term]
