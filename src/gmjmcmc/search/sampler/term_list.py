"""The proposal list: weighted terms that have looked promising, from which several moves draw.

It holds each term with the leads of its lanes' tags. An entry stands for all the terms that members
of those tags can make. Each member has a chance within its tag, and a term's share of the entry's
weight is the product of its members' chances.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, row_hashes
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.maths import find_sorted
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.random import Random, uniform
from gmjmcmc.jit.struct import Float1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.tree import are_products, packed_columns
from gmjmcmc.model.terms.contrast_table import (
    ContrastTable,
    contrast_at,
    in_order,
    tagged,
    with_member,
)

# Interactions come and go far more seldom than main effects, so they get so many times the tries.
URGENCY = 5.0
_EVEN = 0.1  # of a tag's chance is shared evenly, and the rest as the listed terms use its members
_PARTS = 0.03  # of a term's weight, for each main effect of its markers or of the next ones
_NEIGHBOURS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


class TermList(Struct):
    """The proposal list, sorted by key. ``entries`` lists a term under each lane's region."""

    table: ContrastTable
    regions: Int1  # the region of each contrast's tag
    terms: Int2
    keys: Int1
    weights: Float1
    cumulative: Float1  # the running sum of the weights, from 0 on
    starts: Int1  # of a lead's main effects at 2 * lead, and of its other entries after that
    entries: Int1
    entry_cumulative: Float1
    chances: Float1  # of each contrast, within its tag
    member_cumulative: Float1  # their running sum, in the order of the tags' members

    def __init__(self, table: ContrastTable, regions: IntArray) -> None:
        self.table, self.regions = table, regions
        self.fill(np.zeros((0, LANES), np.int64), np.zeros(0))

    def _contrasts(self, terms: IntArray) -> tuple[IntArray, IntArray]:
        """List the term and the contrast of each lane in use."""
        rows, lanes = np.nonzero(terms)
        offsets = np.where(are_products(terms), 0, self.table.first_leaf)
        return rows, packed_columns(terms[rows, lanes]) + offsets[rows]

    def _with_parts(self, terms: IntArray, weights: FloatArray) -> tuple[IntArray, FloatArray]:
        """Add the main effects of each interaction, so that it can always be taken apart."""
        table, (rows, own) = self.table, self._contrasts(terms)
        is_part = (terms[rows, 1] != 0) & (own < table.first_context)
        rows, own = rows[is_part], own[is_part]
        counts = table.count_of[packed_columns(table.lanes[own, 0])]
        has_count = (counts >= 0) & (counts != own)
        rows, numbers = np.append(rows, rows[has_count]), np.append(own, counts[has_count])
        parts = np.zeros((len(rows), LANES), np.int64)
        is_leaf = numbers >= table.first_leaf
        parts[:, 0] = numbers - is_leaf * table.first_leaf + 1 << packed.COLUMN_SHIFT | ~is_leaf
        return np.vstack([terms, parts]), np.append(weights, _PARTS * weights[rows])

    def neighbours(self, terms: IntArray, shares: FloatArray) -> tuple[IntArray, FloatArray]:
        """List the main effects next to drawn ones on the map, with a small part of their shares.

        Shifts alone would reach them seldom, and then leave the chain there for long.
        """
        terms, shares = terms[terms[:, 1] == 0], shares[terms[:, 1] == 0]
        table, own = self.table, self._contrasts(terms)[1][:, None]
        near = table.order[(table.places[own] + _NEIGHBOURS).clip(0, len(table.order) - 1)]
        rows, steps = np.nonzero(table.kinds[near] == table.kinds[own])
        moved = terms[rows]
        moved[:, 0] += near[rows, steps] - own[rows, 0] << packed.COLUMN_SHIFT
        return moved, _PARTS * shares[rows] / np.abs(_NEIGHBOURS[steps])

    def evened_out(self, terms: IntArray, shares: FloatArray) -> FloatArray:
        """Weigh drawn terms, so that an interaction of regions with the share m gets sqrt(m).

        One that a chain has seldom held is then still proposed often enough to come back.
        """
        contrasts, regions = self._contrasts(terms)[1], np.full(terms.shape, -1)
        regions[terms != 0] = self.regions[contrasts]
        groups = np.unique(row_hashes(np.sort(regions, axis=1)), return_inverse=True)[1]
        totals = np.bincount(groups, shares)[groups]
        return np.where(terms[:, 1] == 0, shares, shares / np.sqrt(totals))

    def _weigh_members(self, terms: IntArray, weights: FloatArray) -> None:
        """Favour the members that the terms use, as a strong locus fits at only a few of them."""
        tags, (rows, contrasts) = self.table.tags, self._contrasts(terms)
        used = np.bincount(contrasts, weights[rows], len(tags.leads)) + 1e-12
        even = 1 / np.diff(tags.starts)[tags.leads]
        self.chances = _EVEN * even + (1 - _EVEN) * used / np.bincount(tags.leads, used)[tags.leads]
        self.member_cumulative = np.append(0.0, self.chances[tags.members].cumsum())

    def rows_of(self, terms: IntArray) -> IntArray:
        """Find the entry that stands for each packed term, or give -1."""
        keys = np.zeros(len(terms), np.int64)
        _tag_terms(self, terms.copy(), keys)
        rows = self.keys.searchsorted(keys)
        return np.where(np.append(self.keys, 1)[rows] == keys, rows, -1)

    def fill(self, terms: IntArray, weights: FloatArray) -> None:
        """List these packed terms. The weights of those with the same tags are added."""
        self._weigh_members(terms, weights)
        terms, weights = self._with_parts(terms, weights)
        weights *= np.where(terms[:, 1] == 0, 1.0, URGENCY)
        keys = np.zeros(len(terms), np.int64)
        _tag_terms(self, terms, keys)
        terms, weights, keys = terms[keys != 0], weights[keys != 0], keys[keys != 0]
        self.keys, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        self.terms, self.weights = terms[first], np.bincount(numbers, weights).astype(float)
        self.cumulative = np.append(0.0, self.weights.cumsum())
        rows, contrasts = self._contrasts(self.terms)
        groups = 2 * self.regions[contrasts] + (self.terms[rows, 1] != 0)
        self.entries = rows[np.argsort(groups, kind="stable")]
        sizes = np.bincount(groups, minlength=2 * self.regions.max() + 2)
        self.starts = np.append(0, sizes.cumsum())
        shares = self.weights / np.count_nonzero(self.terms, axis=1)
        self.entry_cumulative = np.append(0.0, shares[self.entries].cumsum())


@kernel
def _tag_terms(listed: TermList, terms: Int2, keys: Int1) -> None:
    for row in range(len(terms)):
        term = tagged(listed.table, load(terms, (row, 0)))
        store(terms, (row, 0), term)
        keys[row] = packed.key_of(term)


@helper
def draw_between(random: Random, cumulative: Float1, low: int, high: int) -> int:
    """Draw a place from ``low`` up to ``high``, by its weight."""
    level = cumulative[low] + uniform(random) * (cumulative[high] - cumulative[low])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if cumulative[middle] < level else (low, middle)
    return low


@helper
def draw_term(random: Random, listed: TermList, row: int) -> tuple[Ints, float]:
    """Draw one of the terms for which an entry stands, and give its weight."""
    term, weight, tags = load(listed.terms, (row, 0)), listed.weights[row], listed.table.tags
    for lane in range(packed.size_of(term)):
        lead = contrast_at(listed.table, term, lane)
        first, end = tags.starts[lead], tags.starts[lead + 1]
        member = tags.members[draw_between(random, listed.member_cumulative, first, end)]
        term = with_member(listed.table, term, lane, member)
        weight *= listed.chances[member]
    return in_order(term), float(weight)


@helper
def row_of(listed: TermList, term: Ints) -> int:
    """Find the entry that stands for a term, or give -1."""
    return find_sorted(listed.keys, 0, len(listed.keys), packed.key_of(tagged(listed.table, term)))


@helper
def weight_of(listed: TermList, term: Ints) -> float:
    """Give a term's share of the weight of its entry, or 0 if it has none."""
    row = row_of(listed, term)
    weight = listed.weights[row] if row >= 0 else 0.0
    for lane in range(packed.size_of(term)):
        weight *= listed.chances[contrast_at(listed.table, term, lane)]
    return float(weight)


@inline
def region_at(listed: TermList, term: Ints, lane: int) -> int:
    """Give the region of one of a term's lanes."""
    return int(listed.regions[contrast_at(listed.table, term, lane)])
