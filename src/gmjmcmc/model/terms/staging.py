"""Bringing a term into a slot, with all its products with the other members of a model."""

from gmjmcmc.jit.intrinsics import lane_sum, load, popcount, select, splat, store
from gmjmcmc.jit.maths import common_bits, masked_sum
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1
from gmjmcmc.jit.vector import LANES, Floats, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.additive import ADDITIVE, is_additive
from gmjmcmc.model.terms.inverse import Inverse, add_slot
from gmjmcmc.model.terms.state import SLOTS, State, fill_plane, prior_class, ridge_of
from gmjmcmc.model.terms.sums import sum_features
from gmjmcmc.model.terms.trait import Trait


@inline
def term_times(state: State, slot: int, start: int, values: Floats) -> Floats:
    """Eight rows of a term's column, times values."""
    bits, word, shift = state.columns.bits, start >> 6, start & 63
    first = select(bits[slot, word] >> shift, values, 0.0)
    return first + select(bits[slot + SLOTS, word] >> shift, values, 0.0)


@helper
def sum_over_term(state: State, slot: int, values: Float2) -> float:
    """The product of a term's column with the first row of values."""
    total = masked_sum(values, 0, state.columns.bits, slot)
    if state.classes[slot] == ADDITIVE:
        total += masked_sum(values, 0, state.columns.bits, slot + SLOTS)
    return total


@helper
def add_term_to(state: State, slot: int, factor: float, values: Float1) -> None:
    """A multiple of its column."""
    bits, step = state.columns.bits, splat(factor)
    for plane in range(slot, slot + SLOTS * (state.classes[slot] == ADDITIVE) + 1, SLOTS):
        for word in range(state.blocks.shape[1]):
            rows = bits[plane, word]
            for shift in range(0, 64, LANES):
                old = load(values, 64 * word + shift)
                store(values, 64 * word + shift, select(rows >> shift, old + step, old))


@inline
def _count_overlap(state: State, slot: int, other: int) -> float:
    bits, total = state.columns.bits, splat(0)
    if state.classes[slot] != ADDITIVE and state.classes[other] != ADDITIVE:
        return float(common_bits(bits, slot, bits, other))
    for word in range(0, bits.shape[1], LANES):
        first, second = load(bits, (slot, word)), load(bits, (slot + SLOTS, word))
        third, fourth = load(bits, (other, word)), load(bits, (other + SLOTS, word))
        total += popcount(first & third) + popcount(first & fourth)
        total += popcount(second & third) + popcount(second & fourth)
    return float(lane_sum(total))


@inline
def _set_overlaps(state: State, members: Int1, index: int) -> None:
    space, slot, overlaps = state.space, members[index], state.columns.overlaps
    for start in range(0, len(space.weights) if space.is_weighted else 0, LANES):
        values = term_times(state, slot, start, load(space.weights, start))
        store(state.weighted_rows, (0, start), values)
    for earlier in range(index + 1):
        other = members[earlier]
        overlaps[slot, other] = overlaps[other, slot] = (
            sum_over_term(state, other, state.weighted_rows)
            if space.is_weighted
            else _count_overlap(state, slot, other)
        )
    state.work += (index + 1) * (4 + space.inputs.words * (16 if space.is_weighted else 1) // 8)


@inline
def _weighted_product(state: State, values: Float2, row: int, width: int) -> float:
    even = odd = splat(0.0)
    for start in range(0, width, 2 * LANES):
        even += load(state.weighted, start) * load(values, (row, start))
        odd += load(state.weighted, start + LANES) * load(values, (row, start + LANES))
    return float(lane_sum(even + odd))


@helper
def trait_product(state: State, slot: int, trait: Trait, share: int) -> float:
    """Compute x' P z for a term x, where P takes out the fixed columns and the background.

    It leaves the term's sums, times that share's shrinkage, in ``state.weighted``.
    """
    space, total = state.space, splat(0.0)
    for start in range(0, len(state.weighted) if share else space.plain_width, LANES):
        weighted = load(space.shrinkage, (share, start)) * load(state.sums, (slot, start))
        store(state.weighted, start, weighted)
        total += weighted * load(trait.sums, start)
    state.work += space.inputs.words * 2
    return float(sum_over_term(state, slot, trait.weighted) - lane_sum(total))


@helper
def join_member(state: State, inverse: Inverse, index: int, trait: Trait, share: int) -> bool:
    """Add one of the state's members to an edit. Returns False if it can have no effect."""
    space, members = state.space, state.members
    slot, width = members[index], len(state.weighted) if share else space.plain_width
    product = trait_product(state, slot, trait, share)
    for earlier in range(index + 1):
        other = members[earlier]
        projected = _weighted_product(state, state.sums, other, width)
        inverse.products[other] = state.columns.overlaps[slot, other] - projected
    state.work += 40 + (index + 2) * (4 + (width + 2 * inverse.extent) // 24)
    ridge = ridge_of(state, state.classes[slot]) * space.ridge_units[share]
    return add_slot(inverse, members, index, product, ridge, space.inputs.min_pivot)


@helper
def stage_term(state: State, members: Int1, index: int, term: Ints, source: int) -> bool:
    """Put a term into a member's slot, unless it lacks support. ``source`` is a like one or -1."""
    space, columns, slot = state.space, state.columns, members[index]
    first, second = term, packed.no_tree()
    if is_additive(term):
        number = packed.column_at(term, 0)
        first = select(1, space.additive_lanes[number, 0], second)
        second = select(1, space.additive_lanes[number, 1], second)
    support = max(fill_plane(state, slot, first), fill_plane(state, slot + SLOTS, second))
    if support < space.inputs.min_support:
        return False
    store(columns.trees, (slot, 0), term)
    state.classes[slot] = prior_class(state, term)
    sum_features(state, slot, source)
    _set_overlaps(state, members, index)
    state.work += 100 + 3 * space.inputs.words
    return True
