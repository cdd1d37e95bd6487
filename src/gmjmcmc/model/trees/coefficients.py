"""Estimates of one model's coefficients, and its residuals."""

from gmjmcmc.jit.intrinsics import load, select, splat, store
from gmjmcmc.jit.maths import inverse_diagonal, solve
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.columns import ESTIMATE, SEPARATED, VARIANCE, TreeColumns
from gmjmcmc.model.inputs import IMPOSSIBLE, MIN_UNEXPLAINED
from gmjmcmc.model.trees.gaussian import factorise
from gmjmcmc.model.trees.glm.cells import choose_trees
from gmjmcmc.model.trees.glm.design import build_design, design_from_rows
from gmjmcmc.model.trees.glm.information import variance_of
from gmjmcmc.model.trees.glm.newton import maximise
from gmjmcmc.model.trees.glm.start import start_fit
from gmjmcmc.model.trees.glm.steps import set_residuals
from gmjmcmc.model.trees.scorer import INFORMATION_TOLERANCE, Scorer

# This ridge changes no finite estimate noticeably, and gives an infinite one a vast variance.
RIDGE = 1e-7
SEPARATED_VARIANCE = 1e3


@helper
def _fit_model(scorer: Scorer, columns: TreeColumns, size: int, ridge: float) -> None:
    """Fit the scorer's model, and leave its coefficients in ``scorer.newton`` for any family."""
    inputs, factor, fit = scorer.inputs, scorer.factor, scorer.newton
    if not inputs.needs_newton:
        factorise(inputs, factor, columns, scorer.members, size)
        for index in range(size):
            fit.coefficients[index] = columns.response_products[scorer.members[index]]
        solve(factor.lower, factor.inverse_pivots, fit.coefficients, size)
    else:
        choose_trees(inputs, scorer.cells, scorer.members, size)
        build_design(inputs, scorer.cells, columns)
        start_fit(fit, inputs, scorer.cells, columns, ridge)
        maximise(fit, scorer.cells, max(INFORMATION_TOLERANCE, 1e-3 * ridge), ridge, IMPOSSIBLE)


@helper
def estimate_coefficients(
    scorer: Scorer, columns: TreeColumns, size: int, estimates: Float2
) -> None:
    """Write each tree's estimate, variance and separation flag into its row."""
    inputs, factor, fit = scorer.inputs, scorer.factor, scorer.newton
    scratch = fit.system.step
    _fit_model(scorer, columns, size, RIDGE)
    for index in range(size):
        if not inputs.needs_newton:
            noise = max(factor.unexplained[size], MIN_UNEXPLAINED) * inputs.residual_norm**2
            noise /= inputs.rows - inputs.fixed - size
            variance = inverse_diagonal(factor.lower, factor.inverse_pivots, scratch, size, index)
            estimates[index, ESTIMATE] = fit.coefficients[index] * inputs.residual_norm
            estimates[index, VARIANCE] = variance * noise
            estimates[index, SEPARATED] = False
        else:
            row, order = inputs.fixed + index, inputs.fixed + size
            variance = variance_of(fit.system, order, row)
            estimates[index, ESTIMATE] = fit.coefficients[row]
            estimates[index, VARIANCE] = variance
            estimates[index, SEPARATED] = variance > SEPARATED_VARIANCE


@helper
def _gaussian_residuals(scorer: Scorer, columns: TreeColumns, size: int) -> None:
    inputs, fit, fixed_part = scorer.inputs, scorer.newton, scorer.newton.system.step
    for fixed in range(inputs.fixed):
        fixed_part[fixed] = 0.0
        for index in range(size):
            projection = columns.projections[scorer.members[index], fixed]
            fixed_part[fixed] += fit.coefficients[index] * projection
    for start in range(0, inputs.rows, LANES):
        residuals = load(inputs.residual, (0, start))
        for fixed in range(inputs.fixed):
            residuals += load(inputs.basis, (fixed, start)) * fixed_part[fixed]
        for index in range(size):
            true_rows = columns.bits[scorer.members[index], start >> 6] >> (start & 63)
            residuals -= select(true_rows, splat(fit.coefficients[index]), 0.0)
        store(fit.residuals, start, residuals)


@helper
def compute_residuals(scorer: Scorer, columns: TreeColumns, size: int) -> None:
    """Leave each row's residual, and for counts and classes its weight, in the Newton state."""
    _fit_model(scorer, columns, size, 1e-2)
    if not scorer.inputs.needs_newton:
        _gaussian_residuals(scorer, columns, size)
    else:
        design_from_rows(scorer.inputs, scorer.cells, columns)
        set_residuals(scorer.newton, scorer.cells)
