"""The fit of a set of terms: residuals, effects, and shares of the variance."""

from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.model.coefficients import ESTIMATE, RIDGE, SEPARATED, SEPARATED_VARIANCE, VARIANCE
from gmjmcmc.model.glm.information import variance_of
from gmjmcmc.model.inputs import IMPOSSIBLE, MIN_UNEXPLAINED
from gmjmcmc.model.terms.newton import fit_with_ridge, newton_residuals
from gmjmcmc.model.terms.rows import FINE, curvature_ratio, fit_rows, plain_unit
from gmjmcmc.model.terms.score import begin_without, information_of, list_terms, trait_of
from gmjmcmc.model.terms.staging import add_term_to
from gmjmcmc.model.terms.state import State
from gmjmcmc.model.terms.variants import CELLS, ROWS

EXPLAINED = 3  # after the columns of model/coefficients.py: a term's share of the variance
_PRIOR_SHARE = 0.1  # of a term's information, above which the data alone do not bound its effect


@inline
def _length(state: State) -> float:
    """Turns the inverse's effects into those on the trait at length 1."""
    return float(state.space.lengths[state.share, trait_of(state)])


@inline
def _subtract_features(state: State, size: int) -> None:
    space, residuals, effects = (
        state.space,
        state.scorer.newton.residuals,
        state.inverse.new_effects,
    )
    width, length = state.width if state.share else space.plain_width, _length(state)
    for start in range(0, width, LANES):
        sums = load(space.trait_sums, (trait_of(state), start))
        for place in range(size):
            slot = state.order[place]
            sums -= load(state.sums, (slot, start)) * (effects[slot] * length)
        store(state.weighted, start, sums * load(space.shrinkage, (state.share, start)))
    rows, weights = space.by_feature, state.weighted
    for first in range(len(space.trait_norms) // 4 * 4, width, 4):
        for start in range(0, space.inputs.rows, LANES):
            values = load(residuals, start)
            for offset in range(4):
                values -= load(rows, (first + offset, start)) * weights[first + offset]
            store(residuals, start, values)
    state.work += space.inputs.rows * (width + size) // 16


@inline
def _cell_residuals(state: State, size: int) -> float:
    newton_residuals(state, size)
    total = 1e-3
    for row in range(state.space.inputs.rows):
        total += state.scorer.newton.weights[row]
    state.work += state.space.inputs.rows * (4 + size // 4)
    return total


@helper
def compute_residuals(state: State, size: int) -> float:
    """Leave the first terms' residuals, times the inverse covariance, in the Newton state.

    Returns the rows times the variance of such a residual, which scales a score test.
    """
    space, residuals, length = state.space, state.scorer.newton.residuals, _length(state)
    list_terms(state, size)
    if space.method == CELLS:
        return _cell_residuals(state, size)
    begin_without(state, state.inverse, state.size - size, 0)
    for start in range(0, len(space.weights), LANES):
        store(residuals, start, load(space.weights, start) * 0.0)
    for place in range(size):
        slot = state.order[place]
        add_term_to(state, slot, state.inverse.new_effects[slot] * length, residuals)
    for start in range(0, len(space.weights), LANES):
        fitted = load(residuals, start) * load(space.weights, start)
        store(residuals, start, load(space.by_feature, (trait_of(state), start)) - fitted)
    _subtract_features(state, size)
    if space.method == ROWS:
        return space.inputs.rows * length * length / information_of(state, state.share, 0)
    return float(max(state.inverse.new_unexplained, MIN_UNEXPLAINED) * length * length)


@inline
def _residual_variance(state: State) -> float:
    """Of a whitened row, for the trait at length 1."""
    inputs, unexplained = state.space.inputs, max(state.inverse.unexplained, MIN_UNEXPLAINED)
    return float(unexplained * _length(state) ** 2 / (inputs.rows - inputs.fixed - state.size))


@helper
def noise_share(state: State) -> float:
    """Of the trait's variance beside the covariates, by least squares in any family."""
    space = state.space
    freedom = space.inputs.rows - space.inputs.fixed
    return float(_residual_variance(state) * freedom / space.inflations[state.share])


@inline
def _explained_by(state: State, slot: int) -> float:
    """A term's covariance with the sum of all terms, so that the shares add up."""
    effects, first, total = state.inverse.effects, len(state.space.trait_norms), 0.0
    for place in range(state.size):
        other = state.order[place]
        product = state.columns.overlaps[slot, other]
        for feature in range(first, first + state.space.inputs.fixed):
            product -= state.sums[slot, feature] * state.sums[other, feature]
        total += product * effects[other]
    return float(total * effects[slot] * _length(state) ** 2)


@inline
def _newton_effects(state: State, effects: Float2, first: int) -> None:
    fixed, fit = state.space.inputs.fixed, state.scorer.newton
    next_additive, next_tree = fixed, fixed + fit_with_ridge(state, state.size, RIDGE)
    for place in range(state.size):
        is_additive = state.classes[state.order[place]] == ADDITIVE
        row = next_additive if is_additive else next_tree
        next_additive, next_tree = next_additive + is_additive, next_tree + (not is_additive)
        variance = variance_of(fit.system, fixed + state.size, row)
        effects[first + place, ESTIMATE] = fit.coefficients[row]
        effects[first + place, VARIANCE] = variance
        effects[first + place, SEPARATED] = variance > SEPARATED_VARIANCE


@inline
def _row_effects(state: State, effects: Float2, first: int) -> None:
    """The approximation's, corrected as the score is."""
    fit = state.row_fit
    begin_without(state, fit.plain, 0, 0)
    fit_rows(state, state.size, state.size, FINE, IMPOSSIBLE)
    trust = fit.model.trust if state.share else 1.0
    noise = fit.model.noise * state.space.inflations[state.share]
    for place in range(state.size):
        slot = state.order[place]
        correction = fit.effects[slot] - fit.plain.effects[slot] * plain_unit(state)
        variance = state.inverse.matrix[slot, slot] * noise / curvature_ratio(state, slot) ** trust
        effects[first + place, ESTIMATE] += trust * correction
        effects[first + place, VARIANCE] = variance
        effects[first + place, SEPARATED] = variance * fit.model.ridge > _PRIOR_SHARE


@helper
def estimate_effects(state: State, effects: Float2, first: int) -> None:
    """Write a row for each term, from the row ``first`` on."""
    space, inverse, noise = state.space, state.inverse, _residual_variance(state)
    norm = space.trait_norms[trait_of(state)]
    for place in range(state.size):
        slot = state.order[place]
        effects[first + place, ESTIMATE] = inverse.effects[slot] * _length(state) * norm
        effects[first + place, VARIANCE] = inverse.matrix[slot, slot] * noise * norm * norm
        effects[first + place, SEPARATED] = False
        effects[first + place, EXPLAINED] = _explained_by(state, slot) - noise
    state.work += 2 * state.size**2
    list_terms(state, state.size)
    if space.method == CELLS:
        _newton_effects(state, effects, first)
    elif space.method == ROWS:
        _row_effects(state, effects, first)
