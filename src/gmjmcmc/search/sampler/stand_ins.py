"""Leaves of a tree that only stand in for a context: a covariate, or an axis of ancestry.

Where the effect of A differs between populations, any marker B whose frequency differs too seems
to interact with A (Keller 2014). B is taken for a stand-in if, in the pilot's residuals,

1. the effect of A differs with a context;
2. B is associated with that context; and
3. beside the product of A and the context, that of A and B adds nothing.

Each is judged by the BIC, with a further 2 log(m) for a choice among m contexts or m leaves. So
in 3, among 600 leaves and 2,000 rows, "nothing" is a chi-square below 20.
"""

import functools
import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import Dataset

NO_CONTEXT = -1


def contexts_of(data: Dataset, ancestry: FloatArray) -> list[tuple[str, FloatArray]]:
    """List each covariate and each axis of ancestry, with its columns as [column, row]."""
    covariates = data.description.covariates if data.description else []
    ends = np.cumsum([max(len(got.levels or got.knots) - 1, 1) for got in covariates], dtype=int)
    blocks = zip(covariates, np.split(data.covariates.T, ends), strict=False)
    named = [(covariate.name, block) for covariate, block in blocks]
    return named + [("ancestry", axis[None]) for axis in ancestry]


def _orthonormal(columns: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.qr((columns - columns.mean(axis=1, keepdims=True)).T)[0].T)


def _explained(trait: FloatArray, *columns: FloatArray) -> float:
    design = np.vstack([np.ones(len(trait)), *columns])
    products = design @ trait
    return float(np.linalg.lstsq(design @ design.T, products, rcond=1e-10)[0] @ products)


class StandInTest:
    """The residuals have a variance of 1. Answers are remembered, as chains often ask again."""

    def __init__(self, data: Dataset, residuals: FloatArray, ancestry: FloatArray) -> None:
        self.data, self.residuals = data, residuals
        self.contexts = [_orthonormal(columns) for _, columns in contexts_of(data, ancestry)]
        self.context_of = functools.cache(self._context_of)
        self.modifiers_of = functools.cache(self._modifiers_of)

    def _column(self, leaf: int) -> FloatArray:
        column = unpack_rows(self.data.bits.words([leaf]), self.data.bits.rows)[0]
        return np.asarray(column - column.mean())

    def _passes(self, chi_square: float, context: int) -> bool:
        cost = len(self.contexts[context]) * math.log(self.data.bits.rows)
        return chi_square > cost + 2 * math.log(len(self.contexts))

    def _modifiers_of(self, leaf: int) -> list[int]:
        """List the contexts with which a leaf's effect differs, by a quick score test."""
        column, found = self._column(leaf), []
        for place, context in enumerate(self.contexts):
            products = context * (column - context @ column @ context)
            scores = (products @ self.residuals) ** 2 / ((products**2).sum(axis=1) + 1e-12)
            found += [place] * self._passes(float(scores.sum()), place)
        return found

    def _context_of(self, leaf: int, partner: int) -> int:
        """Give the place of the context for which a leaf's partner stands in, or NO_CONTEXT."""
        markers = self.data.bits.columns - self.data.exposure_leaves
        for place in self.modifiers_of(leaf) if max(leaf, partner) < markers else ():
            own, other, context = self._column(leaf), self._column(partner), self.contexts[place]
            association = ((context @ other) ** 2).sum() / (other.var() + 1e-12)
            fit = functools.partial(_explained, self.residuals, own, other, context)
            left = fit(own * other, own * context) - fit(own * context)
            if self._passes(association, place) and left < math.log(
                self.data.bits.rows * markers**2
            ):
                return place
        return NO_CONTEXT
