"""All main effects, numbered as their contrasts, and the choice of the clear ones."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray, padded
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.dataset.dataset import STEPS_PER_COPY, Dataset
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.model.columns import sum_over_leaves
from gmjmcmc.model.pilot.normal import NormalModel
from gmjmcmc.model.terms.contrasts import HETEROZYGOTE, Contrasts
from gmjmcmc.settings.fitting import Settings

_CANDIDATES = 128  # that one round scores exactly
_MOST_VALUES = 8_000_000  # in their columns
_TOLERANCE = 2.0  # a term stays until it is this far from paying for itself


class MainEffects:
    """The candidate main effects, each as the sum of two signed leaves. Sign 0 means no leaf."""

    def __init__(self, data: Dataset, settings: Settings) -> None:
        contrasts = Contrasts.of(data, settings.additive == "auto", [])
        self.bits, self.first_leaf, rows = data.bits, contrasts.first_leaf, data.bits.rows
        self.dosages, out = data.dosages[: contrasts.markers], data.left_out
        self.count = len(contrasts) + out.leaves + 2 * out.allele_counts * bool(contrasts.markers)
        self.leaves = np.where(contrasts.leaves < 0, contrasts.leaves[:, :1], contrasts.leaves)
        self.signs = (1 - 2 * contrasts.negated) * (contrasts.leaves >= 0)
        self.homes, self.places = contrasts.homes, np.argsort(data.map_order)[contrasts.homes]
        support = self.bits.support()[self.leaves] * self.signs + rows * (self.signs < 0)
        total, is_heterozygote = support.sum(axis=1), contrasts.kinds == HETEROZYGOTE
        shared = np.where(is_heterozygote, total - rows, support.min(axis=1))
        # The centred sum of squares of x = a + b, as sum(x^2) = sum(x) + 2 sum(ab).
        squares = total + 2 * shared - total**2 / rows
        for part, copies in self._dosage_parts():
            squares[part] = rows * copies.var(axis=1)
        support[is_heterozygote] = shared[is_heterozygote, None]
        is_usable = np.minimum(support, rows - support).max(axis=1) >= (settings.min_support or 1)
        is_usable &= (squares > 1e-6) & (~is_heterozygote | (settings.products == "auto"))
        self.squares = np.where(is_usable, squares, np.inf)

    def _dosage_parts(self) -> Iterator[tuple[slice, NDArray[np.float32]]]:
        """Yield the dosages in copies, a few markers at a time."""
        step = _MOST_VALUES // self.bits.rows + 1
        for start in range(0, len(self.dosages), step):
            part = slice(start, min(start + step, len(self.dosages)))
            yield part, self.dosages[part] * np.float32(1 / STEPS_PER_COPY)

    def columns(self, numbers: IntArray) -> FloatArray:
        """Give the columns of the main effects with these numbers, as [term, row]."""
        columns = np.zeros((len(numbers), self.bits.rows), np.int8)
        for leaves, signs in zip(self.leaves[numbers].T, self.signs[numbers].T, strict=True):
            values = unpack_rows(self.bits.words(leaves), self.bits.rows) ^ (signs[:, None] < 0)
            columns += values & (signs[:, None] != 0)
        values, has_dosage = columns.astype(float), numbers < len(self.dosages)
        if has_dosage.any():
            values[has_dosage] = self.dosages[numbers[has_dosage]] / STEPS_PER_COPY
        return values

    def packed(self, numbers: IntArray) -> IntArray:
        """Pack the main effects with these numbers as the sampler's terms, as [term, lane]."""
        terms, is_leaf = np.zeros((len(numbers), MAX_LEAVES), np.int64), numbers >= self.first_leaf
        terms[:, 0] = numbers - is_leaf * self.first_leaf + 1 << COLUMN_SHIFT | ~is_leaf
        return terms

    def cost(self, others: int) -> float:
        """Estimate the gain in log-likelihood that a term needs, beside so many others."""
        return math.log(self.bits.rows**0.5 * self.count / (others + 1))

    def rough_gains(self, model: NormalModel, residuals: FloatArray) -> FloatArray:
        """Estimate each main effect's gain in log-likelihood, by a score test on the residuals.

        It takes each column's variance before whitening, so a background makes the gains too low.
        """
        return self.gains(model.scores(residuals) * math.sqrt(model.precision))

    def gains(self, by_row: FloatArray) -> FloatArray:
        """Compute (by_row @ x)^2 / (2 x's centred sum of squares) for each main effect x."""
        words = self.bits.blocks.shape[1]
        scores, sums = padded(by_row[None], 64 * words), np.zeros(self.bits.columns)
        sum_over_leaves(self.bits.blocks, scores, np.zeros((1, words), np.int64), sums)
        products = (sums[self.leaves] * self.signs).sum(axis=1)
        for part, copies in self._dosage_parts():
            products[part] = copies @ scores[0, : self.bits.rows].astype(np.float32)
        return np.asarray(products**2 / (2 * self.squares))

    def peaks(self, gains: FloatArray, count: int) -> IntArray:
        """List the terms with the highest gains, at most one from each short stretch of the map."""
        order = np.argsort(-gains.astype(np.float32), kind="stable")
        stretch = self.bits.columns // (4 * _CANDIDATES)
        first = np.unique(self.places[order] // min(stretch + 1, 16), return_index=True)[1]
        best = order[np.sort(first)[:count]]
        return np.asarray(best[gains[best] > 0])

    def improved(
        self, model: NormalModel, chosen: IntArray, most: int, discount: float
    ) -> IntArray:
        """Give the terms after a round of forward and backward selection, at a discounted cost."""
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
        """Compute each member's gain in log-likelihood, or each other term's, beside the rest."""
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
