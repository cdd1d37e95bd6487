"""Births, deaths and swaps of terms from the proposal list, which holds the promising ones.

A window of the screen seldom holds a given marker of a large genome. The list weighs a term by how
often the chain has held it, so its moves cost little and are often accepted. A tree often stands in
for main effects. So where it leaves a region, one may be born there, and where it enters a region,
one may die. Where both the old and the new term have a region, a coin decides between the two.

Each term of a model is picked at a rate r, and those rates add up to R. The term has the weight w
among births of total weight W. With primes for the new term and model, the proposal ratios are

    birth   r' (W + R) / (w' (W + R'))
    death   w (W + R) / (r (W + R'))
    swap    w r' R / (w' r R')

A main effect that is born with the chance b, beside m others of its region, adds the factor
1 / (b (m + 1)). Bearing none where m = 0 adds the factor 2. Deaths have the inverse factors.
"""

import math

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.maths import is_empty
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.contrast_table import contrast_at, main_effect_of
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import State, place_of, swap_places, term_at
from gmjmcmc.search.sampler.term_list import (
    URGENCY,
    TermList,
    draw_between,
    draw_term,
    region_at,
    weight_of,
)
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer

_LOG_2 = math.log(2.0)
# A weight of births that all main effects share evenly. Without it, an unlisted one that another
# move has brought in could not die, and would stay for hundreds of sweeps.
_ANY_EFFECT = 2.0


@helper
def _main_effects_in(walker: Walker, listed: TermList, lead: int, end: int) -> tuple[int, int]:
    """Count a region's main effects among the first ``end`` terms, and draw the place of one."""
    count = chosen = 0
    for place in range(end):
        term = term_at(walker.state, place)
        if packed.size_of(term) == 1 and region_at(listed, term, 0) == lead:
            count += 1
            chosen = place if below(walker.random, count) == 0 else chosen
    return count, chosen


@inline
def _main_weight(listed: TermList, lead: int) -> float:
    first, end = listed.starts[2 * lead], listed.starts[2 * lead + 1]
    return float(listed.entry_cumulative[end] - listed.entry_cumulative[first])


@inline
def _birth_chance(listed: TermList, lead: int, own: Ints, term: Ints) -> float:
    """Give the chance with which _bear draws a main effect, once it has chosen to draw one."""
    total, is_own = _main_weight(listed, lead), 1.0 if is_empty(term ^ own) else 0.0
    return 0.5 * (is_own + weight_of(listed, term) / total) if total > 0.0 else is_own


@inline
def _bear(
    walker: Walker, listed: TermList, lead: int, own: Ints, kept: int, added: int
) -> tuple[int, float]:
    """Perhaps offer a lane's own main effect, or a listed one. Give 1 if so, and the log ratio."""
    present, term = _main_effects_in(walker, listed, lead, kept)[0], own
    if below(walker.random, 2):
        return 0, _LOG_2 * (present == 0)
    if _main_weight(listed, lead) > 0.0 and below(walker.random, 2):
        first, end = listed.starts[2 * lead], listed.starts[2 * lead + 1]
        row = listed.entries[draw_between(walker.random, listed.entry_cumulative, first, end)]
        term = draw_term(walker.random, listed, row)[0]
    offer(walker.state, added, term)
    return 1, -math.log(_birth_chance(listed, lead, own, term) * (present + 1))


@inline
def _kill(walker: Walker, listed: TermList, lead: int, own: Ints, kept: int) -> tuple[int, float]:
    """Perhaps move a main effect out of the kept terms. Give 1 if so, and the log ratio."""
    present, place = _main_effects_in(walker, listed, lead, kept)
    if present == 0 or below(walker.random, 2):
        return 0, -_LOG_2 * (present == 0)
    chance = _birth_chance(listed, lead, own, term_at(walker.state, place))
    swap_places(walker.state, place, kept - 1)
    return 1, math.log(chance * present) if chance > 0.0 else -math.inf


@inline
def _lane_in(listed: TermList, term: Ints, lead: int) -> int:
    """Find a term's first lane in a region, or give -1."""
    for lane in range(packed.size_of(term)):
        if region_at(listed, term, lane) == lead:
            return lane
    return -1


@inline
def _own_effect(listed: TermList, term: Ints, lane: int) -> Ints:
    return main_effect_of(listed.table, contrast_at(listed.table, term, lane))


@inline
def _rate_of(term: Ints) -> float:
    """Give the rate at which a term is picked, which is 0 for no term."""
    return URGENCY if packed.size_of(term) > 1 else 1.0 * packed.size_of(term)


@helper
def _total_rate(state: State, kept: int, added: int) -> float:
    """Add up the rates of the model's first terms and of the first additions."""
    total = 0.0
    for place in range(kept):
        total += _rate_of(term_at(state, place))
    for index in range(added):
        total += _rate_of(load(state.additions, (index, 0)))
    return total


@helper
def pick_by_rate(walker: Walker) -> Ints:
    """Move a random term to the end of a model that has any, as ``replace_term`` expects."""
    state, place = walker.state, 0
    left = uniform(walker.random) * _total_rate(state, state.size, 0) - _rate_of(term_at(state, 0))
    while left > 0.0 and place + 1 < state.size:
        place += 1
        left -= _rate_of(term_at(state, place))
    swap_places(state, place, state.size - 1)
    return term_at(state, state.size - 1)


@helper
def replace_term(walker: Walker, listed: TermList, old: Ints, new: Ints, log_ratio: float) -> None:
    """Propose a new term for the model's last, with main effects that come and go beside them.

    Either may be none, and then the rate of births counts in the ratio.
    """
    state, sizes = walker.state, (packed.size_of(old), packed.size_of(new))
    if max(sizes) > state.max_leaves or (sizes[1] > 0 and place_of(state, new) >= 0):
        return
    kept, added, has_tree = state.size - int(sizes[0] > 0), int(sizes[1] > 0), max(sizes) > 1
    offer(state, 0, new)
    for place in range(sizes[0] + sizes[1] if has_tree else 0):
        term, lane = (old, place) if place < sizes[0] else (new, place - sizes[0])
        lead = region_at(listed, term, lane)
        if _lane_in(listed, term, lead) < lane or (
            place >= sizes[0] and _lane_in(listed, old, lead) >= 0
        ):
            continue
        new_lane = _lane_in(listed, new, lead)
        if place < sizes[0] and (new_lane < 0 or below(walker.random, 2)):
            count, change = _bear(walker, listed, lead, _own_effect(listed, old, lane), kept, added)
            if count and is_empty(load(state.additions, (added, 0)) ^ old):
                return  # the way back would propose a term that the model has
            added, log_ratio = added + count, log_ratio + change
        else:
            count, change = _kill(walker, listed, lead, _own_effect(listed, new, new_lane), kept)
            kept, log_ratio = kept - count, log_ratio + change
    births = listed.cumulative[len(listed.keys)] + _ANY_EFFECT if min(sizes) == 0 else 0.0
    before, after = _total_rate(state, state.size, 0), _total_rate(state, kept, added)
    log_ratio += math.log((births + before) / (births + after))
    log_ratio += math.log(max(_rate_of(new), 1.0) / max(_rate_of(old), 1.0))
    if log_ratio > -math.inf:
        try_edit(state, state.size - kept, added, draw_bar(walker, log_ratio))


@inline
def _birth_weight(listed: TermList, term: Ints) -> float:
    share = _ANY_EFFECT / listed.table.first_context * (packed.size_of(term) == 1)
    return float(weight_of(listed, term) + share)


@helper
def birth_or_death(walker: Walker, listed: TermList) -> None:
    """Propose a term's birth, by its weight, or a present term's death, by its rate."""
    count, none, random = len(listed.keys), packed.no_tree(), walker.random
    deaths = _total_rate(walker.state, walker.state.size, 0)
    level = uniform(random) * (deaths + _ANY_EFFECT + listed.cumulative[count])
    if level < deaths:
        term = pick_by_rate(walker)
        if _birth_weight(listed, term) > 0.0:
            replace_term(walker, listed, term, none, math.log(_birth_weight(listed, term)))
        return
    if level <= deaths + _ANY_EFFECT:
        term = main_effect_of(listed.table, below(random, listed.table.first_context))
    else:
        term = draw_term(random, listed, draw_between(random, listed.cumulative, 0, count))[0]
    replace_term(walker, listed, none, term, -math.log(_birth_weight(listed, term)))


@helper
def swap(walker: Walker, listed: TermList) -> None:
    """Propose to swap a term for a listed one that shares a region with it."""
    term = pick_by_rate(walker)
    weight = weight_of(listed, term)
    if weight > 0.0:
        lead = region_at(listed, term, below(walker.random, packed.size_of(term)))
        first, end = listed.starts[2 * lead], listed.starts[2 * lead + 2]
        row = listed.entries[draw_between(walker.random, listed.entry_cumulative, first, end)]
        new, new_weight = draw_term(walker.random, listed, row)
        replace_term(walker, listed, term, new, math.log(weight / new_weight))
