"""Newton's method for logistic and Poisson regression on cells, also where no MLE exists."""

import math

from gmjmcmc.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.maths import exp, largest_lane, log
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Struct
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.limits import MAX_TREES
from gmjmcmc.scoring.cells import Cells, design_place
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.information import (
    Information,
    decrement_of_gradient,
    fill_cross_products,
    fill_gradient,
    fill_information,
    may_be_singular,
    solve_for_step,
)
from gmjmcmc.scoring.problem import BINOMIAL, Problem

_MAX_ITERATIONS = 100
_MAX_MOVE = 20.0  # of a linear predictor in one step, before any doubling
_MAX_FIRST_MOVE = 5.0
_ROUGH_DECREMENT = 0.2
_SEPARATED_DECREMENT = 1e-7  # about the error of a separated log-likelihood


class Newton(Struct):
    """The state of a fit."""

    family: int
    coefficients: Float1
    log_likelihood: float  # without the terms that no model changes
    separated: bool
    predictor: Float1
    residuals: Float1
    weights: Float1
    system: Information
    move: Float1  # the step's change in the predictor

    def __init__(self, problem: Problem, cells: Cells) -> None:
        parameters, capacity = problem.fixed + MAX_TREES, len(cells.sizes)
        self.family, self.system = problem.family, Information(parameters)
        self.coefficients = aligned_zeros(parameters)
        self.predictor, self.residuals, self.weights, self.move = aligned_zeros((4, capacity))


@inline
def _moments(family: int, predictor: Floats) -> tuple[Floats, Floats, Floats]:
    """The cumulant function of the family and its two derivatives: mean and variance."""
    if family != BINOMIAL:
        mean = exp(predictor)
        return mean, mean, mean
    positive = predictor > 0.0
    odds = exp(select(positive, 0.0 - predictor, predictor))
    larger = 1.0 / (1.0 + odds)
    smaller = odds * larger
    cumulant = log(1.0 + odds) + select(positive, predictor, 0.0)
    return cumulant, select(positive, larger, smaller), larger * smaller


@inline
def _combination(cells: Cells, coefficients: Float1, start: int) -> Floats:
    """The design times the coefficients, for one block of cells."""
    total = splat(0.0)
    for row in range(cells.parameters):
        total += load(cells.design, design_place(cells, row, start)) * coefficients[row]
    return total


@helper
def _try_step(fit: Newton, cells: Cells, length: float, ridge: float) -> float:
    """Set the residuals and weights at a multiple of the step, and return the objective."""
    total = splat(0.0)
    for start in range(0, cells.count, LANES):
        sizes, totals = load(cells.sizes, start), load(cells.totals, start)
        predictor = load(fit.predictor, start) + load(fit.move, start) * length
        cumulant, mean, variance = _moments(fit.family, predictor)
        total += totals * predictor - sizes * cumulant
        store(fit.residuals, start, totals - sizes * mean)
        store(fit.weights, start, sizes * variance)
    objective = float(lane_sum(total))
    if ridge > 0.0:
        for row in range(1, cells.parameters):
            objective -= 0.5 * ridge * (fit.coefficients[row] + length * fit.system.step[row]) ** 2
    return objective


@helper
def _find_step(fit: Newton, cells: Cells, ridge: float) -> tuple[float, float]:
    """Solve with the filled information. Returns the decrement and the largest move of a cell."""
    system = fit.system
    fill_gradient(system, cells, fit.residuals)
    for row in range(1, cells.parameters if ridge > 0.0 else 0):
        system.matrix[row, row] += ridge
        system.step[row] -= ridge * fit.coefficients[row]
    decrement = solve_for_step(system, cells.parameters)
    peak = splat(0.0)
    for start in range(0, cells.count, LANES):
        move = _combination(cells, system.step, start)
        move = select(load(cells.sizes, start) > 0.0, move, 0.0)
        store(fit.move, start, move)
        distance = select(move < 0.0, 0.0 - move, move)
        peak = select(distance > peak, distance, peak)
    return decrement, largest_lane(peak)


@inline
def _take_step(fit: Newton, cells: Cells, length: float) -> None:
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, load(fit.predictor, start) + load(fit.move, start) * length)
    for row in range(cells.parameters):
        fit.coefficients[row] += length * fit.system.step[row]


@inline
def _aim_at_discriminant(fit: Newton, cells: Cells, ridge: float) -> float:
    """Fisher's linear discriminant is close to the logistic fit, and needs only least squares."""
    sizes = totals = splat(0.0)
    for start in range(0, cells.count, LANES):
        sizes += load(cells.sizes, start)
        totals += load(cells.totals, start)
    rows = lane_sum(sizes) + 0.2
    share = (lane_sum(totals) + 0.1) / rows
    for start in range(0, cells.count, LANES):
        store(fit.residuals, start, load(cells.totals, start) - load(cells.sizes, start) * share)
    explained, move = _find_step(fit, cells, ridge)
    spread = share * (1.0 - share)
    fitted = min(explained / (rows * spread), 0.99)  # R2
    length = 1.0 / max(spread * (1.0 - fitted), move / _MAX_FIRST_MOVE)
    fit.coefficients[0] = math.log(share / (1.0 - share)) + (share - 0.5) * fitted * length
    return float(length)


@inline
def _aim_at_log_means(fit: Newton, cells: Cells, ridge: float) -> float:
    """Weighted least squares on each cell's own estimate of its predictor."""
    for start in range(0, cells.count, LANES):
        sizes, counts = load(cells.sizes, start), load(cells.totals, start) + 0.5
        weights = select(sizes > 0.0, counts, 0.0)
        store(fit.weights, start, weights)
        store(fit.residuals, start, weights * log(counts / (sizes + 1e-9)))
    fill_information(fit.system, cells, fit.weights)
    _find_step(fit, cells, ridge)
    return 1.0


@helper
def start_fit(fit: Newton, problem: Problem, cells: Cells, columns: Columns, ridge: float) -> None:
    """Find first coefficients. The system is left with weights that are all well above 0."""
    for row in range(cells.parameters):
        fit.coefficients[row] = 0.0
    if fit.family == BINOMIAL:
        if cells.is_peeled:
            fill_information(fit.system, cells, cells.sizes)
        else:
            fill_cross_products(fit.system, problem, cells, columns)
        length = _aim_at_discriminant(fit, cells, ridge)
    else:
        length = _aim_at_log_means(fit, cells, ridge)
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, splat(fit.coefficients[0]))
    fit.log_likelihood = _try_step(fit, cells, length, ridge)
    _take_step(fit, cells, length)


@helper
def _line_search(fit: Newton, cells: Cells, ridge: float, decrement: float, move: float) -> None:
    length = min(1.0, _MAX_MOVE / move)
    value = _try_step(fit, cells, length, ridge)
    slack = 1e-12 * (1.0 + abs(fit.log_likelihood))
    while not value >= fit.log_likelihood - slack and length > 1e-9:
        length *= 0.5
        value = _try_step(fit, cells, length, ridge)
    # A quadratic gains half the decrement. An exponential tail gains 0.63 of it, and there
    # longer steps save most of the iterations.
    if move > 0.5 and value - fit.log_likelihood > 0.58 * decrement * length:
        for _ in range(4):
            longer = _try_step(fit, cells, 2.0 * length, ridge)
            if not longer > value:
                _try_step(fit, cells, length, ridge)
                break
            length, value = 2.0 * length, longer
    fit.log_likelihood = value
    _take_step(fit, cells, length)


@inline
def _bounds_on_decrement(fit: Newton, cells: Cells) -> tuple[float, float]:
    """X'WX lies between X'X times the least and the largest variance, and X'X has been solved."""
    lowest, highest = splat(-1.0), splat(0.0)
    for start in range(0, cells.count, LANES):
        variances = load(fit.weights, start) / load(cells.sizes, start)  # NaN for the padding
        lowest = select(0.0 - variances > lowest, 0.0 - variances, lowest)
        highest = select(variances > highest, variances, highest)
    fill_gradient(fit.system, cells, fit.residuals)
    decrement = decrement_of_gradient(fit.system, cells.parameters)
    return decrement / largest_lane(highest), decrement / -largest_lane(lowest)


@helper
def maximise(fit: Newton, cells: Cells, tolerance: float, ridge: float, bar: float) -> None:
    """Find the supremum of the log-likelihood, less ridge / 2 times the squared coefficients.

    The fit must be started. At an MLE the steps vanish. Under separation they stay long while their
    gain vanishes. A log-likelihood that ends below the bar is found only roughly.
    """
    fit.separated = True
    if fit.family == BINOMIAL and fit.log_likelihood + 1.0 < bar:
        least, most = _bounds_on_decrement(fit, cells)
        if most < _ROUGH_DECREMENT:
            fit.log_likelihood += 0.25 * (least + most)
            return
    for _ in range(_MAX_ITERATIONS):
        fill_information(fit.system, cells, fit.weights)
        decrement, move = _find_step(fit, cells, ridge)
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


@helper
def set_residuals(fit: Newton, cells: Cells) -> None:
    """Set the residuals and weights of the fitted coefficients on another design."""
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, _combination(cells, fit.coefficients, start))
        store(fit.move, start, splat(0.0))
    _try_step(fit, cells, 0.0, 0.0)
