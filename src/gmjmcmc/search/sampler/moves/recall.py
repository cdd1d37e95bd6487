"""Births, deaths and swaps of terms from the list of those that have looked promising.

A window of the screen seldom holds a given marker of a large genome. The list proposes each term
about as often as the posterior holds it, so its moves cost little and are mostly accepted. A tree
often stands in for main effects. So where it leaves a region, one may be born there, and where it
enters a region, one may die.
"""

import math

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import place_of, swap_places, term_at
from gmjmcmc.search.sampler.term_list import TermList, draw_between, region_at, weight_of
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer, pick_term

_LOG_2 = math.log(2.0)


@helper
def _own_region(listed: TermList, term: Ints, lane: int, other: Ints) -> int:
    """A lane's region, or -1 if an earlier lane or the other term has it too."""
    lead = region_at(listed, term, lane)
    for earlier in range(lane):
        lead = -1 if region_at(listed, term, earlier) == lead else lead
    for each in range(packed.size_of(other)):
        lead = -1 if region_at(listed, other, each) == lead else lead
    return lead


@helper
def _main_effects_in(walker: Walker, listed: TermList, lead: int, end: int) -> tuple[int, int]:
    """Their number among the model's first terms, and the place of a random one."""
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
def _leave(walker: Walker, listed: TermList, lead: int, kept: int, added: int) -> tuple[int, float]:
    """Perhaps offer a main effect. Returns 1 if so, and the log ratio of the way back to this."""
    present, total = _main_effects_in(walker, listed, lead, kept)[0], _main_weight(listed, lead)
    if total == 0.0 or below(walker.random, 2):
        return 0, _LOG_2 * (int(total > 0.0) - int(present > 0))
    first, end = listed.starts[2 * lead], listed.starts[2 * lead + 1]
    row = listed.entries[draw_between(walker.random, listed.entry_cumulative, first, end)]
    offer(walker.state, added, load(listed.terms, (row, 0)))
    return 1, math.log(total / (listed.weights[row] * (present + 1)))


@inline
def _enter(walker: Walker, listed: TermList, lead: int, kept: int) -> tuple[int, float]:
    """Perhaps move a main effect out of the kept terms. It returns the like."""
    (present, place), total = (
        _main_effects_in(walker, listed, lead, kept),
        _main_weight(listed, lead),
    )
    if present == 0 or below(walker.random, 2):
        return 0, _LOG_2 * (int(present > 0) - int(total > 0.0))
    weight = weight_of(listed, term_at(walker.state, place))
    swap_places(walker.state, place, kept - 1)
    return 1, math.log(weight * present / total) if weight > 0.0 else -math.inf


@helper
def _replace(walker: Walker, listed: TermList, old: Ints, new: Ints, log_ratio: float) -> None:
    """The old term is the model's last. Either may be none, and then the rate counts the list."""
    state, sizes = walker.state, (packed.size_of(old), packed.size_of(new))
    if max(sizes) > state.max_leaves or (sizes[1] > 0 and place_of(state, new) >= 0):
        return
    kept, added, has_tree = state.size - int(sizes[0] > 0), int(sizes[1] > 0), max(sizes) > 1
    offer(state, 0, new)
    for lane in range(sizes[0] if has_tree else 0):
        lead = _own_region(listed, old, lane, new)
        if lead >= 0:
            count, change = _leave(walker, listed, lead, kept, added)
            added, log_ratio = added + count, log_ratio + change
    for lane in range(sizes[1] if has_tree else 0):
        lead = _own_region(listed, new, lane, old)
        if lead >= 0:
            count, change = _enter(walker, listed, lead, kept)
            kept, log_ratio = kept - count, log_ratio + change
    births = listed.cumulative[len(listed.keys)] if min(sizes) == 0 else 0.0
    log_ratio += math.log((births + state.size) / (births + kept + added))
    if log_ratio > -math.inf:
        try_edit(state, state.size - kept, added, draw_bar(walker, log_ratio))


@helper
def _birth_or_death(walker: Walker, listed: TermList) -> None:
    """Each listed term is born at the rate of its weight, and each term of the model dies at 1."""
    count, size, none = len(listed.keys), walker.state.size, packed.no_tree()
    if uniform(walker.random) * (listed.cumulative[count] + size) < size:
        term = pick_term(walker, 0)
        weight = weight_of(listed, term)
        if weight > 0.0:
            _replace(walker, listed, term, none, math.log(weight))
        return
    row = draw_between(walker.random, listed.cumulative, 0, count)
    _replace(walker, listed, none, load(listed.terms, (row, 0)), -math.log(listed.weights[row]))


@helper
def _swap(walker: Walker, listed: TermList) -> None:
    """For another term that shares a region with it."""
    term = pick_term(walker, 0)
    weight = weight_of(listed, term)
    if weight > 0.0:
        lead = region_at(listed, term, below(walker.random, packed.size_of(term)))
        first, end = listed.starts[2 * lead], listed.starts[2 * lead + 2]
        row = listed.entries[draw_between(walker.random, listed.entry_cumulative, first, end)]
        new = load(listed.terms, (row, 0))
        _replace(walker, listed, term, new, math.log(weight / listed.weights[row]))


@helper
def recall_terms(walker: Walker, listed: TermList) -> None:
    """A fixed number of rounds, which grows with the list's weight."""
    for _ in range(listed.rounds if len(listed.keys) else 0):
        _birth_or_death(walker, listed)
        if walker.state.size:
            _swap(walker, listed)
