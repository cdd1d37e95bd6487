"""One chain of the sampler, and the order in which it makes its moves."""

from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.random import Random, below
from gmjmcmc.jit.struct import Int2, Struct
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.score import ALWAYS, try_setting
from gmjmcmc.model.terms.state import State, term_at
from gmjmcmc.search.sampler.history import History, record
from gmjmcmc.search.sampler.mapping import add_term, copy_model, take_interactions
from gmjmcmc.search.sampler.moves.budding import bud_or_graft
from gmjmcmc.search.sampler.moves.calls import redraw_calls, set_draw
from gmjmcmc.search.sampler.moves.exchange import Exchanges, exchange
from gmjmcmc.search.sampler.moves.informed import add_or_drop_pair, begin_visit, regrow
from gmjmcmc.search.sampler.moves.local import shift, switch_form
from gmjmcmc.search.sampler.moves.merging import merge_or_split
from gmjmcmc.search.sampler.moves.recall import recall_terms
from gmjmcmc.search.sampler.moves.respell import respell
from gmjmcmc.search.sampler.moves.setting import change_setting
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.screen import Screen, set_context
from gmjmcmc.search.sampler.term_list import TermList
from gmjmcmc.search.sampler.walker import Walker, pick_term

# One bit for each kind of move, so that tests can try each alone.
REGROW, PAIR, SHIFT, SWITCH, MERGE, BUD, RESPELL, EXCHANGE, SETTING, CALLS, RECALL = (
    1 << bit for bit in range(11)
)
_VISITS, _ROUNDS, _SHIFTS, _MERGES, _BUDS = 3, 3, 2, 8, 4
_STALE = 200  # updates of an inverse, after which it is built afresh against rounding


class Sampler(Struct):
    """``mapping`` is the state of sampler/mapping.py, or the leader where there is none."""

    leader: Walker
    mapping: Walker
    has_mapping: bool
    is_mapping_current: bool
    exchanges: Exchanges
    listed: TermList
    history: History
    moves: int

    def __init__(self, plan: SamplerPlan) -> None:
        space, shared = plan.space, (Random(), Screen(plan.space, plan.precisions))
        self.has_mapping, self.moves = plan.parts.background == "interactions", -1
        self.leader = Walker(State(space, plan.row_model, True, space.inputs.max_leaves), *shared)
        self.mapping = self.leader
        if self.has_mapping:
            self.mapping = Walker(State(space, plan.row_model, False, 1), *shared)
        self.listed = TermList(
            plan.regions, plan.labeller.data.additive.home.copy(), space.additive_of
        )
        self.exchanges, self.history = Exchanges([]), History(space.max_terms)
        self._first_setting = plan.variant.start

    def restart(self, random_state: int, start: Int2, exchanges: Exchanges) -> None:
        """From these packed terms, whatever an earlier chain has left."""
        self.mapping.state.restart(0, 0)
        self.leader.state.restart(*self._first_setting)
        self.leader.proposals = self.mapping.proposals = 0
        self.leader.random.state, self.exchanges = random_state, exchanges
        self.is_mapping_current, self.history.count = False, 0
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
def _refit(state: State) -> None:
    try_setting(state, state.share, state.scale, ALWAYS)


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
        if moves & SWITCH and state.size > size:
            switch_form(walker)


@helper
def _shift_others(walker: Walker) -> None:
    """The visits seldom reach a given term of a large model, which would stay at a poor marker."""
    for _ in range(walker.state.size // 2 - _VISITS * _ROUNDS):
        if packed.size_of(pick_term(walker, 0)) <= walker.state.max_leaves:
            shift(walker)


@helper
def _sweep(walker: Walker, listed: TermList, moves: int) -> None:
    if walker.state.inverse.commits > _STALE:
        _refit(walker.state)
    if moves & RECALL:
        recall_terms(walker, listed)
    for _ in range(_VISITS):
        _visit(walker, moves)
    if moves & SHIFT:
        _shift_others(walker)
    for _ in range(_MERGES if walker.state.max_leaves > 1 else 0):
        if moves & MERGE:
            merge_or_split(walker)
        for _ in range(_BUDS if moves & BUD else 0):
            bud_or_graft(walker)
        if moves & RESPELL:
            respell(walker)
    if moves & CALLS and len(walker.state.draws):
        redraw_calls(walker)


@helper
def _follow(sampler: Sampler) -> State:
    """Returns the state to report."""
    leader, mapping = sampler.leader.state, sampler.mapping.state
    if not sampler.has_mapping or leader.share == 0:
        sampler.is_mapping_current = False
        return leader
    take_interactions(mapping, leader)
    _sweep(sampler.mapping, sampler.listed, sampler.moves)
    return mapping


@helper
def _change_setting(sampler: Sampler) -> None:
    leader = sampler.leader.state
    change_setting(sampler.leader)
    if sampler.has_mapping and leader.share and not sampler.is_mapping_current:
        copy_model(sampler.mapping.state, leader)
        sampler.is_mapping_current = True


@helper
def _start(sampler: Sampler, trees: Int2) -> None:
    leader = sampler.leader.state
    for unit in range(len(leader.draws)):
        set_draw(leader, unit, below(sampler.leader.random, DRAWS))
        set_draw(sampler.mapping.state, unit, leader.draws[unit])
    _refit(leader)
    for index in range(len(trees)):
        add_term(leader, load(trees, (index, 0)))


@kernel
def advance(sampler: Sampler, start: Int2, draws: int, spacing: int) -> None:
    """Record this many states, that many sweeps apart. For no draws, go to the start.

    It is the one entry to all moves, since each entry would compile them again.
    """
    if draws == 0:
        _start(sampler, start)
    for step in range(1, draws * spacing + 1):
        _sweep(sampler.leader, sampler.listed, sampler.moves)
        if sampler.moves & EXCHANGE:
            exchange(sampler.leader, sampler.exchanges)
        if sampler.moves & SETTING:
            _change_setting(sampler)
        reported = _follow(sampler)
        if step % spacing == 0:
            record(sampler.history, reported, sampler.leader.state)
