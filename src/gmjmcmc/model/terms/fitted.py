"""The fit of a set of terms: residuals, effects, and shares of the variance."""

import math

from gmjmcmc.jit.intrinsics import load, pair_sums, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.columns import ESTIMATE, EXPLAINED, SEPARATED, VARIANCE
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.terms.columns import add_term_to
from gmjmcmc.model.terms.rows import FINE, curvature_ratio, fit_rows
from gmjmcmc.model.terms.score import begin_without, list_terms, unexplained_squares
from gmjmcmc.model.terms.space import DISPERSION, SHARE
from gmjmcmc.model.terms.state import State, ridge_of, whitened_ridge
from gmjmcmc.model.terms.variants import ROWS

_PRIOR_SHARE = 0.1  # of a term's information, above which the data alone do not bound its effect


@helper
def fit_features(state: State, size: int, effects: Float1) -> None:
    """Leave the features' coefficients in ``state.weighted``, given the first terms' effects."""
    for start in range(0, len(state.weighted), LANES):
        sums = load(state.trait.sums, start)
        for place in range(size):
            sums -= load(state.sums, (state.order[place], start)) * effects[state.order[place]]
        shrinkage = load(state.space.shrinkage, (state.setting[SHARE], start))
        store(state.weighted, start, sums * shrinkage)


@inline
def _subtract_background(state: State) -> None:
    vectors, first = state.space.vector_features, state.space.fixed_features.shape[1]
    for row in range(0, state.space.inputs.rows, 4):
        one = two = three = four = splat(0.0)
        for start in range(0, vectors.shape[1], LANES):
            weights = load(state.weighted, first + start)
            one += load(vectors, (row, start)) * weights
            two += load(vectors, (row + 1, start)) * weights
            three += load(vectors, (row + 2, start)) * weights
            four += load(vectors, (row + 3, start)) * weights
        fitted = pair_sums(pair_sums(one, two), pair_sums(three, four))
        fitted = pair_sums(fitted, fitted)
        for lane in range(4):
            state.residuals[row + lane] -= fitted[lane]
    state.work += state.space.inputs.rows * vectors.shape[1] // 16


@helper
def subtract_fit(state: State, size: int, effects: Float1) -> None:
    """Leave the weighted trait, less those terms and features, in ``state.residuals``."""
    space, residuals = state.space, state.residuals
    for start in range(0, len(residuals), LANES):
        store(residuals, start, load(space.weights, start) * 0.0)
    for place in range(size):
        add_term_to(state, state.order[place], effects[state.order[place]], residuals)
    for start in range(0, len(residuals), LANES):
        fitted = load(residuals, start) * load(space.weights, start)
        store(residuals, start, load(state.trait.weighted, (0, start)) - fitted)
    for feature in range(len(space.fixed_columns)):
        for start in range(0, len(residuals), LANES):
            fitted = load(space.fixed_columns, (feature, start)) * state.weighted[feature]
            store(residuals, start, load(residuals, start) - fitted)
    if state.setting[SHARE]:
        _subtract_background(state)
    state.work += space.inputs.rows * (len(space.fixed_columns) + size) // 16


@helper
def compute_residuals(state: State, size: int) -> float:
    """Leave the first terms' residuals, times the inverse covariance, in the state.

    Returns the degrees of freedom times the variance of such a residual, which scales a score test.
    """
    space = state.space
    list_terms(state, size)
    begin_without(state, state.inverse, state.size - size, 0)
    fit_features(state, size, state.inverse.new_effects)
    subtract_fit(state, size, state.inverse.new_effects)
    if space.method == ROWS:
        return float(space.freedom * space.ridge_units[state.setting[SHARE]])
    return unexplained_squares(state, state.inverse.new_explained)


@inline
def _whitened_noise(state: State) -> float:
    """Estimate the variance of a whitened row. Under a flat prior each term uses up one row."""
    space = state.space
    freedom = space.freedom - state.size * (not space.learns_sizes)
    return unexplained_squares(state, state.inverse.explained) / freedom


@helper
def noise_variance(state: State) -> float:
    """Estimate the variance of a row of weight 1, beside the terms and the background."""
    return float(_whitened_noise(state) / state.space.inflations[state.setting[SHARE]])


@inline
def _explained_by(state: State, slot: int) -> float:
    """Compute a term's product with the sum of all terms, so that their shares add up."""
    effects, total = state.inverse.effects, 0.0
    for place in range(state.size):
        other = state.order[place]
        product = state.columns.overlaps[slot, other]
        for feature in range(state.space.inputs.fixed):
            product -= state.sums[slot, feature] * state.sums[other, feature]
        total += product * effects[other]
    return float(total * effects[slot])


@inline
def _generalised_share(state: State, value: float) -> float:
    """Turn the penalised log-likelihood of the last fit into the R2 of Nagelkerke (1991)."""
    fit, empty, rows = state.row_fit, state.row_fit.model.empty_value, state.space.inputs.rows
    value += state.space.baselines[state.setting[SHARE], state.setting[DISPERSION]]
    for place in range(state.size):
        value += 0.5 * fit.ridges[state.order[place]] * fit.effects[state.order[place]] ** 2
    most = -math.expm1(2.0 * empty / rows) if fit.model.is_binary else 1.0
    return max(-math.expm1(2.0 * (empty - value) / rows), 0.0) / max(most, 1e-9)


@inline
def _correct_effects(state: State, effects: Float2, first: int) -> None:
    """Correct the normal approximation's effects as its score is corrected."""
    fit, space, share = state.row_fit, state.space, state.setting[SHARE]
    begin_without(state, fit.plain, 0, 0)
    explained = _generalised_share(state, fit_rows(state, state.size, state.size, FINE, IMPOSSIBLE))
    trust, rough = fit.model.trust if share else 1.0, 1e-300
    for place in range(state.size):
        rough += _explained_by(state, state.order[place])
    for place in range(state.size):
        slot = state.order[place]
        variance = state.inverse.matrix[slot, slot] * space.ridge_units[share]
        variance /= curvature_ratio(state, slot) ** trust
        is_unbounded = variance * ridge_of(state, state.classes[slot]) > _PRIOR_SHARE
        effects[first + place, ESTIMATE] += trust * (fit.effects[slot] - fit.plain.effects[slot])
        effects[first + place, VARIANCE] = variance
        effects[first + place, SEPARATED] = is_unbounded and not space.learns_sizes
        effects[first + place, EXPLAINED] = explained * _explained_by(state, slot) / rough


@helper
def estimate_effects(state: State, effects: Float2, first: int) -> None:
    """Write each term's estimate, variance, separation and share, from the row ``first`` on."""
    inverse, noise = state.inverse, _whitened_noise(state)
    for place in range(state.size):
        slot = state.order[place]
        # A term's expected sum of squares exceeds that of a shrunk estimate by noise * shrunk,
        # and falls short of that of an unshrunk one by the noise.
        shrunk = 1.0 - inverse.matrix[slot, slot] * whitened_ridge(state, state.classes[slot])
        explained = _explained_by(state, slot) + noise * (
            shrunk if state.space.learns_sizes else -1
        )
        effects[first + place, ESTIMATE] = inverse.effects[slot]
        effects[first + place, VARIANCE] = inverse.matrix[slot, slot] * noise
        effects[first + place, SEPARATED] = False
        effects[first + place, EXPLAINED] = explained / state.plain_squares
    state.work += 2 * state.size**2
    if state.space.method == ROWS:
        list_terms(state, state.size)
        _correct_effects(state, effects, first)
