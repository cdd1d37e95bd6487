"""Weighted least squares on cells: the linear system of one Newton step.

Gauss-Jordan elimination on rows that are vectors gives the solution without a back substitution.
"""

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, pair_sums, select, splat, store
from gmjmcmc.jit.maths import lane_numbers
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.trees.glm.cells import Cells, design_place


class Information(Struct):
    """The system X'WX step = gradient, where X'WX = L D L'.

    Solving leaves D L' in the upper triangle, and minus L's inverse below it.
    """

    matrix: Float2
    diagonal: Float1  # before solving
    inverse_pivots: Float1  # 0 for a parameter that the others determine
    step: Float1  # the gradient, and after solving Newton's step

    def __init__(self, parameters: int) -> None:
        width = (parameters // LANES + 2) * LANES
        self.matrix = aligned_zeros((parameters, width))
        self.diagonal, self.inverse_pivots, self.step = aligned_zeros((3, width))


@inline
def _products(cells: Cells, values: Float1, row: int, first: int) -> Floats:
    """Sum values times one parameter's column times each of eight others, over the cells."""
    design = cells.design
    a = b = c = d = e = f = g = h = splat(0.0)
    for start in range(0, cells.count, LANES):
        weighted = load(values, start) * load(design, design_place(cells, row, start))
        place = design_place(cells, first, start)
        a += weighted * load(design, place)
        b += weighted * load(design, place + 1 * LANES)
        c += weighted * load(design, place + 2 * LANES)
        d += weighted * load(design, place + 3 * LANES)
        e += weighted * load(design, place + 4 * LANES)
        f += weighted * load(design, place + 5 * LANES)
        g += weighted * load(design, place + 6 * LANES)
        h += weighted * load(design, place + 7 * LANES)
    low = pair_sums(pair_sums(a, b), pair_sums(c, d))
    return pair_sums(low, pair_sums(pair_sums(e, f), pair_sums(g, h)))


@helper
def fill_gradient(system: Information, cells: Cells, residuals: Float1) -> None:
    """Write the gradient, X' times the residuals, into ``system.step``."""
    for first in range(0, cells.parameters, LANES):
        store(system.step, first, _products(cells, residuals, 0, first))


@helper
def fill_information(system: Information, cells: Cells, weights: Float1) -> None:
    """Write the upper triangle of X'WX into ``system.matrix``."""
    for row in range(cells.parameters):
        for first in range(row, cells.parameters, LANES):
            store(system.matrix, (row, first), _products(cells, weights, row, first))


@inline
def fill_cross_products(
    system: Information, inputs: KernelInputs, cells: Cells, columns: TreeColumns
) -> None:
    """Write X'X into the system from the trees' cross-products, which needs all rows to be live."""
    matrix, fixed, free = system.matrix, inputs.fixed, cells.free
    for row in range(fixed):
        for start in range(row, fixed, LANES):
            store(matrix, (row, start), splat(0.0))
        matrix[row, row] = inputs.rows
        for index in range(cells.free_count):
            matrix[row, fixed + index] = columns.projections[free[index], row] * inputs.root_rows
    for index in range(cells.free_count):
        for other in range(index, cells.free_count):
            matrix[fixed + index, fixed + other] = columns.overlaps[free[index], free[other]]


@inline
def _eliminate(system: Information, order: int, pivot: int, inverse: float) -> None:
    matrix, gradient = system.matrix, system.step[pivot]
    for start in range(0, order, LANES):
        own, used = lane_numbers() == pivot - start, lane_numbers() < order - start
        direction = select(own, -1.0, select(used, load(matrix, (pivot, start)), 0.0)) * inverse
        for row in range(pivot + 1, order):
            entries = select(own, 0.0, load(matrix, (row, start)))
            store(matrix, (row, start), entries - direction * matrix[pivot, row])
        store(system.step, start, select(own, 0.0, load(system.step, start)) - direction * gradient)


@inline
def solve_for_step(system: Information, order: int) -> float:
    """Turn the gradient into the step, and return their product, which is Newton's decrement."""
    for row in range(order):
        system.diagonal[row] = system.matrix[row, row]
    decrement = 0.0
    for pivot in range(order):
        value = system.matrix[pivot, pivot]
        inverse = 1.0 / value if value > 1e-12 * system.diagonal[pivot] + 1e-14 else 0.0
        system.inverse_pivots[pivot] = inverse
        decrement += system.step[pivot] ** 2 * inverse
        _eliminate(system, order, pivot, inverse)
    return decrement


@inline
def decrement_of_gradient(system: Information, order: int) -> float:
    """Compute g' (X'WX)^-1 g for a new gradient g, with the matrix that was solved last."""
    decrement = 0.0
    for row in range(order):
        earlier = splat(0.0)
        for start in range(0, order, LANES):
            products = load(system.matrix, (row, start)) * load(system.step, start)
            earlier += select(lane_numbers() < row - start, products, 0.0)
        decrement += (system.step[row] - lane_sum(earlier)) ** 2 * system.inverse_pivots[row]
    return decrement


@inline
def may_be_singular(system: Information, order: int, share: float) -> bool:
    """Say whether the earlier parameters leave some parameter under this share of information."""
    singular = False
    for row in range(order):
        inflation = system.inverse_pivots[row] * system.diagonal[row]
        singular |= (inflation == 0.0) | (inflation * share > 1.0)
    return singular


@helper
def variance_of(system: Information, order: int, parameter: int) -> float:
    """Compute a parameter's variance, the diagonal entry of (X'WX)^-1, from a solved system."""
    variance = system.inverse_pivots[parameter]
    for row in range(parameter + 1, order):
        variance += system.matrix[row, parameter] ** 2 * system.inverse_pivots[row]
    return float(variance)


@helper
def wald_statistic(system: Information, coefficients: Float1, first: int, order: int) -> float:
    """Compute the Wald statistic of the coefficients from ``first`` on, from a solved system."""
    statistic = 0.0
    for row in range(first, order):
        entry = 0.0
        for column in range(row, order):
            entry += system.matrix[row, column] * coefficients[column]
        statistic += entry * entry * system.inverse_pivots[row]
    return statistic
