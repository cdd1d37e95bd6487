"""One chain of the sampler, and the order in which it makes its moves."""

import numpy as np

from gmjmcmc.common.arrays import padded
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Float1, Int2, Struct
from gmjmcmc.logic import packed
from gmjmcmc.model.shape.latent import Latent
from gmjmcmc.model.terms.score import change_trait, refit, start_state
from gmjmcmc.model.terms.state import State, term_at
from gmjmcmc.model.terms.variants import SQUARES
from gmjmcmc.search.sampler.history import History, record, record_latent
from gmjmcmc.search.sampler.mapping import add_term, take_interactions
from gmjmcmc.search.sampler.moves.budding import bud_or_graft
from gmjmcmc.search.sampler.moves.calls import redraw_calls, set_draw
from gmjmcmc.search.sampler.moves.exchange import Exchanges, exchange
from gmjmcmc.search.sampler.moves.forms import change_form
from gmjmcmc.search.sampler.moves.informed import add_or_drop_pair, begin_visit, regrow
from gmjmcmc.search.sampler.moves.latent import redraw_trait
from gmjmcmc.search.sampler.moves.leaves import grow_or_prune, pass_leaf
from gmjmcmc.search.sampler.moves.merging import merge_or_split
from gmjmcmc.search.sampler.moves.recall import recall_terms
from gmjmcmc.search.sampler.moves.setting import change_setting
from gmjmcmc.search.sampler.moves.shift import shift
from gmjmcmc.search.sampler.moves.untyped import move_with_calls
from gmjmcmc.search.sampler.plan import Level, SamplerPlan
from gmjmcmc.search.sampler.screen import Screen, set_context
from gmjmcmc.search.sampler.term_list import TermList
from gmjmcmc.search.sampler.walker import Walker, pick_term

# One bit for each kind of move, so that tests can try each alone.
REGROW, PAIR, SHIFT, FORM, GROW, PASS, MERGE = (1 << bit for bit in range(7))
BUD, EXCHANGE, SETTING, CALLS, UNTYPED, RECALL, LATENT = (1 << bit for bit in range(7, 14))
_VISITS, _ROUNDS, _SHIFTS, _MERGES, _BUDS, _PASSES = 3, 3, 2, 8, 2, 16
_UNTYPED_TRIES = 8  # in a sweep, if no row were typed
_FIRST_SETTINGS = 30  # under a size that is far too small, a strong term would fall apart
_STALE = 200  # updates of an inverse, after which it is built afresh against rounding


def _walker(plan: SamplerPlan, level: Level, random: Random, max_leaves: int) -> Walker:
    state = State(level.space, level.row_model, max_leaves)
    listed = TermList(level.space.contrasts, plan.contrast_regions)
    return Walker(state, random, Screen(level.space, level.precisions), listed)


class Sampler(Struct):
    """``mapping`` is the state of sampler/mapping.py, or the leader where there is none."""

    leader: Walker
    mapping: Walker
    has_mapping: bool
    latent: Latent
    has_latent: bool
    leader_trait: Float1  # these two are the pilot's, for a trait without latent values
    mapping_trait: Float1
    exchanges: Exchanges
    history: History
    moves: int

    def __init__(self, plan: SamplerPlan) -> None:
        space, variant, random = plan.leader.space, plan.leader.variant, Random()
        self._plan, self.moves, self.has_mapping = plan, -1, plan.mapping is not plan.leader
        self.leader = self.mapping = _walker(plan, plan.leader, random, space.inputs.max_leaves)
        if self.has_mapping:
            self.mapping = _walker(plan, plan.mapping, random, 1)
        traits = np.array([level.variant.model.trait for level in (plan.leader, plan.mapping)])
        self.leader_trait, self.mapping_trait = padded(traits, len(space.weights))
        self.has_latent = variant.intervals is not None
        self.history = History(space.max_terms)
        if variant.intervals:
            self.latent = Latent(variant.intervals, variant.model.basis)
            self.history = History(space.max_terms, self.latent.rows, len(variant.intervals.knots))
        self.exchanges = Exchanges([])

    def restart(self, random_state: int, start: Int2, exchanges: Exchanges) -> None:
        """Start from these packed terms, whatever an earlier chain has left."""
        for walker, level in (self.leader, self._plan.leader), (self.mapping, self._plan.mapping):
            walker.state.restart(level.first_setting)
            walker.proposals = 0
        if latent_start := self._plan.groundwork.pilot.latent_start:
            self.latent.restart(*latent_start)
        self.leader.random.state, self.exchanges = random_state, exchanges
        self.history.count = self.history.averaged = 0
        advance(self, start, 0, 0)

    @property
    def work(self) -> int:
        """Roughly nanoseconds."""
        return self.leader.state.work + self.has_mapping * self.mapping.state.work

    @property
    def proposals(self) -> int:
        """The models that were scored exactly."""
        return self.leader.proposals + self.has_mapping * self.mapping.proposals


@helper
def _visit(walker: Walker, moves: int) -> None:
    """Several moves of one term share the cost of screening against the others."""
    state, size = walker.state, begin_visit(walker)
    if state.size > size and packed.size_of(term_at(state, size)) > state.max_leaves:
        return
    set_context(walker.screen, state, size)
    for turn in range(_ROUNDS):
        if moves & REGROW:
            regrow(walker)
        if moves & PAIR and turn:
            add_or_drop_pair(walker)
        for _ in range(_SHIFTS if moves & SHIFT and state.size > size else 0):
            shift(walker)


@helper
def _shift_others(walker: Walker) -> None:
    """The visits seldom reach a given term of a large model, which would stay at a poor marker."""
    for _ in range(walker.state.size // 2 - _VISITS * _ROUNDS):
        if packed.size_of(pick_term(walker, 0)) <= walker.state.max_leaves:
            shift(walker)


@helper
def _move_untyped(walker: Walker) -> None:
    """Make more of these costly moves where more is untyped. They need normal rows and effects."""
    space, tries = walker.state.space, _UNTYPED_TRIES * walker.untyped.share**2
    for _ in range(
        int(tries + uniform(walker.random)) if space.method == SQUARES and space.learns_sizes else 0
    ):
        move_with_calls(walker)


@helper
def _sweep(walker: Walker, moves: int) -> None:
    listed = walker.listed
    if walker.state.inverse.commits > _STALE:
        refit(walker.state)
    if moves & RECALL:
        recall_terms(walker, listed)
    for _ in range(listed.rounds // 2):
        if moves & FORM and walker.state.size:
            change_form(walker, listed)
        if moves & GROW and walker.state.size and len(listed.keys) and walker.state.max_leaves > 1:
            grow_or_prune(walker, listed)
    for _ in range(_VISITS):
        _visit(walker, moves)
    if moves & SHIFT:
        _shift_others(walker)
    for _ in range(_MERGES if walker.state.max_leaves > 1 else 0):
        if moves & MERGE:
            merge_or_split(walker)
        for _ in range(_BUDS if moves & BUD else 0):
            bud_or_graft(walker)
        for _ in range(_PASSES if moves & PASS else 0):
            pass_leaf(walker)
    if moves & CALLS and len(walker.state.draws):
        redraw_calls(walker)
    if moves & UNTYPED and len(walker.state.draws):
        _move_untyped(walker)
    if moves & SETTING:
        change_setting(walker)


@helper
def _follow(sampler: Sampler) -> None:
    take_interactions(sampler.mapping.state, sampler.leader.state)
    if sampler.has_latent:
        change_trait(sampler.mapping.state, sampler.latent.values)
    _sweep(sampler.mapping, sampler.moves)


@helper
def _start(sampler: Sampler, walker: Walker, trait: Float1, terms: Int2) -> None:
    for unit in range(len(walker.state.draws)):
        set_draw(walker.state, unit, below(walker.random, DRAWS))
    start_state(walker.state, sampler.latent.values if sampler.has_latent else trait)
    for index in range(len(terms)):
        add_term(walker.state, load(terms, (index, 0)))
    for _ in range(_FIRST_SETTINGS if sampler.moves & SETTING else 0):
        change_setting(walker)


@kernel
def advance(sampler: Sampler, start: Int2, draws: int, spacing: int) -> None:
    """Record this many states, that many sweeps apart. For no draws, go to the start.

    It is the one entry to all moves, since each entry would compile them again.
    """
    leader, history = sampler.leader, sampler.history
    if draws == 0:
        _start(sampler, leader, sampler.leader_trait, start)
    if draws == 0 and sampler.has_mapping:
        _start(sampler, sampler.mapping, sampler.mapping_trait, start)
    for step in range(1, draws * spacing + 1):
        _sweep(leader, sampler.moves)
        if sampler.moves & EXCHANGE:
            exchange(leader, sampler.exchanges)
        if sampler.moves & LATENT and sampler.has_latent:
            redraw_trait(leader.state, leader.random, sampler.latent)
            record_latent(history, sampler.latent, leader.state)
        if sampler.has_mapping:
            _follow(sampler)
        if step % spacing == 0:
            record(history, sampler.mapping.state, leader.state)
