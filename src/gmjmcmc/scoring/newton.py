"""Newton's method for logistic and Poisson regression on cells, also where no MLE exists."""

from gmjmcmc.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.maths import exp, factor_row, log, solve
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.scoring.cells import Cells
from gmjmcmc.scoring.problem import BINOMIAL

_MAX_ITERATIONS = 100
_MAX_MOVE = 20.0  # of a linear predictor in one step, before any doubling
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
    factor: Float2  # L D L' of the information
    inverse_pivots: Float1
    step: Float1
    move: Float1  # the step's change in the predictor
    weighted: Float1

    def __init__(self, family: int, cells: Cells) -> None:
        parameters, capacity = cells.design.shape
        self.family = family
        self.coefficients, self.step, self.inverse_pivots = aligned_zeros((3, parameters))
        self.factor = aligned_zeros((parameters, parameters))
        self.predictor, self.residuals, self.weights, self.move, self.weighted = aligned_zeros(
            (5, capacity)
        )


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
            objective -= 0.5 * ridge * (fit.coefficients[row] + length * fit.step[row]) ** 2
    return objective


@inline
def _fill_information(fit: Newton, cells: Cells, row: int) -> None:
    """One row of the information matrix, and one entry of the gradient."""
    design, weighted, count = cells.design, fit.weighted, cells.count
    gradient = splat(0.0)
    for start in range(0, count, LANES):
        values = load(design, (row, start))
        gradient += values * load(fit.residuals, start)
        store(weighted, start, values * load(fit.weights, start))
    fit.step[row] = lane_sum(gradient)
    # Four sums at a time hide the latency of each. Entries beyond the diagonal are never read.
    for column in range(0, row + 1, 4):
        first = second = third = fourth = splat(0.0)
        for start in range(0, count, LANES):
            values = load(weighted, start)
            first += values * load(design, (column, start))
            second += values * load(design, (column + 1, start))
            third += values * load(design, (column + 2, start))
            fourth += values * load(design, (column + 3, start))
        fit.factor[row, column], fit.factor[row, column + 1] = lane_sum(first), lane_sum(second)
        fit.factor[row, column + 2], fit.factor[row, column + 3] = lane_sum(third), lane_sum(fourth)


@helper
def _find_step(fit: Newton, cells: Cells, ridge: float) -> tuple[float, float]:
    """Solve for Newton's step. Returns its decrement, and the largest move of a predictor."""
    for row in range(cells.parameters):
        _fill_information(fit, cells, row)
        if row > 0:
            fit.factor[row, row] += ridge
            fit.step[row] -= ridge * fit.coefficients[row]
        pivot = factor_row(fit.factor, fit.inverse_pivots, row)
        informative = pivot > 1e-12 * fit.factor[row, row] + 1e-14
        fit.inverse_pivots[row] = 1.0 / pivot if informative else 0.0
    decrement = solve(fit.factor, fit.inverse_pivots, fit.step, cells.parameters)
    peak = splat(0.0)
    for start in range(0, cells.count, LANES):
        move = splat(0.0)
        for row in range(cells.parameters):
            move += load(cells.design, (row, start)) * fit.step[row]
        move = select(load(cells.sizes, start) > 0.0, move, 0.0)
        store(fit.move, start, move)
        distance = select(move < 0.0, 0.0 - move, move)
        peak = select(distance > peak, distance, peak)
    largest = 0.0
    for lane in range(LANES):
        largest = max(largest, peak[lane])
    return decrement, largest


@inline
def _take_step(fit: Newton, cells: Cells, length: float) -> None:
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, load(fit.predictor, start) + load(fit.move, start) * length)
    for row in range(cells.parameters):
        fit.coefficients[row] += length * fit.step[row]


@helper
def _start(fit: Newton, cells: Cells, ridge: float) -> None:
    """Begin with weighted least squares on each cell's own estimate of its predictor."""
    for row in range(cells.parameters):
        fit.coefficients[row] = 0.0
    for start in range(0, cells.count, LANES):
        sizes = load(cells.sizes, start)
        ratio = weights = load(cells.totals, start) + 0.5
        if fit.family == BINOMIAL:
            failures = sizes + 1.0 - ratio
            ratio, weights = ratio / failures, ratio * failures / (sizes + 1.0)
        else:
            ratio /= sizes + 1e-9
        weights = select(sizes > 0.0, weights, 0.0)
        store(fit.weights, start, weights)
        store(fit.residuals, start, weights * log(ratio))
        store(fit.predictor, start, splat(0.0))
    _find_step(fit, cells, ridge)
    fit.log_likelihood = _try_step(fit, cells, 1.0, ridge)
    _take_step(fit, cells, 1.0)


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


@helper
def maximise(fit: Newton, cells: Cells, tolerance: float, ridge: float, bar: float) -> None:
    """Find the supremum of the log-likelihood, less ridge / 2 times the squared coefficients.

    At an MLE the steps vanish. Under separation they stay long while their gain vanishes.
    A log-likelihood that ends below the bar is found only roughly.
    """
    _start(fit, cells, ridge)
    fit.separated = True
    for _ in range(_MAX_ITERATIONS):
        decrement, move = _find_step(fit, cells, ridge)
        if decrement < _ROUGH_DECREMENT and fit.log_likelihood + 1.0 < bar:
            fit.log_likelihood += decrement * (1.0 if move > 0.5 else 0.5)
            return
        if decrement < tolerance and move < 0.01:
            fit.log_likelihood += 0.5 * decrement
            fit.separated = False
            for row in range(cells.parameters):
                fit.separated |= fit.inverse_pivots[row] == 0.0
            return
        if decrement < _SEPARATED_DECREMENT and move > 0.1 and ridge == 0.0:
            fit.log_likelihood += decrement
            return
        _line_search(fit, cells, ridge, decrement, move)


@helper
def set_residuals(fit: Newton, cells: Cells) -> None:
    """Set the residuals and weights of the fitted coefficients on another design."""
    for start in range(0, cells.count, LANES):
        predictor = splat(0.0)
        for row in range(cells.parameters):
            predictor += load(cells.design, (row, start)) * fit.coefficients[row]
        store(fit.predictor, start, predictor)
        store(fit.move, start, splat(0.0))
    _try_step(fit, cells, 0.0, 0.0)
