"""A second state without the background, from which a cross's regions are reported.

In a cross the background explains any QTL by the markers around it, and would leave few regions.
So the chain decides the scale and the trees of several leaves against the background. Given those,
this state samples the main effects without it. Nothing flows back: that is a cut model (Plummer
2015), and as the state takes only a few steps after each change, it is sampled approximately.
"""

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import shared_lanes
from gmjmcmc.model.terms.score import ALWAYS, try_edit, try_setting
from gmjmcmc.model.terms.state import State, leaves_of, place_of, swap_places, term_at
from gmjmcmc.search.sampler.moves.calls import set_draw


@helper
def add_term(state: State, term: Ints) -> bool:
    """Whatever it scores, unless the model would then have no mass."""
    store(state.additions, (0, 0), term)
    return try_edit(state, 0, 1, ALWAYS)


@helper
def _drop_term(state: State, place: int) -> None:
    swap_places(state, place, state.size - 1)
    try_edit(state, 1, 0, ALWAYS)


@helper
def _make_way(state: State, tree: Ints) -> bool:
    """Drop a main effect that shares a leaf with the tree, or any if the model is full."""
    for place in range(state.size):
        term = term_at(state, place)
        is_in_way = (
            state.size == state.space.max_terms or shared_lanes(leaves_of(state, term), tree) != 0
        )
        if packed.size_of(term) == 1 and is_in_way:
            _drop_term(state, place)
            return True
    return False


@helper
def copy_model(mapping: State, leader: State) -> None:
    """For when the leader takes up a background: until then the two had one posterior."""
    mapping.size = 0
    for unit in range(len(leader.draws)):
        if mapping.draws[unit] != leader.draws[unit]:
            set_draw(mapping, unit, leader.draws[unit])
    try_setting(mapping, 0, leader.scale, ALWAYS)
    for place in range(leader.size):
        add_term(mapping, term_at(leader, place))


@helper
def take_interactions(mapping: State, leader: State) -> None:
    """And the scale. Main effects give way to a tree that depends on them or lacks room."""
    for place in range(mapping.size - 1, -1, -1):
        term = term_at(mapping, place)
        if packed.size_of(term) > 1 and place_of(leader, term) < 0:
            _drop_term(mapping, place)
    if mapping.scale != leader.scale:
        try_setting(mapping, 0, leader.scale, ALWAYS)
    for place in range(leader.size):
        term = term_at(leader, place)
        if packed.size_of(term) > 1 and place_of(mapping, term) < 0:
            while not add_term(mapping, term) and _make_way(mapping, term):
                pass
