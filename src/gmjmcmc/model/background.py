"""The polygenic background: a random effect whose covariance is the markers' kinship."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import count_bits, unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.genotypes.draws import DRAWS

# The background's share of the variance that the terms leave.
# No background has half the prior, and in a cross only as much as the next share.
SHARES = np.array([0.0, 0.025, *np.arange(1, 20) / 20])
MAX_ROWS = 5000
_MOST_CONSIDERED, _MOST_MARKERS = 30_000, 6000
_REDUNDANT = 0.95  # the correlation with the last marker kept, above which one is left out
_KEPT_TRACE, _MAX_RANK = 0.9, 384


@dataclass
class Background:
    """The leading eigenvectors of the kinship, as [component, row], beside the fixed columns."""

    vectors: FloatArray
    values: FloatArray

    @classmethod
    def none(cls, rows: int) -> "Background":
        """Without any component."""
        return cls(np.zeros((0, rows)), np.zeros(0))


def _marker_leaves(data: Dataset) -> tuple[IntArray, IntArray]:
    """Each marker's two leaves and their signs, in map order. A lone leaf's partner has sign 0."""
    additive = data.additive
    lone = np.setdiff1d(np.arange(data.bits.columns), additive.leaves)
    leaves = np.vstack([additive.leaves, np.column_stack([lone, lone])])
    signs = np.vstack([1 - 2 * additive.negated, np.tile([1, 0], (len(lone), 1))])
    order = np.argsort(np.argsort(data.map_order)[np.append(additive.home, lone)], kind="stable")
    order = order[:: -(-len(order) // _MOST_CONSIDERED)]
    return leaves[order], signs[order]


def _thinned(data: Dataset, leaves: IntArray, signs: IntArray) -> list[int]:
    """Otherwise densely typed stretches would weigh too much."""
    kept, last = [], np.zeros(data.bits.rows, np.float32)
    for start in range(0, len(leaves), 1000):
        part = slice(start, start + 1000)
        values = unpack_rows(data.bits.words(leaves[part].ravel()), data.bits.rows)
        counts = (values.reshape(-1, 2, len(last)) * signs[part, :, None].astype(np.float32)).sum(1)
        counts -= counts.mean(axis=1, keepdims=True)
        counts /= np.linalg.norm(counts, axis=1, keepdims=True)
        for marker, column in enumerate(counts, start):
            if abs(column @ last) < _REDUNDANT:
                kept.append(marker)
                last = column
    return kept[:: -(-len(kept) // _MOST_MARKERS)]


def _expected_leaves(data: Dataset, leaves: IntArray) -> FloatArray:
    """[leaf, row], averaged over the draws."""
    distinct, places = np.unique(leaves, return_inverse=True)
    values = unpack_rows(data.bits.words(distinct), data.bits.rows).astype(np.float32)
    calls = data.uncertain
    wanted = np.isin(calls.leaves, distinct)
    rows = np.repeat(calls.rows, np.diff(calls.starts))[wanted]
    shares = count_bits(calls.values[wanted, None]) / DRAWS
    values[np.searchsorted(distinct, calls.leaves[wanted]), rows] = shares
    return np.asarray(values[places])


def _standardised_counts(data: Dataset) -> tuple[FloatArray, FloatArray]:
    """[marker, row] with a kinship of Z'Z, and what uncertain calls add to its diagonal."""
    leaves, signs = _marker_leaves(data)
    kept = _thinned(data, leaves, signs)
    first, second = (_expected_leaves(data, leaves[kept, plane]) for plane in range(2))
    signs = signs[kept].astype(np.float32)
    first, second = (
        first * signs[:, :1] + (signs[:, :1] < 0),
        second * signs[:, 1:] + (signs[:, 1:] < 0),
    )
    counts = first + second
    # The recessive leaf implies the dominant one, which gives the count's second moment.
    doubts = np.maximum(first + 3 * second - counts**2, 0)
    counts -= counts.mean(axis=1, keepdims=True)
    variances = len(kept) * (counts**2 + doubts).mean(axis=1, keepdims=True)
    return (counts / np.sqrt(variances)).astype(float), (doubts / variances).sum(
        axis=0, dtype=float
    )


def marker_background(data: Dataset, basis: FloatArray) -> Background:
    """``basis`` is the orthonormal fixed columns, as [column, row]. They are projected out."""
    counts, doubts = _standardised_counts(data)
    if doubts.max() > 1e-3:
        # Untyped rows must keep their variance, or the background would mark who was typed.
        rows = np.flatnonzero(doubts > 1e-3)
        own = np.zeros((len(rows), len(doubts)))
        own[np.arange(len(rows)), rows] = np.sqrt(doubts[rows])
        counts = np.vstack([counts, own])
    counts -= counts @ basis.T @ basis
    is_wide = len(counts) > counts.shape[1]
    values, vectors = np.linalg.eigh(counts.T @ counts if is_wide else counts @ counts.T)
    values, vectors = values[::-1].clip(0), vectors.T[::-1]
    rank = min(int(np.searchsorted(values.cumsum(), _KEPT_TRACE * values.sum())) + 1, _MAX_RANK)
    rank = min(rank, int((values > 1e-8).sum()))
    values, vectors = values[:rank], vectors[:rank]
    return Background(vectors if is_wide else vectors @ counts / np.sqrt(values)[:, None], values)
