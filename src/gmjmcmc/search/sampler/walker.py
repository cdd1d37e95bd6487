"""What every move needs: a state, the random numbers, and the Metropolis-Hastings test."""

import math

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Struct
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.shape.latent import Latent
from gmjmcmc.model.terms.contrast_table import in_order
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import State, swap_places, term_at
from gmjmcmc.model.terms.untyped import Untyped
from gmjmcmc.search.sampler.exchanges import Exchanges
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.schedule import Schedule
from gmjmcmc.search.sampler.screen import Screen
from gmjmcmc.search.sampler.term_list import TermList


class Walker(Struct):
    """A state, with all that its moves need. A chain's two walkers share one random stream."""

    state: State
    random: Random
    screen: Screen
    listed: TermList
    exchanges: Exchanges
    schedule: Schedule
    history: History
    untyped: Untyped
    latent: Latent  # only the leader of a trait with latent values has one
    proposals: int

    def __init__(self, state: State, random: Random, screen: Screen, listed: TermList) -> None:
        self.state, self.random, self.screen, self.listed = state, random, screen, listed
        self.untyped, self.history = Untyped(state.space), History(state.space.max_terms)
        self.exchanges, self.schedule = Exchanges.none(), Schedule()


@inline
def draw_bar(walker: Walker, log_ratio: float) -> float:
    """Draw the score that a proposal must beat: present score - log_ratio + log(uniform).

    ``log_ratio`` is log q(old | new) / q(new | old).
    """
    walker.proposals += 1
    walker.state.log_uniform = math.log(uniform(walker.random))
    return walker.state.score - log_ratio + walker.state.log_uniform


@inline
def offer(state: State, index: int, term: Ints) -> None:
    """Make a term one of the next edit's additions."""
    store(state.additions, (index, 0), in_order(term))


@helper
def propose(walker: Walker, dropped: int, term: Ints, log_ratio: float) -> None:
    """Propose a term, or none, in place of the last ``dropped``."""
    offer(walker.state, 0, term)
    try_edit(walker.state, dropped, int(packed.size_of(term) > 0), draw_bar(walker, log_ratio))


@helper
def pick_term(walker: Walker, taken: int) -> Ints:
    """Pick a random term, and move it to just before the ``taken`` picked ones at the end."""
    last = walker.state.size - taken - 1
    swap_places(walker.state, below(walker.random, last + 1), last)
    return term_at(walker.state, last)
