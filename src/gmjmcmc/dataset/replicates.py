"""Rows that repeat one individual or line. They are no independent evidence about its markers."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import Words, unpack_rows
from gmjmcmc.formats.cells.column import TextColumn

_COMPARED_LEAVES = 500
_SAME = 0.95  # of the leaves; replicates may differ in their missing calls


def lines_of(ids: TextColumn | None, words: Words) -> IntArray | None:
    """Number each row's line if some rows share an ID and their genotypes, or else give None."""
    if ids is None or (ids.codes < 0).any() or len(ids.levels) == len(ids.codes) or not len(words):
        return None
    _, first, lines = np.unique(ids.codes, return_index=True, return_inverse=True)
    values = unpack_rows(words[:: -(-len(words) // _COMPARED_LEAVES)], len(lines))
    repeats = first[lines] != np.arange(len(lines))
    agreement = (values[:, repeats] == values[:, first[lines[repeats]]]).mean()
    return lines if agreement > _SAME else None


def has_replicates(lines: IntArray, is_used: NDArray[np.bool_]) -> bool:
    """Tell whether any line has several used rows."""
    return bool(len(np.unique(lines[is_used])) < is_used.sum())


def line_means(
    lines: IntArray, is_used: NDArray[np.bool_], values: FloatArray
) -> tuple[NDArray[np.bool_], FloatArray]:
    """Mark each line's first used row, and give there the mean of the line's used rows."""
    rows = np.flatnonzero(is_used)
    _, first, group = np.unique(lines[rows], return_index=True, return_inverse=True)
    is_first, means = np.zeros(len(lines), bool), np.full(len(lines), np.nan)
    is_first[rows[first]] = True
    means[rows[first]] = np.bincount(group, values[rows]) / np.bincount(group)
    return is_first, means


def is_same_within(lines: IntArray, is_used: NDArray[np.bool_], column: TextColumn) -> bool:
    """Tell whether a column has one value in all used rows of each line."""
    pairs = np.unique([lines[is_used], column.codes[is_used]], axis=1)
    return len(pairs.T) == len(np.unique(lines[is_used]))


def are_balanced(lines: IntArray) -> bool:
    """Tell whether the lines' means are about equally precise: sizes differ at most twofold."""
    sizes = np.unique(lines, return_counts=True)[1]
    return bool(sizes.max() <= 2 * sizes.min())
