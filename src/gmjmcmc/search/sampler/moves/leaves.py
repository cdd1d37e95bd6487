"""Moves of single leaves that other terms must make up for at the same time.

Where a few loci decide much of a trait, one function has several spellings. Changing one term at a
time would lead from one to another only through far worse models.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.model.terms.state import swap_places, term_at
from gmjmcmc.search.sampler.moves.budding import reach_of
from gmjmcmc.search.sampler.moves.recall import pick_by_rate, replace_term
from gmjmcmc.search.sampler.term_list import TermList, draw_between, draw_term, weight_of
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer


@inline
def _without(tree: Ints, lane: int) -> Ints:
    return packed.subtree(tree, packed.lanes_of(tree) ^ 1 << lane)


@helper
def _with_leaf(walker: Walker, tree: Ints, leaf: int) -> Ints:
    """Attach a leaf in one of 2^(size + 1) ways, or give no tree if that way makes none."""
    lane, size = packed.leaf_lane(leaf, below(walker.random, 2) == 1), packed.size_of(tree)
    if size >= walker.state.max_leaves or packed.lanes_reading(tree, leaf):
        return packed.no_tree()
    grown = packed.attach(tree, lane, below(walker.random, 1 << size))
    return packed.canonical(grown) if packed.is_read_once(grown) else packed.no_tree()


@inline
def _log_growth(listed: TermList, size: int, weight: float) -> float:
    """Give the log chance of growing a tree of some size by a listed leaf, over that of pruning."""
    return math.log(weight / listed.cumulative[len(listed.keys)] / (2 << size) * (size + 1))


@helper
def grow_or_prune(walker: Walker, listed: TermList) -> None:
    """Add a listed leaf to a tree, or drop any leaf, while main effects come and go beside it."""
    tree, random = pick_by_rate(walker), walker.random
    size = packed.size_of(tree)
    if is_product(tree):
        return
    if below(random, 2):
        leaf, weight = draw_term(
            random, listed, draw_between(random, listed.cumulative, 0, len(listed.keys))
        )
        if packed.size_of(leaf) == 1 and not is_product(leaf):
            grown = _with_leaf(walker, tree, packed.column_at(leaf, 0))
            if packed.size_of(grown):
                replace_term(walker, listed, tree, grown, -_log_growth(listed, size, weight))
    elif size > 1:
        lane = below(random, size)
        weight = weight_of(listed, packed.single_leaf(packed.column_at(tree, lane)))
        if weight > 0.0:
            pruned = packed.canonical(_without(tree, lane))
            replace_term(walker, listed, tree, pruned, _log_growth(listed, size - 1, weight))


@helper
def _pick_tree(walker: Walker, taken: int) -> Ints:
    """Move a random tree of several leaves to just before those picked earlier, or give none."""
    state, count, chosen = walker.state, 0, 0
    for place in range(state.size - taken):
        if packed.size_of(term_at(state, place)) > 1 and not is_product(term_at(state, place)):
            count += 1
            chosen = place if below(walker.random, count) == 0 else chosen
    if count == 0:
        return packed.no_tree()
    swap_places(state, chosen, state.size - taken - 1)
    return term_at(state, state.size - taken - 1)


@helper
def _passing_chance(space: ModelSpace, giver: Ints, taker: Ints, leaf: int) -> float:
    """Give the chance that a giver loses a given lane, and a taker gains a leaf in a given way."""
    size, reach, near = packed.size_of(giver), reach_of(space), 0.0
    for lane in range(size):
        distance = abs(space.map_places[packed.column_at(giver, lane)] - space.map_places[leaf])
        near += (distance == 0) + (distance <= reach) / (2 * reach + 1)
    return near / (2 * size * size * (2 << packed.size_of(taker)))


@helper
def pass_leaf(walker: Walker) -> None:
    """Let one tree lose a leaf, while another gains one of the first's leaves or a neighbour."""
    space, random, giver = walker.state.space, walker.random, _pick_tree(walker, 0)
    if packed.size_of(giver) < 3:
        return
    taker, lane = _pick_tree(walker, 1), below(random, packed.size_of(giver))
    place = space.map_places[packed.column_at(giver, below(random, packed.size_of(giver)))]
    place += below(random, 2) * (below(random, 2 * reach_of(space) + 1) - reach_of(space))
    if packed.size_of(taker) == 0 or not 0 <= place < space.inputs.leaves:
        return
    pruned, grown = _without(giver, lane), _with_leaf(walker, taker, space.map_order[place])
    if packed.size_of(grown):
        back = _passing_chance(space, grown, pruned, packed.column_at(giver, lane))
        if back > 0.0:
            offer(walker.state, 0, grown)
            offer(walker.state, 1, pruned)
            ratio = back / _passing_chance(space, giver, taker, space.map_order[place])
            try_edit(walker.state, 2, 2, draw_bar(walker, math.log(ratio)))
