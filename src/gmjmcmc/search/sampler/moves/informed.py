"""Moves that redraw one term, or its absence, from the screen's weights.

A visit holds one term, or none, and leaves the other terms alone: they are its context. A move
first draws a base tree and a window of leaves that the held term x could have come from, with the
chance a(x). It then draws y in proportion to a(y) w(y), among the base's extensions by a leaf of
the window and one plain option: the base itself, or no term. Here w is the screen's approximate
posterior, and a includes the chance of the context. The proposal ratio is w(x) / w(y), so with
exact weights this would be a Gibbs step.
"""

import math

from gmjmcmc.jit.intrinsics import lane_sum, load, lowest_bit, popcount, splat
from gmjmcmc.jit.maths import exp, largest_lane
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product, single_contrast
from gmjmcmc.model.terms.contrast_table import is_count, leaves_of
from gmjmcmc.model.terms.score import ALWAYS, score_edit
from gmjmcmc.model.terms.state import term_at
from gmjmcmc.search.sampler.screen import NO_WEIGHT, Screen, weigh_additive, weigh_extensions
from gmjmcmc.search.sampler.walker import Walker, offer, pick_term, propose

_HOLDING = 0.75  # the chance that a visit takes up a term, and not the room for a new one
_FLOOR = -200.0  # where the vector exp clips its argument
_STRONG = 4.0  # the log weight from which the screen's error is corrected by exact scores
_STAY = -1  # the row of the option that is no extension


@helper
def begin_visit(walker: Walker) -> int:
    """Choose the context, which is then the model's first terms, and return its size."""
    if walker.state.size and uniform(walker.random) < _HOLDING:
        pick_term(walker, 0)
        return walker.state.size - 1
    return walker.state.size


@inline
def held_term(walker: Walker) -> Ints:
    """Give the term that the visit holds beside its context, or no tree."""
    size = walker.screen.size
    return term_at(walker.state, size) if walker.state.size > size else packed.no_tree()


@inline
def _log_holding(screen: Screen) -> float:
    """Give log P(context | the model has one more term) / P(context | it has no more)."""
    return math.log(_HOLDING / (screen.size + 1) / (1.0 - _HOLDING if screen.size else 1.0))


@helper
def _best_option(screen: Screen, rows: int) -> tuple[int, int]:
    best_row, best_start, top = 0, 0, 2.0 * NO_WEIGHT
    for row in range(rows):
        for start in range(0, screen.width, LANES):
            if load(screen.weights, (row, start)) > top:
                best_row, best_start, top = (
                    row,
                    start,
                    largest_lane(load(screen.weights, (row, start))),
                )
    return best_row, best_start + lowest_bit(load(screen.weights, (best_row, best_start)) == top)


@helper
def _draw_option(walker: Walker, rows: int, stay: float, top: float) -> tuple[int, int]:
    """Draw a row and a place by their log weights, or _STAY by ``stay``. ``top`` is the largest."""
    weights, width, total = walker.screen.weights, walker.screen.width, splat(0.0)
    for row in range(rows):
        for start in range(0, width, LANES):
            total += exp(load(weights, (row, start)) - top)
    own = math.exp(max(stay - top, _FLOOR))
    left = uniform(walker.random) * (lane_sum(total) + own) - own
    for row in range(rows if left > 0.0 else 0):
        for start in range(0, width, LANES):
            part = exp(load(weights, (row, start)) - top)
            for lane in range(LANES if left <= lane_sum(part) else 0):
                if left <= part[lane]:
                    return row, start + lane
                left -= part[lane]
            left -= lane_sum(part)
    return _STAY, 0


@inline
def _row_of(term: Ints, lane: int) -> int:
    """Give the screen's row of a term, as the extension of the term without this lane."""
    if is_product(term):
        return 1
    links, lower = term[lane] & packed.LINKS, (1 << lane) - 1
    return int(2 * (links & lower | links >> 1 & ~lower) + (term[lane] & packed.NEGATED != 0))


@inline
def _extension(screen: Screen, base: Ints, window: int, row: int, place: int) -> Ints:
    item = window + place * screen.windows
    if packed.size_of(base) == 0 and row == 1:
        return single_contrast(item)
    return packed.attach(base, packed.leaf_lane(item, row & 1 == 1), row >> 1)


@helper
def _exact_score(walker: Walker, term: Ints) -> float:
    offer(walker.state, 0, term)
    dropped = walker.state.size - walker.screen.size
    return score_edit(walker.state, dropped, int(packed.size_of(term) > 0))


@inline
def _stay_weight(walker: Walker, plain: Ints, stay: float, best: Ints, peak: float) -> float:
    """Set the plain option's log weight, so that its gap to the best extension is that in score.

    The screen errs by a share of a term's gain. For a strong term that would trap the chain.
    """
    if max(stay, peak) < _STRONG or abs(stay - peak) > _STRONG + 0.5 * max(stay, peak):
        return stay
    difference = _exact_score(walker, plain) - _exact_score(walker, best)
    return peak + difference if abs(difference) < -ALWAYS else stay


@helper
def _redraw(walker: Walker, base: Ints, window: int, lane: int, plain: Ints, odds: float) -> None:
    """Choose among the base's extensions and ``plain``, which is the base or no term.

    The held term is the extension by its ``lane``, or for -1 the plain one. ``odds`` is how much
    likelier that is to have drawn this base and window, as a logarithm.
    """
    screen, state, term = walker.screen, walker.state, held_term(walker)
    rows, stay = 2 << packed.size_of(base), weigh_extensions(screen, state, base, window)
    if packed.size_of(base) == 0:
        weigh_additive(screen, state, window)
    if packed.size_of(plain) == 0:
        stay, odds = 0.0, odds - _log_holding(screen)
    row, place = _best_option(screen, rows)
    peak = screen.weights[row, place]
    if peak > NO_WEIGHT:
        stay = _stay_weight(walker, plain, stay, _extension(screen, base, window, row, place), peak)
    stay += odds
    top = max(peak, stay)
    row, place = _draw_option(walker, rows, stay, top)
    old_row, old_place, old_weight = _STAY, 0, stay
    if lane >= 0:
        old_row, old_place = _row_of(term, lane), packed.column_at(term, lane) // screen.windows
        old_weight = screen.weights[old_row, old_place]
    weight, new = stay, plain
    if row != _STAY:
        weight, new = screen.weights[row, place], _extension(screen, base, window, row, place)
    if (row != old_row or place != old_place) and min(weight, old_weight) > 0.5 * NO_WEIGHT:
        log_ratio = max(old_weight - top, _FLOOR) - max(weight - top, _FLOOR)
        log_ratio += odds * (int(row == _STAY) - int(old_row == _STAY))
        propose(walker, state.size - screen.size, new, log_ratio)


@helper
def regrow(walker: Walker) -> None:
    """Add, drop or replace one leaf. With a base of no leaves, that is a whole main effect."""
    term, windows, random = held_term(walker), walker.screen.windows, walker.random
    if is_product(term) and not is_count(walker.state.space.contrasts, term):
        return
    base, lane, window = term, -1, below(random, windows)
    if below(random, 2):
        if packed.size_of(term) == 0:
            return
        lane = below(random, packed.size_of(term))
        base = packed.subtree(term, packed.lanes_of(term) ^ 1 << lane)
        window = packed.column_at(term, lane) % windows
    if not is_product(base) and packed.size_of(base) < walker.state.max_leaves:
        _redraw(walker, base, window, lane, base, math.log((packed.size_of(base) + 1) / windows))


@helper
def _anchor_chance(walker: Walker, anchor: int) -> float:
    size, uniformly = walker.screen.size, 1.0 / walker.state.space.inputs.leaves
    chance = 0.0
    for place in range(size):
        leaves = leaves_of(walker.state.space.contrasts, term_at(walker.state, place))
        chance += popcount(packed.lanes_reading(leaves, anchor)) / (packed.size_of(leaves) * size)
    return 0.5 * (chance + uniformly) if size else uniformly


@helper
def add_or_drop_pair(walker: Walker) -> None:
    """Add, drop or change a tree of two leaves, whose anchor is often a leaf of the context."""
    term, screen, random = held_term(walker), walker.screen, walker.random
    if walker.state.max_leaves < 2 or is_product(term) or packed.size_of(term) not in (0, 2):
        return
    lane, window = -1, below(random, screen.windows)
    anchor = below(random, walker.state.space.inputs.leaves)
    if screen.size and below(random, 2):
        context = term_at(walker.state, below(random, screen.size))
        leaves = leaves_of(walker.state.space.contrasts, context)
        anchor = packed.column_at(leaves, below(random, packed.size_of(leaves)))
    base = packed.single_leaf(anchor)
    if packed.size_of(term):
        lane = below(random, 2)
        base, window = (
            packed.subtree(term, 2 >> lane),
            packed.column_at(term, lane) % screen.windows,
        )
    chance = _anchor_chance(walker, packed.column_at(base, 0))
    _redraw(walker, base, window, lane, packed.no_tree(), math.log(2.0 * chance / screen.windows))
