"""A tree gains or loses a leaf, while main effects make up for that at the same time.

The new leaf comes from the proposal list, or half of the time from the model's other interacting
trees, so that a locus can pass from one rule to another. With q for its chance, growing a tree of s
leaves has the proposal ratio 2^(s + 1) / (q (s + 1)), and pruning has its inverse. ``replace_term``
adds its own factors, and leaves those other trees alone.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.terms.state import State, term_at
from gmjmcmc.search.sampler.moves.birth_death import pick_by_rate, replace_term
from gmjmcmc.search.sampler.term_list import TermList, draw_between, draw_term, weight_of
from gmjmcmc.search.sampler.walker import Walker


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
def _interacting_tree(state: State, place: int) -> Ints:
    """Give the term at a place if it is a tree of several leaves, and otherwise no tree."""
    term = term_at(state, place)
    return term if packed.size_of(term) > 1 and not is_product(term) else packed.no_tree()


@helper
def _other_leaves(walker: Walker, leaf: int) -> tuple[int, int, int]:
    """Count the leaves in interacting trees before the last term, and those equal to a given one.

    The third number is a uniform draw among those leaves, or -1 if there are none.
    """
    count, equal, drawn = 0, 0, -1
    for place in range(walker.state.size - 1):
        tree = _interacting_tree(walker.state, place)
        for lane in range(packed.size_of(tree)):
            count, equal = count + 1, equal + (packed.column_at(tree, lane) == leaf)
            drawn = packed.column_at(tree, lane) if below(walker.random, count) == 0 else drawn
    return count, equal, drawn


@inline
def _draw_leaf(walker: Walker, listed: TermList) -> int:
    """Draw a leaf for the last term, or -1 where the list yields another kind of term."""
    random, shared = walker.random, _other_leaves(walker, -1)[2]
    if shared >= 0 and below(random, 2):
        return shared
    row = draw_between(random, listed.cumulative, 0, len(listed.keys))
    term = draw_term(random, listed, row)[0]
    return packed.column_at(term, 0) if packed.size_of(term) == 1 and not is_product(term) else -1


@helper
def _growth_odds(walker: Walker, listed: TermList, size: int, leaf: int) -> float:
    """Give the chance of growing a tree of some size by a leaf, over that of pruning it again."""
    count, equal, _ = _other_leaves(walker, leaf)
    chance = weight_of(listed, packed.single_leaf(leaf)) / listed.cumulative[len(listed.keys)]
    chance = 0.5 * (chance + equal / count) if count else chance
    return float(chance / (2 << size) * (size + 1))


@helper
def grow_or_prune(walker: Walker, listed: TermList) -> None:
    """Add a leaf to a tree, or drop any leaf, while main effects come and go beside it."""
    tree, random = pick_by_rate(walker), walker.random
    size = packed.size_of(tree)
    if is_product(tree) or len(listed.keys) == 0:
        return
    if below(random, 2):
        leaf = _draw_leaf(walker, listed)
        grown = _with_leaf(walker, tree, leaf) if leaf >= 0 else packed.no_tree()
        if packed.size_of(grown):
            odds = _growth_odds(walker, listed, size, leaf)
            replace_term(walker, listed, tree, grown, -math.log(odds))
    elif size > 1:
        lane = below(random, size)
        odds = _growth_odds(walker, listed, size - 1, packed.column_at(tree, lane))
        if odds > 0.0:
            pruned = packed.canonical(_without(tree, lane))
            replace_term(walker, listed, tree, pruned, math.log(odds))
