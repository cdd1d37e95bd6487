"""Newton's method on cells, also where no MLE exists."""

from gmjmcmc.jit.intrinsics import load, select, splat
from gmjmcmc.jit.maths import largest_lane, smallest_lane
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.trees.glm.cells import Cells
from gmjmcmc.model.trees.glm.information import (
    decrement_of_gradient,
    fill_gradient,
    fill_information,
    may_be_singular,
)
from gmjmcmc.model.trees.glm.steps import Newton, find_step, take_step, try_step

_MAX_ITERATIONS = 100
_MAX_MOVE = 20.0  # of a linear predictor in one step, before any doubling
_ROUGH_DECREMENT = 0.2
_SEPARATED_DECREMENT = 1e-7  # about the error of a separated log-likelihood


@helper
def _line_search(fit: Newton, cells: Cells, ridge: float, decrement: float, move: float) -> None:
    length = min(1.0, _MAX_MOVE / move)
    value = try_step(fit, cells, length, ridge)
    slack = 1e-12 * (1.0 + abs(fit.log_likelihood))
    while not value >= fit.log_likelihood - slack and length > 1e-9:
        length *= 0.5
        value = try_step(fit, cells, length, ridge)
    # A quadratic gains half the decrement. An exponential tail gains 0.63 of it, and there
    # longer steps save most of the iterations.
    if move > 0.5 and value - fit.log_likelihood > 0.58 * decrement * length:
        for _ in range(4):
            longer = try_step(fit, cells, 2.0 * length, ridge)
            if not longer > value:
                try_step(fit, cells, length, ridge)
                break
            length, value = 2.0 * length, longer
    fit.log_likelihood = value
    take_step(fit, cells, length)


@inline
def _bounds_on_decrement(fit: Newton, cells: Cells) -> tuple[float, float]:
    """Give a lower and an upper bound on Newton's decrement, without forming X'WX.

    X'WX lies between X'X times the least and the largest variance, and X'X has been solved.
    """
    lowest, highest = splat(1.0), splat(1e-300)  # a fit may have no cell
    for start in range(0, cells.count, LANES):
        variances = load(fit.weights, start) / load(cells.sizes, start)  # NaN for the padding
        lowest = select(variances < lowest, variances, lowest)
        highest = select(variances > highest, variances, highest)
    fill_gradient(fit.system, cells, fit.residuals)
    decrement = decrement_of_gradient(fit.system, cells.parameters)
    return decrement / largest_lane(highest), decrement / smallest_lane(lowest)


@helper
def maximise(fit: Newton, cells: Cells, tolerance: float, ridge: float, bar: float) -> None:
    """Find the supremum of the log-likelihood, less ridge / 2 times the squared coefficients.

    The fit must be started. At an MLE the steps vanish. Under separation they stay long while their
    gain vanishes. A log-likelihood that ends below the bar is found only roughly.
    """
    fit.separated = True
    if fit.is_binary and fit.log_likelihood + 1.0 < bar:
        least, most = _bounds_on_decrement(fit, cells)
        if most < _ROUGH_DECREMENT:
            fit.log_likelihood += 0.25 * (least + most)
            return
    for _ in range(_MAX_ITERATIONS):
        fill_information(fit.system, cells, fit.weights)
        decrement, move = find_step(fit, cells, ridge)
        if decrement < _ROUGH_DECREMENT and fit.log_likelihood + 1.0 < bar:
            fit.log_likelihood += decrement * (1.0 if move > 0.5 else 0.5)
            return
        if decrement < tolerance and move < 0.01:
            fit.log_likelihood += 0.5 * decrement
            fit.separated = may_be_singular(fit.system, cells.parameters, 0.0)
            return
        if decrement < _SEPARATED_DECREMENT and move > 0.1 and ridge == 0.0:
            fit.log_likelihood += decrement
            return
        _line_search(fit, cells, ridge, decrement, move)
