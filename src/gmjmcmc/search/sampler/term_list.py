"""A weighted list of the terms that have looked promising, from which moves/recall.py proposes."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.random import Random, uniform
from gmjmcmc.jit.struct import Float1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.additive import are_additive, is_additive
from gmjmcmc.logic.tree import packed_columns

_ROUNDS = 12, 400  # the fewest and the most in a sweep
_PARTS = 0.03  # of a tree's weight, for each of its leaves as a main effect


@kernel
def _write_keys(terms: Int2, keys: Int1) -> None:
    for row in range(len(terms)):
        keys[row] = packed.key_of(load(terms, (row, 0)))


class TermList(Struct):
    """The terms ascend by key. Each is also an entry of the region of each of its leaves."""

    rounds: int
    terms: Int2
    keys: Int1
    weights: Float1
    cumulative: Float1  # from 0 on
    regions: Int1  # of each leaf
    homes: Int1  # the leaf of each additive term
    starts: Int1  # of a lead's main effects at 2 * lead, and of its other entries after that
    entries: Int1
    entry_cumulative: Float1

    def __init__(self, regions: IntArray, homes: IntArray, additive_of: IntArray) -> None:
        self.regions, self.homes, self._additive_of = regions, homes, additive_of
        self.fill(np.zeros((0, LANES), np.int64), np.zeros(0))

    def _with_parts(self, terms: IntArray, weights: FloatArray) -> tuple[IntArray, FloatArray]:
        """So that a tree can always be taken apart."""
        leaves = packed_columns(terms)
        rows, lanes = np.nonzero((leaves >= 0) & (leaves[:, 1:2] >= 0))
        counts = self._additive_of[leaves[rows, lanes]]
        parts = np.zeros((len(rows) + (counts >= 0).sum(), LANES), np.int64)
        parts[:, 0] = np.append(leaves[rows, lanes], counts[counts >= 0]) + 1 << packed.COLUMN_SHIFT
        parts[len(rows) :, 0] |= 1
        shares = _PARTS * weights[np.append(rows, rows[counts >= 0])]
        return np.vstack([terms, parts]), np.append(weights, shares)

    def fill(self, terms: IntArray, weights: FloatArray) -> None:
        """The weights of a term that comes more than once are added."""
        terms, weights = self._with_parts(terms, weights)
        keys = np.zeros(len(terms), np.int64)
        _write_keys(terms, keys)
        self.keys, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        self.terms, self.weights = terms[first], np.bincount(numbers, weights).astype(float)
        self.cumulative = np.append(0.0, self.weights.cumsum())
        self.rounds = int(np.clip(2 * self.cumulative[-1], *_ROUNDS))
        leaves, is_count = packed_columns(self.terms), are_additive(self.terms)
        leaves[is_count, 0] = self.homes[leaves[is_count, 0]]
        rows, lanes = np.nonzero(leaves >= 0)
        groups = 2 * self.regions[leaves[rows, lanes]] + (leaves[rows, 1] >= 0)
        self.entries = rows[np.argsort(groups, kind="stable")]
        self.starts = np.append(0, np.bincount(groups, minlength=2 * len(self.regions)).cumsum())
        shares = self.weights / (leaves >= 0).sum(axis=1)
        self.entry_cumulative = np.append(0.0, shares[self.entries].cumsum())


@helper
def draw_between(random: Random, cumulative: Float1, low: int, high: int) -> int:
    """A place from ``low`` up to ``high``, by its weight."""
    level = cumulative[low] + uniform(random) * (cumulative[high] - cumulative[low])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cumulative[middle] < level else (low, middle)
    return low


@helper
def weight_of(listed: TermList, term: Ints) -> float:
    """0 for a term that is not listed."""
    key, low, high = packed.key_of(term), 0, len(listed.keys)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if listed.keys[middle] <= key else (low, middle)
    return float(listed.weights[low]) if listed.keys[low] == key else 0.0


@inline
def region_at(listed: TermList, term: Ints, lane: int) -> int:
    """The lead of one of a term's leaves."""
    column = packed.column_at(term, lane)
    return int(listed.regions[listed.homes[column] if is_additive(term) else column])
