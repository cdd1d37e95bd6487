"""Estimates of one model's coefficients, and its residuals."""

from gmjmcmc.jit.intrinsics import load, select, splat, store
from gmjmcmc.jit.maths import inverse_diagonal, solve
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.gaussian import factorise
from gmjmcmc.scoring.glm.cells import choose_trees
from gmjmcmc.scoring.glm.design import build_design, design_from_rows
from gmjmcmc.scoring.glm.information import variance_of
from gmjmcmc.scoring.glm.newton import maximise
from gmjmcmc.scoring.glm.start import start_fit
from gmjmcmc.scoring.glm.steps import set_residuals
from gmjmcmc.scoring.model import INFORMATION_TOLERANCE, Scorer
from gmjmcmc.scoring.problem import GAUSSIAN, IMPOSSIBLE, MIN_UNEXPLAINED

ESTIMATE, VARIANCE, SEPARATED = range(3)
# This ridge changes no finite estimate noticeably, and gives an infinite one a vast variance.
_RIDGE = 1e-7
_SEPARATED_VARIANCE = 1e3


@helper
def _fit_model(scorer: Scorer, columns: Columns, size: int, ridge: float) -> None:
    """Leave the coefficients in the Newton state, whatever the family."""
    problem, factor, fit = scorer.problem, scorer.factor, scorer.newton
    if problem.family == GAUSSIAN:
        factorise(problem, factor, columns, scorer.members, size)
        for index in range(size):
            fit.coefficients[index] = columns.response_products[scorer.members[index]]
        solve(factor.lower, factor.inverse_pivots, fit.coefficients, size)
    else:
        choose_trees(problem, scorer.cells, scorer.members, size)
        build_design(problem, scorer.cells, columns)
        start_fit(fit, problem, scorer.cells, columns, ridge)
        maximise(fit, scorer.cells, max(INFORMATION_TOLERANCE, 1e-3 * ridge), ridge, IMPOSSIBLE)


@helper
def estimate_coefficients(scorer: Scorer, columns: Columns, size: int, estimates: Float2) -> None:
    """Write each tree's estimate, variance and separation flag into its row."""
    problem, factor, fit = scorer.problem, scorer.factor, scorer.newton
    scratch = fit.system.step
    _fit_model(scorer, columns, size, _RIDGE)
    for index in range(size):
        if problem.family == GAUSSIAN:
            noise = max(factor.unexplained[size], MIN_UNEXPLAINED) * problem.residual_norm**2
            noise /= problem.rows - problem.fixed - size
            variance = inverse_diagonal(factor.lower, factor.inverse_pivots, scratch, size, index)
            estimates[index, ESTIMATE] = fit.coefficients[index] * problem.residual_norm
            estimates[index, VARIANCE] = variance * noise
            estimates[index, SEPARATED] = False
        else:
            row, order = problem.fixed + index, problem.fixed + size
            variance = variance_of(fit.system, order, row)
            estimates[index, ESTIMATE] = fit.coefficients[row]
            estimates[index, VARIANCE] = variance
            estimates[index, SEPARATED] = variance > _SEPARATED_VARIANCE


@helper
def _gaussian_residuals(scorer: Scorer, columns: Columns, size: int) -> None:
    problem, fit, fixed_part = scorer.problem, scorer.newton, scorer.newton.system.step
    for fixed in range(problem.fixed):
        fixed_part[fixed] = 0.0
        for index in range(size):
            projection = columns.projections[scorer.members[index], fixed]
            fixed_part[fixed] += fit.coefficients[index] * projection
    for start in range(0, problem.rows, LANES):
        residuals = load(problem.residual, (0, start))
        for fixed in range(problem.fixed):
            residuals += load(problem.basis, (fixed, start)) * fixed_part[fixed]
        for index in range(size):
            true_rows = columns.bits[scorer.members[index], start >> 6] >> (start & 63)
            residuals -= select(true_rows, splat(fit.coefficients[index]), 0.0)
        store(fit.residuals, start, residuals)


@helper
def compute_residuals(scorer: Scorer, columns: Columns, size: int) -> None:
    """Leave each row's residual, and for counts and classes its weight, in the Newton state."""
    _fit_model(scorer, columns, size, 1e-2)
    if scorer.problem.family == GAUSSIAN:
        _gaussian_residuals(scorer, columns, size)
    else:
        design_from_rows(scorer.problem, scorer.cells, columns)
        set_residuals(scorer.newton, scorer.cells)
