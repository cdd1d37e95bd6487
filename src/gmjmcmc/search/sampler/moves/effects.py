"""A draw of the noise, the effects and the background, which most moves have integrated out."""

import math

from gmjmcmc.jit.maths import factor_row
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, chi_square, normal
from gmjmcmc.model.terms.fitted import fit_features, subtract_fit
from gmjmcmc.model.terms.score import unexplained_squares
from gmjmcmc.model.terms.space import SHARE
from gmjmcmc.model.terms.state import State


@inline
def _draw_effects(state: State, random: Random, noise: float) -> None:
    """Leave them in the inverse's ``new_effects``. Their covariance is factored as L D L'."""
    inverse, order, factor = state.inverse, state.order, state.factor
    for row in range(state.size):
        for column in range(row + 1):
            factor[row, column] = inverse.matrix[order[row], order[column]]
        pivot = max(factor_row(factor, state.inverse_pivots, row), 1e-300)
        state.inverse_pivots[row] = 1.0 / pivot
        state.deviates[row] = total = normal(random) * math.sqrt(noise * pivot)
        for column in range(row):
            total += factor[row, column] * state.deviates[column]
        inverse.new_effects[order[row]] = inverse.effects[order[row]] + total


@helper
def draw_fit(state: State, random: Random) -> float:
    """Draw a Gaussian trait's parameters from their posterior, and give the noise's variance.

    The effects are left in the inverse's ``new_effects``, and the weighted residuals in the state.
    """
    space, share = state.space, state.setting[SHARE]
    noise = unexplained_squares(state, state.inverse.explained) / chi_square(random, space.freedom)
    _draw_effects(state, random, noise)
    fit_features(state, state.size, state.inverse.new_effects)
    for feature in range(len(state.weighted)):
        state.weighted[feature] += normal(random) * math.sqrt(
            noise * space.shrinkage[share, feature]
        )
    subtract_fit(state, state.size, state.inverse.new_effects)
    state.work += state.size**3 // 6
    return float(noise)
