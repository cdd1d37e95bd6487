"""The fit of a set of terms: residuals, effects, and shares of the variance."""

from gmjmcmc.jit.intrinsics import load, select, splat, store
from gmjmcmc.jit.maths import inverse_diagonal, solve
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.model.coefficients import ESTIMATE, RIDGE, SEPARATED, SEPARATED_VARIANCE, VARIANCE
from gmjmcmc.model.gaussian import factorise
from gmjmcmc.model.glm.information import variance_of
from gmjmcmc.model.inputs import MIN_UNEXPLAINED
from gmjmcmc.model.terms.newton import fit_with_ridge, newton_residuals
from gmjmcmc.model.terms.score import list_terms
from gmjmcmc.model.terms.state import SLOTS, State

EXPLAINED = 3  # after the columns of model/coefficients.py: a term's share of the variance


@helper
def _least_squares(state: State, size: int) -> float:
    """Leave the coefficients for the trait at length 1, and return the residual sum of squares."""
    space, scorer = state.space, state.scorer
    length, coefficients = space.lengths[state.share, state.scale], scorer.newton.coefficients
    list_terms(state, size)
    factorise(space.inputs, scorer.factor, state.columns, scorer.members, size)
    for index in range(size):
        coefficients[index] = state.columns.response_products[scorer.members[index]] * length
    solve(scorer.factor.lower, scorer.factor.inverse_pivots, coefficients, size)
    return float(max(scorer.factor.unexplained[size], MIN_UNEXPLAINED) * length * length)


@inline
def _subtract_features(state: State, size: int) -> None:
    space, fit, members = state.space, state.scorer.newton, state.scorer.members
    width = state.width if state.share else space.plain_width
    for start in range(0, width, LANES):
        sums = load(space.trait_sums, (state.scale, start))
        for index in range(size):
            sums -= load(state.sums, (members[index], start)) * fit.coefficients[index]
        store(state.weighted, start, sums * load(space.shrinkage, (state.share, start)))
    rows, weights = space.by_feature, state.weighted
    for first in range(len(space.trait_norms) // 4 * 4, width, 4):
        for start in range(0, space.inputs.rows, LANES):
            values = load(fit.residuals, start)
            for offset in range(4):
                values -= load(rows, (first + offset, start)) * weights[first + offset]
            store(fit.residuals, start, values)
    state.work += space.inputs.rows * (width + size) // 10


@helper
def compute_residuals(state: State, size: int) -> float:
    """Leave the first terms' residuals, times the inverse covariance, in the Newton state.

    Returns the rows times the variance of such a residual, which scales a score test.
    """
    space, fit, bits = state.space, state.scorer.newton, state.columns.bits
    if space.inputs.needs_newton:
        list_terms(state, size)
        newton_residuals(state, size)
        total = 1e-3
        for row in range(space.inputs.rows):
            total += fit.weights[row]
        state.work += space.inputs.rows * (4 + size // 4)
        return total
    squares = _least_squares(state, size)
    for start in range(0, space.inputs.rows, LANES):
        residuals = load(space.by_feature, (state.scale, start))
        for index in range(size):
            slot, effect = state.order[index], splat(fit.coefficients[index])
            residuals -= select(bits[slot, start >> 6] >> (start & 63), effect, 0.0)
            residuals -= select(bits[slot + SLOTS, start >> 6] >> (start & 63), effect, 0.0)
        store(fit.residuals, start, residuals)
    _subtract_features(state, size)
    return squares


@helper
def noise_share(state: State) -> float:
    """Of the trait's variance beside the covariates, by least squares in any family."""
    inputs = state.space.inputs
    freedom = inputs.rows - inputs.fixed
    return _least_squares(state, state.size) * freedom / (freedom - state.size)


@inline
def _explained_by(state: State, place: int) -> float:
    """A term's covariance with the sum of all terms, so that the shares add up."""
    coefficients, slot, total = state.scorer.newton.coefficients, state.order[place], 0.0
    first = len(state.space.trait_norms)
    for index in range(state.size):
        other = state.order[index]
        product = state.columns.overlaps[slot, other]
        for feature in range(first, first + state.space.inputs.fixed):
            product -= state.sums[slot, feature] * state.sums[other, feature]
        total += product * coefficients[index]
    return float(total * coefficients[place])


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


@helper
def estimate_effects(state: State, effects: Float2, first: int) -> None:
    """Write a row for each term, from the row ``first`` on."""
    inputs, factor, fit = state.space.inputs, state.scorer.factor, state.scorer.newton
    size, norm = state.size, state.space.trait_norms[state.scale]
    noise = _least_squares(state, size) / (inputs.rows - inputs.fixed - size)
    for place in range(size):
        variance = inverse_diagonal(
            factor.lower, factor.inverse_pivots, fit.system.step, size, place
        )
        effects[first + place, ESTIMATE] = fit.coefficients[place] * norm
        effects[first + place, VARIANCE] = variance * noise * norm * norm
        effects[first + place, SEPARATED] = False
        effects[first + place, EXPLAINED] = _explained_by(state, place) - noise
    state.work += size**3
    if inputs.needs_newton:
        _newton_effects(state, effects, first)
