"""The sampler's log posterior, and the one way in which its model changes."""

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.model.gaussian import factorise, gaussian_log_bayes_factor
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.terms.idle import has_idle_part
from gmjmcmc.model.terms.newton import newton_log_bayes_factor
from gmjmcmc.model.terms.state import State, stage_term, swap_places, weigh_term

ALWAYS = 0.5 * IMPOSSIBLE  # as a bar: any model with mass passes it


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


@helper
def _log_posterior(state: State, size: int, bar: float) -> float:
    """Of the scorer's members, relative to no terms, no background and the first scale."""
    space, inputs, scorer = state.space, state.space.inputs, state.scorer
    prior = log_prior(state, size)
    state.work += 150 + size * (size - min(scorer.factor.size, size - 1)) * size // 2
    if prior <= IMPOSSIBLE or not factorise(
        inputs, scorer.factor, state.columns, scorer.members, size
    ):
        return IMPOSSIBLE
    if inputs.needs_newton:
        return prior + newton_log_bayes_factor(state, size, bar - prior)
    factor = gaussian_log_bayes_factor(inputs, size, scorer.factor.unexplained[size])
    return float(prior + factor + space.baselines[state.share, state.scale])


@helper
def score_edit(state: State, dropped: int, added: int, bar: float) -> float:
    """With the first additions in place of the last terms. Below the bar it may be rough."""
    members, kept = state.scorer.members, state.size - dropped
    if kept + added > state.space.max_terms:
        return IMPOSSIBLE
    list_terms(state, kept)
    for index in range(added):
        members[kept + index] = state.order[state.size + index]
        source = state.order[kept + index] if index < dropped else -1
        if not stage_term(state, members, kept + index, load(state.additions, (index, 0)), source):
            return IMPOSSIBLE
    return _log_posterior(state, kept + added, bar)


@helper
def try_edit(state: State, dropped: int, added: int, bar: float) -> bool:
    """Make that edit, if the result scores above the bar."""
    members, kept = state.scorer.members, state.size - dropped
    score = score_edit(state, dropped, added, bar)
    if not score > max(bar, ALWAYS):
        return False
    for index in range(added if state.max_leaves > 1 else 0):  # seldom reached, so it comes last
        if has_idle_part(state, members[kept + index], load(state.additions, (index, 0))):
            return False
    for index in range(added):
        swap_places(state, kept + index, state.size + index)
    state.size, state.score = kept + added, score
    return True


@helper
def _weigh_model(state: State, share: int, scale: int) -> None:
    state.share, state.scale = share, scale
    list_terms(state, state.size)
    for place in range(state.size):
        weigh_term(state, state.scorer.members, place)


@helper
def try_setting(state: State, share: int, scale: int, bar: float) -> bool:
    """Go to another share of the background and another scale, if that scores above the bar."""
    old_share, old_scale = state.share, state.scale
    _weigh_model(state, share, scale)
    if try_edit(state, 0, 0, bar):
        return True
    _weigh_model(state, old_share, old_scale)
    return False
