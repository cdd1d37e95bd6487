"""Rows that repeat one individual or line. They are no independent evidence about its markers."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import Words, unpack_rows
from gmjmcmc.formats.cells.column import TextColumn

_COMPARED_LEAVES = 500
_SAME = 0.95  # of the leaves; replicates may differ in their missing calls


def lines_of(ids: TextColumn | None, words: Words) -> IntArray | None:
    """Each row's line, if some rows have the same ID and also the same genotypes."""
    if ids is None or (ids.codes < 0).any() or len(ids.levels) == len(ids.codes) or not len(words):
        return None
    _, first, lines = np.unique(ids.codes, return_index=True, return_inverse=True)
    values = unpack_rows(words[:: -(-len(words) // _COMPARED_LEAVES)], len(lines))
    repeats = first[lines] != np.arange(len(lines))
    return (
        lines if (values[:, repeats] == values[:, first[lines[repeats]]]).mean() > _SAME else None
    )


def line_means(
    lines: IntArray, is_used: NDArray[np.bool_], values: FloatArray
) -> tuple[NDArray[np.bool_], FloatArray]:
    """The first used row of each line, and in those rows the means of the used ones."""
    rows = np.flatnonzero(is_used)
    _, first, group = np.unique(lines[rows], return_index=True, return_inverse=True)
    is_first, means = np.zeros(len(lines), bool), np.full(len(lines), np.nan)
    is_first[rows[first]] = True
    means[rows[first]] = np.bincount(group, values[rows]) / np.bincount(group)
    return is_first, means


def is_same_within(lines: IntArray, is_used: NDArray[np.bool_], column: TextColumn) -> bool:
    """Whether all used rows of each line have one value."""
    return len(np.unique([lines[is_used], column.codes[is_used]], axis=1).T) == len(
        np.unique(lines[is_used])
    )


def are_balanced(lines: IntArray) -> bool:
    """Whether the lines' means are about equally precise."""
    sizes = np.unique(lines, return_counts=True)[1]
    return bool(sizes.max() <= 2 * sizes.min())
