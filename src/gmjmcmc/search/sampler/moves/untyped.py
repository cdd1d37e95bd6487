"""A shift, birth or death of a term, together with all uncertain calls on its chromosome.

The draws of an untyped row follow the present terms. Where many rows are untyped, any other model
therefore fits them far worse, and no move that keeps them is accepted. This one draws the effects,
compares the two models with those calls summed out, and then draws the calls for the winner.

A new term takes the old one's effect with either sign, or an effect from the prior. Both columns
are centred, so that the intercept still fits. The ratio of a birth of a term with the weight w,
from a list of weight W into a model of k terms, is W / (w (k + 1)).
"""

import math

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below, normal, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.columns import DENSE, add_term_to, fill_column
from gmjmcmc.model.terms.contrast_table import leaves_of
from gmjmcmc.model.terms.prior import NO_CLASS
from gmjmcmc.model.terms.score import ALWAYS, list_terms, log_prior, try_edit
from gmjmcmc.model.terms.state import (
    SLOTS,
    State,
    prior_class,
    swap_places,
    term_at,
    whitened_ridge,
)
from gmjmcmc.model.terms.untyped import add_to_draws, summed_likelihood, take_run
from gmjmcmc.search.sampler.moves.calls import set_draw
from gmjmcmc.search.sampler.moves.effects import draw_fit
from gmjmcmc.search.sampler.moves.shift import shifted
from gmjmcmc.search.sampler.term_list import draw_between, draw_term, weight_of
from gmjmcmc.search.sampler.walker import Walker, pick_term


@helper
def _reads_run(walker: Walker, term: Ints) -> bool:
    """Say whether the run in hand has an entry for any leaf of a term."""
    space, untyped = walker.state.space, walker.untyped
    leaves = leaves_of(space.contrasts, term)
    for entry in range(
        space.unit_starts[untyped.first], space.unit_starts[untyped.first + untyped.count]
    ):
        if packed.lanes_reading(leaves, space.uncertain_leaves[entry]):
            return True
    return False


@inline
def _gather_readers(walker: Walker, dropped: int) -> int:
    """Move the kept terms that read the run to just before the dropped one, and count them."""
    state, count = walker.state, 0
    for place in range(state.size - dropped - 1, -1, -1):
        if _reads_run(walker, term_at(state, place)):
            count += 1
            swap_places(state, place, state.size - dropped - count)
    return count


@inline
def _add_centred(walker: Walker, slot: int, term: Ints, effect: float) -> None:
    """Add a term to the predictor, less its mean over the rows and the run's draws."""
    state, support = walker.state, walker.state.columns.support
    total = (
        support[slot] + support[slot + SLOTS] + add_to_draws(walker.untyped, state, term, effect)
    )
    add_term_to(state, slot, -effect, state.residuals)
    for row in range(state.space.inputs.rows):
        state.residuals[row] += effect * total / state.space.inputs.rows


@inline
def _prior_ratio(state: State, dropped: int, added: int) -> float:
    """Give the log ratio of the terms' priors, with the first free slot in place of the last."""
    list_terms(state, state.size)
    before = log_prior(state, state.size)
    state.members[state.size - dropped] = state.order[state.size]
    return log_prior(state, state.size - dropped + added) - before


@inline
def _compare(walker: Walker, readers: int, old: Ints, new: Ints) -> float:
    """Give the log ratio of the posteriors, and let each model choose its calls."""
    state, untyped, random = walker.state, walker.untyped, walker.random
    dropped, added, free = (
        int(packed.size_of(old) > 0),
        int(packed.size_of(new) > 0),
        state.order[state.size],
    )
    noise, effects = draw_fit(state, random), state.inverse.new_effects
    for row in range(state.space.inputs.rows):
        state.residuals[row] /= state.space.weights[row]
    for place in range(state.size - dropped - readers, state.size):
        add_to_draws(untyped, state, term_at(state, place), effects[state.order[place]])
    log_ratio = _prior_ratio(state, dropped, added) - summed_likelihood(
        untyped, state, random, noise, 0
    )
    if dropped:
        effect = effects[state.order[state.size - 1]]
        _add_centred(walker, state.order[state.size - 1], old, -effect)
        effect *= 2 * below(random, 2) - 1
    else:
        effect = normal(random) * math.sqrt(noise / whitened_ridge(state, state.classes[free]))
    if added:
        _add_centred(walker, free, new, effect)
    return float(log_ratio + summed_likelihood(untyped, state, random, noise, 1))


@helper
def _swap_draws(walker: Walker, which: int) -> None:
    """Exchange the run's draws with those that a model has chosen."""
    state, untyped = walker.state, walker.untyped
    for place in range(untyped.count):
        old = state.draws[untyped.first + place]
        set_draw(state, untyped.first + place, untyped.chosen[which, place])
        untyped.chosen[which, place] = old


@inline
def _begin(walker: Walker, old: Ints, new: Ints) -> bool:
    """Take the run of a random leaf of either term, and stage the new one. Say if that worked."""
    state, free = walker.state, walker.state.order[walker.state.size]
    is_old = packed.size_of(new) == 0 or (packed.size_of(old) > 0 and below(walker.random, 2) == 1)
    leaves = leaves_of(state.space.contrasts, old if is_old else new)
    run = walker.untyped.run_of[
        packed.column_at(leaves, below(walker.random, packed.size_of(leaves)))
    ]
    if run < 0 or (packed.size_of(old) and state.layouts[state.order[state.size - 1]] == DENSE):
        return False
    if packed.size_of(new):
        state.classes[free] = prior_class(state, new)
        if state.classes[free] == NO_CLASS:
            return False
        fill_column(state, free, new)  # its support is judged under the new calls
        if state.layouts[free] == DENSE:
            return False
    take_run(walker.untyped, run)
    return True


@helper
def _try_with_calls(walker: Walker, old: Ints, new: Ints, log_ratio: float) -> None:
    """Propose a new term for the model's last. Either may be none."""
    state, dropped = walker.state, int(packed.size_of(old) > 0)
    if max(packed.size_of(old), packed.size_of(new)) > state.max_leaves or not _begin(
        walker, old, new
    ):
        return
    readers = _gather_readers(walker, dropped)
    for index in range(readers):
        if state.layouts[state.order[state.size - dropped - readers + index]] == DENSE:
            return
    walker.proposals += 1
    is_accepted = _compare(walker, readers, old, new) + log_ratio > math.log(uniform(walker.random))
    last = new if is_accepted else old
    for index in range(readers):
        store(state.additions, (index, 0), term_at(state, state.size - dropped - readers + index))
    store(state.additions, (readers, 0), last)
    _swap_draws(walker, int(is_accepted))
    if not try_edit(state, readers + dropped, readers + int(packed.size_of(last) > 0), ALWAYS):
        _swap_draws(walker, int(is_accepted))


@helper
def move_with_calls(walker: Walker) -> None:
    """Shift a term half of the time, and otherwise propose a birth or a death."""
    state, listed, random, none = walker.state, walker.listed, walker.random, packed.no_tree()
    kind, total = below(random, 4), listed.cumulative[len(listed.keys)]
    if kind == 0 and total > 0.0:
        term, weight = draw_term(
            random, listed, draw_between(random, listed.cumulative, 0, len(listed.keys))
        )
        _try_with_calls(walker, none, term, math.log(total / (weight * (state.size + 1))))
    elif kind == 1 and state.size:
        term = pick_term(walker, 0)
        if weight_of(listed, term) > 0.0:
            _try_with_calls(
                walker, term, none, math.log(weight_of(listed, term) * state.size / total)
            )
    elif kind > 1 and state.size:
        term = pick_term(walker, 0)
        moved = shifted(walker, term)
        if packed.size_of(moved) and prior_class(state, moved) == prior_class(state, term):
            _try_with_calls(walker, term, moved, 0.0)
