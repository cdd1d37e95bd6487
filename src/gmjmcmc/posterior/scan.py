"""The single-marker scan that a result keeps for its genome plot: LOD = -(n / 2) log10(1 - r^2).

Here r is the correlation of a marker with the trait's residuals on the covariates, in n rows.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.bits import Words, count_bits
from gmjmcmc.common.threads import one_thread
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.model.pilot.normal import weighted_basis

_WORDS_AT_ONCE = 2**15


def _residuals(data: Dataset) -> FloatArray:
    """Regress the covariates out of the trait, or out of a survival time's martingale residuals."""
    family, trait = family_named(data.family), data.response
    if family.is_time and isinstance(family, LikelihoodFamily):
        trait = family.terms(0.0 * trait, data.outcome, 1.0)[1]
    with one_thread():
        basis = weighted_basis(data.covariates, np.ones(len(trait)))
        return np.asarray(trait - basis @ trait @ basis)


def _sums(words: Words, by_byte: FloatArray) -> FloatArray:
    """Sum over the true rows of packed columns, from each byte's sums as [byte, its value]."""
    values = np.ascontiguousarray(words).view(np.uint8)[:, : len(by_byte)]
    return np.asarray(by_byte.take(values + 256 * np.arange(len(by_byte))).sum(axis=1))


def single_marker_scan(data: Dataset) -> NDArray[np.float32]:
    """Give each leaf the LOD of a regression on its marker's allele count, or else on itself."""
    rows, residuals, additive = data.bits.rows, _residuals(data), data.additive
    padded = np.pad(residuals, (0, -rows % 8)).reshape(-1, 8)
    by_byte = np.einsum("br,rv->bv", padded, np.arange(256) >> np.arange(8)[:, None] & 1)
    step, leaves = _WORDS_AT_ONCE * 64 // rows + 1, np.arange(data.bits.columns)
    parts = np.split(leaves, leaves[step::step])
    sums = np.concatenate([_sums(data.bits.words(part), by_byte) for part in parts])
    counts = data.bits.support().astype(float)
    squares = counts * (1 - counts / rows)
    explained = sums**2 / np.maximum(squares, 1e-9)
    for start in range(0, len(additive.leaves), step):
        pairs, signs = additive.leaves[start : start + step], additive.negated[start : start + step]
        sign, (first, second) = np.where(signs[:, 0] == signs[:, 1], 1, -1), pairs.T
        both = count_bits(data.bits.words(first) & data.bits.words(second))
        shared = sign * (both - counts[first] * counts[second] / rows)
        spread = np.maximum(squares[first] + squares[second] + 2 * shared, 1e-9)
        explained[pairs] = ((sums[first] + sign * sums[second]) ** 2 / spread)[:, None]
    left = np.maximum(1 - explained / max((residuals**2).sum(), 1e-300), 1e-9)
    return np.asarray(-rows / 2 * np.log10(left), np.float32)
