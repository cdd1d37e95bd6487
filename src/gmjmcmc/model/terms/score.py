"""The sampler's log posterior, and the one way in which its model changes."""

import math

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.model.gaussian import gaussian_log_bayes_factor
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.robust_g import wald_robust_g
from gmjmcmc.model.terms.idle import has_idle_part, has_near_twin
from gmjmcmc.model.terms.inverse import Inverse, begin_edit, commit, drop_slot
from gmjmcmc.model.terms.newton import newton_log_bayes_factor
from gmjmcmc.model.terms.rows import ROUGH, fit_rows, hold_fit
from gmjmcmc.model.terms.staging import join_member, stage_term
from gmjmcmc.model.terms.state import State, swap_places
from gmjmcmc.model.terms.variants import CELLS, ROWS

ALWAYS = 0.5 * IMPOSSIBLE  # as a bar: any model with mass passes it
_BENEFIT, _HARSHEST = 1.0, 6.0  # the first stage's benefit of the doubt, and its limit


@helper
def list_terms(state: State, size: int) -> None:
    """Make the model's first terms the scorer's members."""
    for place in range(size):
        state.scorer.members[place] = state.order[place]


@helper
def log_prior(state: State, size: int) -> float:
    """Of the scorer's members. It leaves their counts by class in the state."""
    counts, total = state.class_counts, 0.0
    for term_class in range(len(counts)):
        counts[term_class] = 0
    for index in range(size):
        counts[state.classes[state.scorer.members[index]]] += 1
    for term_class in range(len(counts)):
        total += state.space.class_priors[term_class, counts[term_class]]
    return IMPOSSIBLE if size - counts[ADDITIVE] > state.space.max_trees else total


@inline
def trait_of(state: State) -> int:
    """The feature that holds the trait on the state's scale."""
    return int(state.space.traits[state.scale])


@inline
def information_of(state: State, share: int, trait: int) -> float:
    """In the normal approximation, twice the log-likelihood that a perfect fit would gain."""
    space = state.space
    length = space.trait_norms[trait] * space.lengths[share, trait]
    return float(length * length / (state.row_fit.model.noise * space.inflations[share]))


@inline
def _cost_of_effects(state: State, size: int, gain: float) -> float:
    inputs = state.space.inputs
    if inputs.robust and size:
        return -wald_robust_g(inputs.rows, size, 2.0 * gain)
    return 0.5 * size * inputs.log_rows


@helper
def _rough_score(state: State, size: int, bar: float) -> float:
    """Of the edit in hand. It is the exact one, unless the method is ROWS."""
    space, unexplained = state.space, state.inverse.new_unexplained
    prior = log_prior(state, size)
    if prior <= IMPOSSIBLE:
        return IMPOSSIBLE
    if space.method == CELLS:
        return prior + newton_log_bayes_factor(state, size, bar - prior)
    if space.method == ROWS:
        gain = 0.5 * information_of(state, state.share, 0) * (1.0 - unexplained)
        return prior + gain - _cost_of_effects(state, size, gain)
    factor = gaussian_log_bayes_factor(space.inputs, size, unexplained)
    return float(prior + factor + space.baselines[state.share, state.scale])


@helper
def begin_without(state: State, inverse: Inverse, dropped: int, added: int) -> None:
    """Start an edit that drops the model's last terms. Dropping all of them needs no update."""
    slots = 0
    for place in range(state.size + added):
        slots = max(slots, state.order[place] + 1)
    begin_edit(inverse, dropped == state.size, slots)
    for place in range(state.size - dropped, state.size if dropped < state.size else 0):
        drop_slot(inverse, state.order[place])


@helper
def score_edit(state: State, dropped: int, added: int, bar: float) -> float:
    """With the first additions in place of the last terms. Below the bar it may be rough."""
    members, kept = state.scorer.members, state.size - dropped
    if kept + added > state.space.max_terms:
        return IMPOSSIBLE
    list_terms(state, kept)
    begin_without(state, state.inverse, dropped, added)
    state.work += 100 + 4 * state.size
    for index in range(added):
        members[kept + index] = state.order[state.size + index]
        source = state.order[kept + index] if index < dropped else -1
        if not stage_term(state, members, kept + index, load(state.additions, (index, 0)), source):
            return IMPOSSIBLE
        if not join_member(state, state.inverse, kept + index, state.share, trait_of(state)):
            return IMPOSSIBLE
    return _rough_score(state, kept + added, bar)


@helper
def _corrected(state: State, dropped: int, size: int, rough: float, bar: float) -> float:
    """The rough score, plus what the approximation misses where the background is held fixed."""
    fit = state.row_fit
    begin_without(state, fit.plain, dropped, size - state.size + dropped)
    for index in range(state.size - dropped, size):
        if not join_member(state, fit.plain, index, 0, state.share):
            return IMPOSSIBLE
    approximate = 0.5 * information_of(state, 0, state.share) * (1.0 - fit.plain.new_unexplained)
    level = approximate + fit.model.null_value - state.space.baselines[state.share, state.scale]
    trust = fit.model.trust if state.share else 1.0
    exact = fit_rows(state, state.size - dropped, size, ROUGH, level + (bar - rough) / trust)
    return float(rough + trust * (exact - level))


@inline
def _delayed_score(state: State, dropped: int, added: int, rough: float, bar: float) -> float:
    """Delayed acceptance (Christen and Fox 2005): most proposals never get the exact score.

    The first stage is softened, so that a poor approximation cannot shut the chain in.
    """
    kept = state.size - dropped
    if bar <= ALWAYS:
        return _corrected(state, dropped, kept + added, rough, bar)
    log_ratio = state.score + state.log_uniform - bar
    change = rough - state.rough_score + log_ratio
    first = math.copysign(min(max(abs(change) - _BENEFIT, 0.0), _HARSHEST), change)
    if state.log_uniform > min(first, 0.0):
        return IMPOSSIBLE
    score = _corrected(state, dropped, kept + added, rough, bar)
    second = score - state.score + log_ratio - first
    return score if state.log_uniform < min(first, 0.0) + min(second, 0.0) else IMPOSSIBLE


@inline
def _accept(state: State, score: float, rough: float) -> None:
    commit(state.inverse)
    if state.space.method == ROWS:
        commit(state.row_fit.plain)
        hold_fit(state.row_fit)
    state.score, state.rough_score = score, rough
    state.work += state.inverse.extent**2 * (state.inverse.pending + 1) // 20


@helper
def try_edit(state: State, dropped: int, added: int, bar: float) -> bool:
    """Make that edit, if the result scores above the bar."""
    members, kept = state.scorer.members, state.size - dropped
    score = rough = score_edit(state, dropped, added, bar)
    if state.space.method == ROWS and rough > ALWAYS:
        score = _delayed_score(state, dropped, added, rough, bar)
    if not score > max(bar, ALWAYS):
        return False
    for index in range(added):  # seldom reached, so it comes last
        term = load(state.additions, (index, 0))
        is_idle = state.max_leaves > 1 and has_idle_part(state, members[kept + index], term)
        if is_idle or has_near_twin(state, kept + index):
            return False
    for index in range(added):
        swap_places(state, kept + index, state.size + index)
    state.size = kept + added
    _accept(state, score, rough)
    return True


@helper
def try_setting(state: State, share: int, scale: int, bar: float) -> bool:
    """Go to another share and scale, if that scores above the bar. It fits the terms afresh."""
    old_share, old_scale, is_possible = state.share, state.scale, True
    state.share, state.scale = share, scale
    list_terms(state, state.size)
    begin_without(state, state.inverse, state.size, 0)
    for index in range(state.size):
        is_possible = is_possible and join_member(
            state, state.inverse, index, share, trait_of(state)
        )
    score = rough = _rough_score(state, state.size, bar) if is_possible else IMPOSSIBLE
    if state.space.method == ROWS and rough > ALWAYS:
        score = _corrected(state, state.size, state.size, rough, bar)
    if not score > max(bar, ALWAYS):
        state.share, state.scale = old_share, old_scale
        return False
    _accept(state, score, rough)
    return True
