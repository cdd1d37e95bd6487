"""A second state, which samples the main effects and from which all tables are reported.

The whole kinship explains any QTL by the markers around it, and would leave few regions. So the
leading state decides the latent values and the interactions against it. Given those, this state
samples the main effects against the kinship's structure alone. The leader's posterior does not
depend on it: that is a cut model (Plummer 2015). As the state takes only a few steps after each
change, it is sampled approximately.
"""

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import shared_lanes
from gmjmcmc.model.terms.contrast_table import is_count, leaves_of
from gmjmcmc.model.terms.score import ALWAYS, try_edit
from gmjmcmc.model.terms.state import State, place_of, swap_places, term_at


@helper
def add_term(state: State, term: Ints) -> bool:
    """Add a term whatever it scores, unless the model would have no mass. Say if it was added."""
    store(state.additions, (0, 0), term)
    return try_edit(state, 0, 1, ALWAYS)


@helper
def _drop_term(state: State, place: int) -> None:
    swap_places(state, place, state.size - 1)
    try_edit(state, 1, 0, ALWAYS)


@helper
def _make_way(state: State, tree: Ints) -> bool:
    """Drop a main effect that shares a leaf with the tree, or any if the model is full."""
    table, limited = state.space.contrasts, 0
    for place in range(state.size):  # --max-trees limits all terms but the allele counts
        limited += not is_count(table, term_at(state, place))
    for place in range(state.size):
        term = term_at(state, place)
        is_in_way = (
            state.size == state.space.max_terms
            or (limited == state.space.max_trees and not is_count(table, term))
            or shared_lanes(leaves_of(table, term), leaves_of(table, tree)) != 0
        )
        if packed.size_of(term) == 1 and is_in_way:
            _drop_term(state, place)
            return True
    return False


@helper
def take_interactions(mapping: State, leader: State) -> None:
    """Copy the leader's interactions. Main effects give way to one that needs their room."""
    for place in range(mapping.size - 1, -1, -1):
        term = term_at(mapping, place)
        if packed.size_of(term) > 1 and place_of(leader, term) < 0:
            _drop_term(mapping, place)
    for place in range(leader.size):
        term = term_at(leader, place)
        if packed.size_of(term) > 1 and place_of(mapping, term) < 0:
            while not add_term(mapping, term) and _make_way(mapping, term):
                pass
