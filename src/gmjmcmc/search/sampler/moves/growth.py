"""A tree gains or loses a leaf, while main effects make up for that at the same time.

Growing a tree of s leaves by a leaf of weight w, from a proposal list of weight W, has the proposal
ratio W 2^(s + 1) / (w (s + 1)), and pruning has its inverse. ``replace_term`` adds its own factors.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product
from gmjmcmc.search.sampler.moves.recall import pick_by_rate, replace_term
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
def _log_growth(listed: TermList, size: int, weight: float) -> float:
    """Give the log chance of growing a tree of some size by a listed leaf, over that of pruning."""
    return math.log(weight / listed.cumulative[len(listed.keys)] / (2 << size) * (size + 1))


@helper
def grow_or_prune(walker: Walker, listed: TermList) -> None:
    """Add a listed leaf to a tree, or drop any leaf, while main effects come and go beside it."""
    tree, random = pick_by_rate(walker), walker.random
    size = packed.size_of(tree)
    if is_product(tree) or len(listed.keys) == 0:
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
