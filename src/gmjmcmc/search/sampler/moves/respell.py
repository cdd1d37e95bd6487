"""Two trees of the same two leaves become two others. XOR has two such spellings."""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import shared_lanes
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer, pick_term


@inline
def any_spelling(walker: Walker, pair: Ints) -> Ints:
    """One of the four trees of the same two leaves, uniformly."""
    tree = packed.switch_operators(pair, 3 * below(walker.random, 2))
    return packed.negate_leaves(tree, 2 * below(walker.random, 2))


@helper
def respell(walker: Walker) -> None:
    """Both are drawn afresh."""
    if walker.state.size < 2:
        return
    first, second = pick_term(walker, 0), pick_term(walker, 1)
    if packed.size_of(first) == packed.size_of(second) == 2 and shared_lanes(first, second) == 3:
        for index in range(2):
            offer(walker.state, index, any_spelling(walker, first))
        try_edit(walker.state, 2, 2, draw_bar(walker, 0.0))
