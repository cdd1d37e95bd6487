"""The chance that a tree is more than a short way to write the sum of its main effects.

`A | B` fits two like main effects almost as well as they do, and pays for one coefficient. So the
prior alone can make it probable, which is no evidence of epistasis. With c for the chi-squares of
its pairs' products beside their two leaves, summed and less 1 for each pair after the first, a tree
counts towards interactions with the chance that the BIC gives to one further coefficient:
1 / (1 + sqrt(n) exp(-c / 2) / prior odds).
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import BitMatrix, Words, count_bits, unpack_rows

_PRIOR_ODDS = 0.2  # four loci make six pairs, and the prior expects one pair to interact
_CHUNK_VALUES = 2**22


def _sums(words: Words, residuals: FloatArray) -> FloatArray:
    """Sum each kind of residual over the rows of each packed column, as [column, kind]."""
    rows = residuals.shape[1]
    parts = np.array_split(words, len(words) * rows // _CHUNK_VALUES + 1)
    return np.vstack([np.einsum("cr,kr->ck", unpack_rows(got, rows), residuals) for got in parts])


def product_chi_squares(
    bits: BitMatrix, first: IntArray, second: IntArray, residuals: FloatArray
) -> FloatArray:
    """Test the interaction in each pair of leaves' two-by-two table of mean residuals.

    ``residuals`` is [kind, row], standardised, and the largest of the kinds' chi-squares counts.
    Each cell has its own variance, as in Welch's test: an untyped QTL makes some vary more.
    """
    keys, inverse = np.unique(first * bits.columns + second, return_inverse=True)
    one, other = map(bits.words, np.divmod(keys, bits.columns))
    cells, moments = (one & other, one & ~other, ~one & other), np.vstack([residuals, residuals**2])
    sums, counts = [_sums(got, moments) for got in cells], [count_bits(got) for got in cells]
    sums.append(moments.sum(axis=1) - np.sum(sums, axis=0))
    sizes = np.maximum([*counts, bits.rows - np.sum(counts, axis=0)], 1)[:, :, None]
    means, squares = np.split(sums / sizes, 2, axis=2)  # each as [cell, pair, kind]
    # One further row of variance 1 steadies a small cell's estimate.
    errors = ((squares - means**2) * sizes + 1) / sizes**2
    contrasts = means[0] - means[1] - means[2] + means[3]
    return np.asarray((contrasts**2 / errors.sum(axis=0)).max(axis=1)[inverse])


def chance_of_epistasis(chi_squares: FloatArray, rows: int) -> FloatArray:
    """Turn each tree's summed chi-squares c into its chance of counting as an interaction."""
    return np.asarray(1 / (1 + rows**0.5 * np.exp(-chi_squares / 2) / _PRIOR_ODDS)).round(6)
