"""Cheap moves of the model's last term to a like one."""

import math

from gmjmcmc.jit.intrinsics import popcount, select
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.logic import packed
from gmjmcmc.logic.additive import additive_term, is_additive
from gmjmcmc.model.terms.state import State, term_at
from gmjmcmc.search.sampler.moves.respell import any_spelling
from gmjmcmc.search.sampler.walker import Walker, propose


@inline
def _draw_step(random: Random, items: int) -> int:
    """As likely forwards as backwards, and mostly short whatever the density of the markers."""
    reach = min(max(items / 100, 6.0), 200.0)
    return int(reach ** uniform(random)) * (2 * below(random, 2) - 1)


@helper
def _are_opposed(state: State, first: int, second: int) -> bool:
    """Whether two leaves are negatively correlated, as when neighbours count other alleles."""
    both = ones = others = 0
    for word in range(state.blocks.shape[1]):
        one, other = (
            state.blocks[first >> 3, word, first & 7],
            state.blocks[second >> 3, word, second & 7],
        )
        both, ones, others = (
            both + popcount(one & other),
            ones + popcount(one),
            others + popcount(other),
        )
    return both * state.space.inputs.rows < ones * others


@helper
def shift(walker: Walker) -> None:
    """Move an additive term, or one leaf of a tree, along the map."""
    state, space = walker.state, walker.state.space
    term = term_at(state, state.size - 1)
    lane = below(walker.random, packed.size_of(term))
    old = packed.column_at(term, lane)
    items = len(space.additive_lanes) if is_additive(term) else space.inputs.leaves
    place = (old if is_additive(term) else space.map_places[old]) + _draw_step(walker.random, items)
    if not 0 <= place < items:
        return
    if is_additive(term):
        propose(walker, 1, additive_term(place), 0.0)
    elif not packed.lanes_reading(term, space.map_order[place]):
        leaf = packed.leaf_lane(
            space.map_order[place], _are_opposed(state, old, space.map_order[place])
        )
        moved = leaf ^ (term[lane] & (packed.NEGATED | packed.LINKS))
        term = select(1 << lane, moved, term)
        # The screen overlooks how much of such a tree the exposure's own curve explains.
        if (
            packed.size_of(term) == 2
            and min(old, space.map_order[place]) >= space.first_exposure
            and below(walker.random, 2)
        ):
            term = any_spelling(walker, term)
        propose(walker, 1, term, 0.0)


@inline
def draw_leaf_of(walker: Walker, number: int) -> int:
    """One of an additive term's two leaves, or -1 if that leaf leads back to another term."""
    space = walker.state.space
    leaf = (space.additive_lanes[number, below(walker.random, 2)] >> packed.COLUMN_SHIFT) - 1
    return int(leaf) if space.additive_of[leaf] == number else -1


@helper
def switch_form(walker: Walker) -> None:
    """Between a marker's additive term and its dominant or recessive leaf."""
    state = walker.state
    term = term_at(state, state.size - 1)
    item = packed.column_at(term, 0)
    if is_additive(term):
        leaf = draw_leaf_of(walker, item)
        if leaf >= 0:
            propose(walker, 1, packed.single_leaf(leaf), math.log(2.0))
    elif packed.size_of(term) == 1 and state.space.additive_of[item] >= 0:
        propose(walker, 1, additive_term(state.space.additive_of[item]), -math.log(2.0))
