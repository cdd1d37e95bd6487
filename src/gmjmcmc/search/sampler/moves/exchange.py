"""Several terms leave the model while others enter it, as sampler/exchanges.py has learnt.

An exchange is drawn uniformly, in either direction. It applies if the model has one term of each
group that leaves, and none of a group that enters. With q for a term's share of its group's weight,
the proposal ratio is the product of q over the old terms, divided by that over the new ones.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import swap_places, term_at
from gmjmcmc.search.sampler.term_list import draw_between, draw_term, row_of, weight_of
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer


@inline
def _look_up_groups(walker: Walker) -> None:
    state, known = walker.state, walker.exchanges.known
    for place in range(state.size):
        slot, key = state.order[place], key_of(term_at(state, place))
        if known[slot, 0] != key:
            row = row_of(walker.listed, term_at(state, place))
            known[slot, 0], known[slot, 1] = key, walker.exchanges.groups[row] if row >= 0 else -1
    state.work += 8 * state.size


@helper
def _terms_in(walker: Walker, group: int) -> tuple[int, int]:
    """Count the model's terms of a group, and give the place of the last."""
    count = last = 0
    for place in range(walker.state.size):
        if walker.exchanges.known[walker.state.order[place], 1] == group:
            count, last = count + 1, place
    return count, last


@helper
def exchange(walker: Walker) -> None:
    """Propose a random exchange, if it applies to the model."""
    state, exchanges, listed, random = walker.state, walker.exchanges, walker.listed, walker.random
    row, direction = below(random, len(exchanges.changes)), 2 * below(random, 2) - 1
    _look_up_groups(walker)
    for lane in range(LANES):
        change = exchanges.changes[row, lane] * direction
        if change and _terms_in(walker, abs(change) - 1)[0] != int(change < 0):
            return
    dropped, added, log_ratio = 0, 0, 0.0
    for lane in range(LANES):
        change = exchanges.changes[row, lane] * direction
        first, end = exchanges.starts[max(abs(change) - 1, 0)], exchanges.starts[abs(change)]
        total = exchanges.cumulative[end] - exchanges.cumulative[first]
        if change < 0:
            place, dropped = _terms_in(walker, -change - 1)[1], dropped + 1
            log_ratio += math.log(weight_of(listed, term_at(state, place)) / total)
            swap_places(state, place, state.size - dropped)
        elif change > 0:
            entry = exchanges.entries[draw_between(random, exchanges.cumulative, first, end)]
            term, weight = draw_term(random, listed, entry)
            offer(state, added, term)
            added, log_ratio = added + 1, log_ratio - math.log(weight / total)
    try_edit(state, dropped, added, draw_bar(walker, log_ratio))
