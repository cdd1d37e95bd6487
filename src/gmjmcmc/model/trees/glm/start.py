"""The coefficients from which Newton's method starts."""

import math

from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.family_steps import first_guess
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.trees.glm.cells import Cells
from gmjmcmc.model.trees.glm.information import fill_cross_products, fill_information
from gmjmcmc.model.trees.glm.steps import Newton, find_step, take_step, try_step

_MAX_FIRST_MOVE = 5.0  # the discriminant overshoots where a class is rare


@inline
def _aim_at_discriminant(fit: Newton, cells: Cells, ridge: float) -> float:
    """Aim the first step at Fisher's linear discriminant, and give the step's length.

    The discriminant is close to the logistic fit, and needs only least squares.
    """
    sizes = totals = splat(0.0)
    for start in range(0, cells.count, LANES):
        sizes += load(cells.sizes, start)
        totals += load(cells.totals, start)
    rows = lane_sum(sizes) + 0.2
    share = (lane_sum(totals) + 0.1) / rows
    for start in range(0, cells.count, LANES):
        store(fit.residuals, start, load(cells.totals, start) - load(cells.sizes, start) * share)
    explained, move = find_step(fit, cells, ridge)
    spread = share * (1.0 - share)
    fitted = min(explained / (rows * spread), 0.99)  # R2
    length = 1.0 / max(spread * (1.0 - fitted), move / _MAX_FIRST_MOVE)
    fit.coefficients[0] = math.log(share / (1.0 - share)) + (share - 0.5) * fitted * length
    return float(length)


@inline
def _aim_at_own_estimates(fit: Newton, cells: Cells, ridge: float) -> float:
    """Aim the first step at the weighted least squares fit to each cell's own predictor."""
    for start in range(0, cells.count, LANES):
        sizes, totals = load(cells.sizes, start), load(cells.totals, start)
        weights, predictor = first_guess(fit.family, splat(0.0), sizes, totals)
        weights = select(sizes > 0.0, weights, 0.0)
        store(fit.weights, start, weights)
        store(fit.residuals, start, weights * predictor)
    fill_information(fit.system, cells, fit.weights)
    find_step(fit, cells, ridge)
    return 1.0


@helper
def start_fit(
    fit: Newton, inputs: KernelInputs, cells: Cells, columns: TreeColumns, ridge: float
) -> None:
    """Find first coefficients. The system is left with weights that are all well above 0."""
    for row in range(cells.parameters):
        fit.coefficients[row] = 0.0
    if fit.is_binary:
        if not cells.is_peeled:
            fill_cross_products(fit.system, inputs, cells, columns)
        else:
            fill_information(fit.system, cells, cells.sizes)
        length = _aim_at_discriminant(fit, cells, ridge)
    else:
        length = _aim_at_own_estimates(fit, cells, ridge)
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, splat(fit.coefficients[0]))
    fit.log_likelihood = try_step(fit, cells, length, ridge)
    take_step(fit, cells, length)
