"""The state of a fit, and the parts of one step."""

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.maths import largest_lane
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Struct
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.model.family_steps import cell_terms
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.trees.glm.cells import Cells, design_place
from gmjmcmc.model.trees.glm.information import Information, fill_gradient, solve_for_step


class Newton(Struct):
    """The state of a fit by Newton's method, with a predictor and a weight for each cell."""

    family: int
    is_binary: bool
    coefficients: Float1
    log_likelihood: float  # without the terms that no model changes
    separated: bool
    predictor: Float1
    residuals: Float1
    weights: Float1
    system: Information
    move: Float1  # the step's change in the predictor

    def __init__(self, inputs: KernelInputs, cells: Cells) -> None:
        parameters, capacity = inputs.fixed + MAX_TREES, len(cells.sizes)
        self.family, self.system = inputs.family, Information(parameters)
        self.is_binary = inputs.is_binary
        self.coefficients = aligned_zeros(parameters)
        self.predictor, self.residuals, self.weights, self.move = aligned_zeros((4, capacity))


@inline
def _combination(cells: Cells, coefficients: Float1, start: int) -> Floats:
    """Multiply the design by coefficients, for the eight cells from ``start`` on."""
    total = splat(0.0)
    for row in range(cells.parameters):
        total += load(cells.design, design_place(cells, row, start)) * coefficients[row]
    return total


@helper
def try_step(fit: Newton, cells: Cells, length: float, ridge: float) -> float:
    """Set the residuals and weights at a multiple of the step, and return the objective."""
    total = splat(0.0)
    for start in range(0, cells.count, LANES):
        sizes, totals = load(cells.sizes, start), load(cells.totals, start)
        predictor = load(fit.predictor, start) + load(fit.move, start) * length
        log_likelihood, residuals, weights = cell_terms(fit.family, predictor, sizes, totals)
        total += log_likelihood
        store(fit.residuals, start, residuals)
        store(fit.weights, start, weights)
    objective = float(lane_sum(total))
    if ridge > 0.0:
        for row in range(1, cells.parameters):
            objective -= 0.5 * ridge * (fit.coefficients[row] + length * fit.system.step[row]) ** 2
    return objective


@helper
def find_step(fit: Newton, cells: Cells, ridge: float) -> tuple[float, float]:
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
def take_step(fit: Newton, cells: Cells, length: float) -> None:
    """Go to a multiple of the step, which must have been tried last."""
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, load(fit.predictor, start) + load(fit.move, start) * length)
    for row in range(cells.parameters):
        fit.coefficients[row] += length * fit.system.step[row]


@helper
def set_residuals(fit: Newton, cells: Cells) -> None:
    """Set the residuals and weights of the fitted coefficients on another design."""
    for start in range(0, cells.count, LANES):
        store(fit.predictor, start, _combination(cells, fit.coefficients, start))
        store(fit.move, start, splat(0.0))
    try_step(fit, cells, 0.0, 0.0)
