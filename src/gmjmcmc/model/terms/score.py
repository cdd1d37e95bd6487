"""The sampler's log posterior, and the ways in which its model changes.

With X for the terms, P for the inverse covariance beside the fixed columns, R for the diagonal of
the effects' prior precisions and f for the degrees of freedom, a Gaussian trait z has the evidence

    |V|^(-1/2) * |I + X'PX / R|^(-1/2) * (z'Pz - z'PX (X'PX + R)^(-1) X'Pz)^(-f/2).

Any other family has the same determinant from its normal approximation, and the maximum of its
penalised likelihood in place of the last factor: Laplace's approximation, but see `_corrected`.
"""

import math

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.inputs import IMPOSSIBLE, MIN_UNEXPLAINED
from gmjmcmc.model.robust_g import gaussian_robust_g, wald_robust_g
from gmjmcmc.model.terms.idle import has_idle_part, has_near_twin
from gmjmcmc.model.terms.inverse import Inverse, begin_edit, commit, drop_slot
from gmjmcmc.model.terms.prior import ADDITIVE
from gmjmcmc.model.terms.rows import ROUGH, fit_rows, hold_fit
from gmjmcmc.model.terms.space import DISPERSION, MAIN_SIZE, SHARE, TREE_SIZE
from gmjmcmc.model.terms.staging import join_member, stage_term, trait_product
from gmjmcmc.model.terms.state import State, swap_places, whitened_ridge
from gmjmcmc.model.terms.trait import set_trait, trait_squares
from gmjmcmc.model.terms.variants import ROWS

ALWAYS = 0.5 * IMPOSSIBLE  # as a bar: any model with mass passes it
_BENEFIT = 1.0  # taken off the size of the log ratio in the first stage of delayed acceptance
# The most that the first stage counts against an edit. An edit often says one thing in another
# way, which the approximation misjudges where effects are large.
_HARSHEST = 2.0


@helper
def list_terms(state: State, size: int) -> None:
    """Make the model's first terms the state's members."""
    for place in range(size):
        state.members[place] = state.order[place]


@helper
def log_prior(state: State, size: int) -> float:
    """Compute the log prior of the state's members, and leave their counts by class in it."""
    counts, total = state.class_counts, 0.0
    for term_class in range(len(counts)):
        counts[term_class] = 0
    for index in range(size):
        counts[state.classes[state.members[index]]] += 1
    for term_class in range(len(counts)):
        total += state.space.class_priors[term_class, counts[term_class]]
    return IMPOSSIBLE if size - counts[ADDITIVE] > state.space.max_trees else total


@inline
def unexplained_squares(state: State, explained: float) -> float:
    """Give the whitened trait's sum of squares beside terms that explain this much of it."""
    return max(state.squares - explained, MIN_UNEXPLAINED * state.squares)


@inline
def _baseline(state: State) -> float:
    return float(state.space.baselines[state.setting[SHARE], state.setting[DISPERSION]])


@inline
def _cost_of_effects(state: State, size: int, gain: float) -> float:
    """Give what the prior of the effects takes from the gain in log-likelihood."""
    space, inputs = state.space, state.space.inputs
    if space.learns_sizes:
        cost = 0.5 * state.inverse.new_log_determinant
        for term_class in range(len(state.class_counts)):
            count = state.class_counts[term_class]
            if count:
                cost -= 0.5 * count * math.log(whitened_ridge(state, term_class))
        cost -= space.size_priors[0, state.setting[MAIN_SIZE]]
        return float(cost - space.size_priors[1, state.setting[TREE_SIZE]])
    if not (inputs.robust and size):
        return 0.5 * size * inputs.log_rows
    if space.method == ROWS:
        return -wald_robust_g(inputs.rows, size, 2.0 * gain)
    return gain - gaussian_robust_g(inputs, size, max(2.0 * gain / space.freedom, 0.0))


@helper
def _rough_score(state: State, size: int) -> float:
    """Score the edit in hand. That is exact, unless the method is ROWS."""
    space, explained, prior = state.space, state.inverse.new_explained, log_prior(state, size)
    if prior <= IMPOSSIBLE:
        return IMPOSSIBLE
    if space.method == ROWS:
        gain = 0.5 * explained / space.ridge_units[state.setting[SHARE]]
        return float(prior + gain - _cost_of_effects(state, size, gain))
    gain = 0.5 * space.freedom * math.log(state.squares / unexplained_squares(state, explained))
    empty = _baseline(state) + 0.5 * space.freedom * math.log(state.plain_squares / state.squares)
    return prior + empty + gain - _cost_of_effects(state, size, gain)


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
def score_edit(state: State, dropped: int, added: int) -> float:
    """Give the rough score of an edit, in which the first additions replace the last terms."""
    members, kept = state.members, state.size - dropped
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
        if not join_member(state, state.inverse, kept + index, state.trait, state.setting[SHARE]):
            return IMPOSSIBLE
    return _rough_score(state, kept + added)


@helper
def _corrected(state: State, dropped: int, size: int, rough: float, bar: float) -> float:
    """Give rough + trust (exact - approximate log-likelihood), both with the background fixed."""
    fit = state.row_fit
    begin_without(state, fit.plain, dropped, size - state.size + dropped)
    for index in range(state.size - dropped, size):
        if not join_member(state, fit.plain, index, fit.plain_trait, 0):
            return IMPOSSIBLE
    level = (
        0.5 * fit.plain.new_explained / fit.model.noise + fit.model.null_value - _baseline(state)
    )
    trust = fit.model.trust if state.setting[SHARE] else 1.0
    exact = fit_rows(state, state.size - dropped, size, ROUGH, level + (bar - rough) / trust)
    return float(rough + trust * (exact - level))


@inline
def _delayed_score(state: State, dropped: int, added: int, rough: float, bar: float) -> float:
    """Score an edit by delayed acceptance (Christen and Fox 2005), which skips most exact fits.

    For an approximate log ratio d, stage one has d1 = sign(d) clip(|d| - 1, 0, 2), so that a poor
    approximation cannot shut the chain in. Stage two has the exact log ratio less d1.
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
    """Replace the last terms by the first additions, if the result scores above the bar."""
    members, kept = state.members, state.size - dropped
    score = rough = score_edit(state, dropped, added)
    if state.space.method == ROWS and rough > ALWAYS:
        score = _delayed_score(state, dropped, added, rough, bar)
    if not score > max(bar, ALWAYS):
        return False
    for index in range(added):  # seldom reached, so it comes last
        term = load(state.additions, (index, 0))
        is_tree = state.max_leaves > 1 and not is_product(term)
        if (is_tree and has_idle_part(state, members[kept + index], term)) or has_near_twin(
            state, kept + index
        ):
            return False
    for index in range(added):
        swap_places(state, kept + index, state.size + index)
    state.size = kept + added
    _accept(state, score, rough)
    return True


@helper
def try_setting(state: State, which: int, value: int, bar: float) -> None:
    """Change one setting, if that scores above the bar. It fits the terms afresh."""
    old_value, old_squares, is_possible = state.setting[which], state.squares, True
    state.setting[which] = value
    share = state.setting[SHARE]
    state.squares = trait_squares(state.trait, state.space, share)
    list_terms(state, state.size)
    begin_without(state, state.inverse, state.size, 0)
    for index in range(state.size):
        is_possible = is_possible and join_member(state, state.inverse, index, state.trait, share)
    score = rough = _rough_score(state, state.size) if is_possible else IMPOSSIBLE
    if state.space.method == ROWS and rough > ALWAYS:
        score = _corrected(state, state.size, state.size, rough, bar)
    if score > max(bar, ALWAYS):
        _accept(state, score, rough)
    else:
        state.setting[which], state.squares = old_value, old_squares


@helper
def refit(state: State) -> None:
    """Build the inverse afresh, without the rounding errors of its updates."""
    try_setting(state, SHARE, state.setting[SHARE], ALWAYS)


@helper
def change_trait(state: State, values: Float1) -> None:
    """Give a state new values of a Gaussian trait. Its inverse stays as it is."""
    space, inverse, share = state.space, state.inverse, state.setting[SHARE]
    set_trait(state.trait, space, values)
    state.plain_squares = trait_squares(state.trait, space, 0)
    state.squares, inverse.explained = trait_squares(state.trait, space, share), 0.0
    list_terms(state, state.size)
    for place in range(state.size):
        state.deviates[place] = trait_product(state, state.order[place], state.trait, share)
    for place in range(state.size):
        slot, effect = state.order[place], 0.0
        for other in range(state.size):
            effect += inverse.matrix[slot, state.order[other]] * state.deviates[other]
        inverse.effects[slot] = effect
        inverse.explained += effect * state.deviates[place]
    begin_without(state, inverse, 0, 0)
    state.score = state.rough_score = _rough_score(state, state.size)
    state.work += space.inputs.rows * len(state.weighted) // 16 + state.size**2


@helper
def start_state(state: State, values: Float1) -> None:
    """Score a state that has no terms yet, with these values as its trait."""
    change_trait(state, values)
    if state.space.method == ROWS:
        set_trait(state.row_fit.plain_trait, state.space, state.row_fit.model.plain_trait)
        refit(state)
