"""A tree gives up a leaf, which pairs with a neighbour of another of its leaves; and back.

The same loci can interact as one tree or as several. Without this move the way between those
models leads through one that lacks a strong term, or has one too many.

A bud leaves the stock, a tree of s leaves, and a new pair, in a model that then has k terms. If c
of the stock's leaves are within r places of the pair's other leaf, the two proposals are

    q(bud) = c / (4 (k - 1) (s + 1) s (2r + 1)),    q(graft) = 1 / (k (k - 1) 2^(s + 2)).

A bud has the proposal ratio q(graft) / q(bud), and a graft its inverse.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer, pick_term, propose


@inline
def reach_of(space: ModelSpace) -> int:
    """Give r, the most places along the map that may separate a leaf from its neighbour."""
    return min(max(space.inputs.leaves // 500, 2), 20)


@helper
def _log_ratio(space: ModelSpace, stock: Ints, partner: int, terms: int) -> float:
    """Give log q(bud) / q(graft), where the model with the bud has this many terms."""
    size, near = packed.size_of(stock), 0
    for lane in range(size):
        place = space.map_places[packed.column_at(stock, lane)]
        near += abs(place - space.map_places[partner]) <= reach_of(space)
    budding = near / (size * (2 * reach_of(space) + 1)) / ((terms - 1) * (size + 1) * 4)
    grafting = 1 / (terms * (terms - 1) * 2 * (2 << size))
    return math.log(budding / grafting) if near else -math.inf


@helper
def _bud(walker: Walker) -> None:
    state, space, random = walker.state, walker.state.space, walker.random
    tree = pick_term(walker, 0)
    if packed.size_of(tree) < 2 or is_product(tree):
        return
    lane = below(random, packed.size_of(tree))
    leaf, stock = (
        packed.column_at(tree, lane),
        packed.subtree(tree, packed.lanes_of(tree) ^ 1 << lane),
    )
    place = space.map_places[packed.column_at(stock, below(random, packed.size_of(stock)))]
    place += below(random, 2 * reach_of(space) + 1) - reach_of(space)
    if 0 <= place < space.inputs.leaves and space.map_order[place] != leaf:
        partner = packed.leaf_lane(space.map_order[place], below(random, 2) == 1)
        offer(state, 0, stock)
        offer(state, 1, packed.attach(packed.single_leaf(leaf), partner, below(random, 2)))
        log_ratio = -_log_ratio(space, stock, space.map_order[place], state.size + 1)
        try_edit(state, 1, 2, draw_bar(walker, log_ratio))


@helper
def _graft(walker: Walker) -> None:
    state, random = walker.state, walker.random
    pair, stock, lane = pick_term(walker, 0), pick_term(walker, 1), below(random, 2)
    size, leaf = packed.size_of(stock), packed.column_at(pair, lane)
    if (
        packed.size_of(pair) != 2
        or is_product(pair)
        or is_product(stock)
        or size >= state.max_leaves
    ):
        return
    log_ratio = _log_ratio(state.space, stock, packed.column_at(pair, 1 - lane), state.size)
    tree = packed.attach(
        stock, packed.leaf_lane(leaf, below(random, 2) == 1), below(random, 1 << size)
    )
    if (
        log_ratio > -math.inf
        and not packed.lanes_reading(stock, leaf)
        and packed.is_read_once(tree)
    ):
        propose(walker, 2, tree, log_ratio)


@helper
def bud_or_graft(walker: Walker) -> None:
    """Propose a bud or a graft, each with the chance 1/2."""
    is_budding = below(walker.random, 2)
    if is_budding and walker.state.size:
        _bud(walker)
    elif not is_budding and walker.state.size > 1:
        _graft(walker)
