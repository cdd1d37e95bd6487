"""What every move needs: a state, the random numbers, and the Metropolis-Hastings test."""

import math

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Struct
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.contrast_table import in_order
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import State, swap_places, term_at
from gmjmcmc.model.terms.untyped import Untyped
from gmjmcmc.search.sampler.screen import Screen
from gmjmcmc.search.sampler.term_list import TermList


class Walker(Struct):
    """Two walkers of one chain share the stream of random numbers."""

    state: State
    random: Random
    screen: Screen
    listed: TermList
    untyped: Untyped
    proposals: int

    def __init__(self, state: State, random: Random, screen: Screen, listed: TermList) -> None:
        self.state, self.random, self.screen, self.listed = state, random, screen, listed
        self.untyped = Untyped(state.space)


@inline
def draw_bar(walker: Walker, log_ratio: float) -> float:
    """The score that a proposal must beat. The ratio is that of the way back to the way there."""
    walker.proposals += 1
    walker.state.log_uniform = math.log(uniform(walker.random))
    return walker.state.score - log_ratio + walker.state.log_uniform


@inline
def offer(state: State, index: int, term: Ints) -> None:
    """Make a term one of the next edit's additions."""
    store(state.additions, (index, 0), in_order(term))


@helper
def propose(walker: Walker, dropped: int, term: Ints, log_ratio: float) -> bool:
    """Put a term, or none, in place of the last terms."""
    offer(walker.state, 0, term)
    return try_edit(
        walker.state, dropped, int(packed.size_of(term) > 0), draw_bar(walker, log_ratio)
    )


@helper
def pick_term(walker: Walker, taken: int) -> Ints:
    """Move a random term to just before those that were picked earlier, at the end."""
    last = walker.state.size - taken - 1
    swap_places(walker.state, below(walker.random, last + 1), last)
    return term_at(walker.state, last)
