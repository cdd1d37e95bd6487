"""Moves of the uncertain calls: one row's calls on one segment change to another of their draws.

Those calls are a unit. Its draws are equally likely a priori, and one is proposed uniformly, so
the proposal ratio is 1.
"""

from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.random import below
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.contrast_table import leaves_of
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import State, swap_places, term_at
from gmjmcmc.search.sampler.walker import Walker, draw_bar

_UNITS_A_SWEEP = 256


@helper
def set_draw(state: State, unit: int, draw: int) -> None:
    """Write one of a unit's draws into the leaves. The terms' columns are then out of date."""
    space, row = state.space, state.space.unit_rows[unit]
    for entry in range(space.unit_starts[unit], space.unit_starts[unit + 1]):
        leaf, value = space.uncertain_leaves[entry], space.uncertain_values[entry] >> draw & 1
        word = state.blocks[leaf >> 3, row >> 6, leaf & 7]
        state.blocks[leaf >> 3, row >> 6, leaf & 7] = word & ~(1 << (row & 63)) | value << (
            row & 63
        )
    state.draws[unit] = draw
    state.work += 20 + 2 * (space.unit_starts[unit + 1] - space.unit_starts[unit])


@helper
def _gather_affected(state: State, unit: int, draw: int) -> int:
    """Move the terms that the draw would change to the end, and return their number."""
    space, affected = state.space, 0
    for entry in range(space.unit_starts[unit], space.unit_starts[unit + 1]):
        values, leaf = space.uncertain_values[entry], space.uncertain_leaves[entry]
        if (values >> draw ^ values >> state.draws[unit]) & 1 and state.is_read[leaf]:
            for place in range(state.size - affected - 1, -1, -1):
                if packed.lanes_reading(
                    leaves_of(state.space.contrasts, term_at(state, place)), leaf
                ):
                    affected += 1
                    swap_places(state, place, state.size - affected)
    return affected


@helper
def _mark_leaves(state: State, mark: int) -> None:
    for place in range(state.size):
        leaves = leaves_of(state.space.contrasts, term_at(state, place))
        for lane in range(packed.size_of(leaves)):
            state.is_read[packed.column_at(leaves, lane)] = mark


@helper
def redraw_calls(walker: Walker) -> None:
    """Propose a new draw for each of the next units. One that changes no term needs no score."""
    state = walker.state
    _mark_leaves(state, 1)
    for _ in range(min(len(state.draws), _UNITS_A_SWEEP)):
        unit = state.next_unit = (state.next_unit + 1) % len(state.draws)
        old, draw = state.draws[unit], below(walker.random, DRAWS)
        affected = _gather_affected(state, unit, draw)
        set_draw(state, unit, draw)
        for index in range(affected):
            store(state.additions, (index, 0), term_at(state, state.size - affected + index))
        if affected and not try_edit(state, affected, affected, draw_bar(walker, 0.0)):
            set_draw(state, unit, old)
    _mark_leaves(state, 0)
