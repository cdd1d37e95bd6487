"""One chain of the sampler, and the order in which it makes its moves."""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.arrays import padded
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Float1, Int2, Struct
from gmjmcmc.logic import packed
from gmjmcmc.model.shape.latent import Latent
from gmjmcmc.model.terms.score import ALWAYS, change_trait, refit, start_state, try_edit
from gmjmcmc.model.terms.state import State, term_at
from gmjmcmc.model.terms.variants import SQUARES
from gmjmcmc.search.sampler import schedule as moves
from gmjmcmc.search.sampler.history import History, record, record_latent, record_terms
from gmjmcmc.search.sampler.mapping import add_term, take_interactions
from gmjmcmc.search.sampler.moves.birth_death import birth_or_death, pick_by_rate, swap
from gmjmcmc.search.sampler.moves.calls import redraw_calls, set_draw
from gmjmcmc.search.sampler.moves.exchange import exchange
from gmjmcmc.search.sampler.moves.forms import change_form
from gmjmcmc.search.sampler.moves.growth import grow_or_prune
from gmjmcmc.search.sampler.moves.informed import add_or_drop_pair, begin_visit, regrow
from gmjmcmc.search.sampler.moves.latent import redraw_trait
from gmjmcmc.search.sampler.moves.merging import merge_or_split
from gmjmcmc.search.sampler.moves.setting import change_setting
from gmjmcmc.search.sampler.moves.shift import shift
from gmjmcmc.search.sampler.moves.untyped import move_with_calls
from gmjmcmc.search.sampler.plan import Level, SamplerPlan
from gmjmcmc.search.sampler.screen import Screen, set_context
from gmjmcmc.search.sampler.term_list import TermList
from gmjmcmc.search.sampler.walker import Walker

_ROUNDS = 4  # of one visit, which share the cost of screening against the other terms
_UNTYPED_TRIES = 8  # in a sweep, times the squared share of the uncertain values
# Moves of the settings before the first sweep: under far too small a size, strong terms fall apart.
_FIRST_SETTINGS = 30
_STALE = 200  # updates of an inverse, after which it is built afresh against rounding


def _walker(plan: SamplerPlan, level: Level, random: Random, max_leaves: int) -> Walker:
    state = State(level.space, level.row_model, max_leaves)
    listed = TermList(level.space.contrasts, plan.contrast_regions)
    return Walker(state, random, Screen(level.space, level.precisions), listed)


class Sampler(Struct):
    """One chain. Its leader decides the interactions, and ``mapping`` the main effects.

    ``mapping`` is the second state of sampler/mapping.py, or the leader where there is none.
    """

    leader: Walker
    mapping: Walker
    has_mapping: bool
    has_latent: bool
    leader_trait: Float1  # these two are the pilot's, for a trait without latent values
    mapping_trait: Float1
    history: History  # that of ``mapping``

    def __init__(self, plan: SamplerPlan) -> None:
        space, variant, random = plan.leader.space, plan.leader.variant, Random()
        self._plan, self.has_mapping = plan, plan.mapping is not plan.leader
        self.leader = self.mapping = _walker(plan, plan.leader, random, space.inputs.max_leaves)
        if self.has_mapping:
            self.mapping = _walker(plan, plan.mapping, random, 1)
        traits = np.array([level.variant.model.trait for level in (plan.leader, plan.mapping)])
        self.leader_trait, self.mapping_trait = padded(traits, len(space.weights))
        self.has_latent = variant.intervals is not None
        if variant.intervals:
            self.leader.latent = latent = Latent(variant.intervals, variant.model.basis)
            self.mapping.history = History(space.max_terms, latent.rows, len(latent.curve.knots))
        self.history = self.mapping.history

    @property
    def walkers(self) -> list[Walker]:
        """List the leader, and the second state if there is one."""
        return [self.leader, self.mapping][: 1 + self.has_mapping]

    def _limits(self, walker: Walker) -> dict[int, tuple[float, float]]:
        """Give the moves beside the terms' that apply: with their most tries and shares of work."""
        space, limits = walker.state.space, {moves.SETTING: (1.0, 0.3)}
        if len(walker.state.draws):
            limits[moves.CALLS] = 1.0, 4.0
        if len(walker.state.draws) and space.method == SQUARES and space.learns_sizes:
            limits[moves.UNTYPED] = _UNTYPED_TRIES * walker.untyped.share**2, 16.0
        intervals = self._plan.leader.variant.intervals
        if walker is self.leader and intervals:
            limits[moves.LATENT] = 2.0, 0.7 + 4 * intervals.unknown_share()
        return limits

    def restart(self, random_state: int, start: Int2, only: Sequence[int] | None = None) -> None:
        """Start from these packed terms, whatever an earlier chain has left.

        ``only`` lists the moves to make, so that tests can try each alone.
        """
        for walker, level in zip(
            self.walkers, (self._plan.leader, self._plan.mapping), strict=False
        ):
            walker.state.restart(level.first_setting)
            walker.proposals = walker.history.count = walker.history.averaged = 0
            walker.schedule.restart(self._limits(walker), only)
        if latent_start := self._plan.groundwork.pilot.latent_start:
            self.leader.latent.restart(*latent_start)
        self.leader.random.state = random_state
        advance(self, start, 0, 0)

    @property
    def work(self) -> int:
        """Give the counted work of both states, in units of roughly a nanosecond."""
        return sum(walker.state.work for walker in self.walkers)

    @property
    def proposals(self) -> int:
        """Count the proposals of both states that were put to a Metropolis-Hastings test."""
        return sum(walker.proposals for walker in self.walkers)


@helper
def _informed_moves(walker: Walker, move: int) -> None:
    """Make several informed moves of one term, or of the room for one."""
    state, size = walker.state, begin_visit(walker)
    if state.size > size and packed.size_of(term_at(state, size)) > state.max_leaves:
        return
    set_context(walker.screen, state, size)
    for _ in range(_ROUNDS):
        if move == moves.REGROW:
            regrow(walker)
        else:
            add_or_drop_pair(walker)


@inline
def _move_present_term(walker: Walker, move: int) -> None:
    if move == moves.SWAP:
        swap(walker, walker.listed)
    elif move == moves.FORM:
        change_form(walker, walker.listed)
    elif move == moves.GROW:
        grow_or_prune(walker, walker.listed)
    elif packed.size_of(pick_by_rate(walker)) <= walker.state.max_leaves:
        shift(walker)


@inline
def _try_move(walker: Walker, move: int) -> None:
    if move == moves.BIRTH:
        birth_or_death(walker, walker.listed)
    elif move == moves.EXCHANGE:
        exchange(walker)
    elif move in (moves.REGROW, moves.PAIR):
        _informed_moves(walker, move)
    elif move == moves.MERGE:
        merge_or_split(walker)
    elif move == moves.SETTING:
        change_setting(walker)
    elif move == moves.CALLS:
        redraw_calls(walker)
    elif move == moves.UNTYPED:
        move_with_calls(walker)
    elif move == moves.LATENT:
        redraw_trait(walker.state, walker.random, walker.latent)
    elif walker.state.size:
        _move_present_term(walker, move)


@inline
def _applies(walker: Walker, move: int) -> bool:
    """Say whether a move can ever change this walker, until its proposals are renewed."""
    if move in (moves.GROW, moves.PAIR, moves.MERGE):
        return walker.state.max_leaves > 1
    return move != moves.EXCHANGE or len(walker.exchanges.changes) > 0


@helper
def _sweep(walker: Walker) -> None:
    """Try each kind of move as often as the schedule says, and count what that costs."""
    state, schedule = walker.state, walker.schedule
    if state.inverse.commits > _STALE:
        refit(state)
    for move in range(len(schedule.rates)):
        tries = int(schedule.rates[move] + uniform(walker.random)) * _applies(walker, move)
        work = state.work
        for _ in range(tries):
            _try_move(walker, move)
        state.work += tries * (60 + 4 * state.size)
        schedule.tries[move] += tries
        schedule.work[move] += state.work - work


@inline
def _step(sampler: Sampler) -> None:
    """Sweep the leader. Then give the second state its interactions and trait, and sweep that."""
    leader, mapping = sampler.leader, sampler.mapping
    latent_draws = leader.schedule.tries[moves.LATENT]
    _sweep(leader)
    has_new_trait = leader.schedule.tries[moves.LATENT] > latent_draws
    if has_new_trait:
        record_latent(sampler.history, leader.latent, leader.state)
    if sampler.has_mapping:
        take_interactions(mapping.state, leader.state)
        if has_new_trait:
            change_trait(mapping.state, leader.latent.values)
        _sweep(mapping)


@helper
def _go_to(walker: Walker, terms: Int2) -> None:
    """Replace a walker's model by these terms, and let its settings follow."""
    if walker.state.size:
        try_edit(walker.state, walker.state.size, 0, ALWAYS)
    for index in range(len(terms)):
        add_term(walker.state, load(terms, (index, 0)))
    for _ in range(_FIRST_SETTINGS if walker.schedule.rates[moves.SETTING] else 0):
        change_setting(walker)


@helper
def _start(sampler: Sampler, walker: Walker, trait: Float1, terms: Int2) -> None:
    for unit in range(len(walker.state.draws)):
        set_draw(walker.state, unit, below(walker.random, DRAWS))
    start_state(walker.state, sampler.leader.latent.values if sampler.has_latent else trait)
    _go_to(walker, terms)


@kernel
def advance(sampler: Sampler, start: Int2, draws: int, spacing: int) -> None:
    """Record ``draws`` states, ``spacing`` sweeps apart, from the terms ``start`` if there are any.

    For no draws, the chain begins anew with those terms. This is the one entry to all moves, since
    each entry would compile them again.
    """
    leader = sampler.leader
    if draws == 0:
        _start(sampler, leader, sampler.leader_trait, start)
    if draws == 0 and sampler.has_mapping:
        _start(sampler, sampler.mapping, sampler.mapping_trait, start)
    if draws and len(start):
        _go_to(leader, start)
    for _ in range(draws):
        for _ in range(spacing):
            _step(sampler)
        record(sampler.history, sampler.mapping.state, leader.state)
        if sampler.has_mapping:
            record_terms(leader.history, leader.state)
