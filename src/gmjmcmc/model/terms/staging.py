"""Bringing a term into a slot, with all its products with the other members of a model."""

from gmjmcmc.jit.intrinsics import lane_sum, load, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import mix
from gmjmcmc.jit.struct import Float2, Int1
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.terms.columns import (
    DENSE,
    ONE_PLANE,
    count_overlap,
    fill_column,
    sum_over_term,
    term_times,
)
from gmjmcmc.model.terms.inverse import Inverse, add_slot
from gmjmcmc.model.terms.prior import NO_CLASS
from gmjmcmc.model.terms.state import State, prior_class, ridge_of
from gmjmcmc.model.terms.sums import sum_features
from gmjmcmc.model.terms.trait import Trait

_WORTH_CACHING = 40  # the work of an overlap, above which a look at the cache is quicker


@inline
def _weigh_rows(state: State, slot: int) -> None:
    for start in range(0, len(state.space.weights), LANES):
        values = term_times(state, slot, start, load(state.space.weights, start))
        store(state.weighted_rows, (0, start), values)


@inline
def _set_overlaps(state: State, members: Int1, index: int) -> None:
    """Give a member its products with those before it, by counting bits where that will do.

    Among many rows they are cached, unless drawn calls keep changing the columns.
    """
    slot, layouts, keys, is_weighed = members[index], state.layouts, state.term_keys, False
    for earlier in range(index + 1):
        other = members[earlier]
        needs_rows = state.space.is_weighted or DENSE in (layouts[slot], layouts[other])
        passes = 16 if needs_rows else 1 if layouts[slot] == layouts[other] == ONE_PLANE else 3
        work, key = 4 + state.space.inputs.words * passes // 8, keys[slot] + keys[other] | 1
        entry = key >> 8 & len(state.overlap_keys) - 1
        is_cached = work > _WORTH_CACHING and len(state.draws) == 0
        if is_cached and state.overlap_keys[entry] == key:
            overlap, work = state.cached_overlaps[entry], 12
        elif needs_rows:
            if not is_weighed:
                _weigh_rows(state, slot)
            overlap, is_weighed = sum_over_term(state, other, state.weighted_rows), True
        else:
            overlap = count_overlap(state, slot, other)
        if is_cached:
            state.overlap_keys[entry], state.cached_overlaps[entry] = key, overlap
        state.columns.overlaps[slot, other] = state.columns.overlaps[other, slot] = overlap
        state.work += work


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
    space, slot = state.space, members[index]
    state.classes[slot] = prior_class(state, term)
    if state.classes[slot] == NO_CLASS or not fill_column(state, slot, term):
        return False
    store(state.columns.trees, (slot, 0), term)
    state.term_keys[slot] = mix(key_of(term))
    sum_features(state, slot, source)
    _set_overlaps(state, members, index)
    state.work += 100 + 3 * space.inputs.words
    return True
