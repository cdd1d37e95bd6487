"""Least squares on cross-products, at a cost that does not depend on the number of rows.

Under Jeffreys' prior, k trees in n rows have the log Bayes factor -(n log(1 - R2) + k log n) / 2.
"""

import math

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.maths import factor_row
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Struct
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import MIN_UNEXPLAINED, KernelInputs
from gmjmcmc.model.robust_g import gaussian_robust_g


class Factor(Struct):
    """The factors L D L' of the last model's Gram matrix, whose shared rows the next one reuses."""

    size: int
    keys: Int1
    lower: Float2
    inverse_pivots: Float1
    products: Float1  # with the response, after the earlier trees
    unexplained: Float1  # 1 - R2 after 0, 1, 2, ... trees

    def __init__(self) -> None:
        self.keys = np.zeros(MAX_TREES, np.int64)
        self.lower = np.zeros((MAX_TREES, MAX_TREES))
        self.inverse_pivots = np.zeros(MAX_TREES)
        self.products = np.zeros(MAX_TREES)
        self.unexplained = np.ones(MAX_TREES + 1)


@helper
def factorise(
    inputs: KernelInputs, factor: Factor, columns: TreeColumns, members: Int1, size: int
) -> bool:
    """Factor the model in the first ``size`` slots of ``members``. False if it is dependent."""
    shared = 0
    while shared < min(size, factor.size) and factor.keys[shared] == columns.keys[members[shared]]:
        shared += 1
    lower = factor.lower
    for row in range(shared, size):
        factor.size = row
        slot = members[row]
        for column in range(row + 1):
            lower[row, column] = columns.gram[slot, members[column]]
        pivot = factor_row(lower, factor.inverse_pivots, row)
        if pivot < inputs.min_pivot:
            return False
        product = columns.response_products[slot]
        for column in range(row):
            product -= lower[row, column] * factor.products[column]
        factor.keys[row] = columns.keys[slot]
        factor.inverse_pivots[row] = 1.0 / pivot
        factor.products[row] = product
        factor.unexplained[row + 1] = factor.unexplained[row] - product * product / pivot
        factor.size = row + 1
    return True


@inline
def gaussian_log_bayes_factor(inputs: KernelInputs, size: int, unexplained: float) -> float:
    """Compute a model's log Bayes factor against the fixed columns alone, given its 1 - R2."""
    if size == 0:
        return 0.0
    gain = -math.log(min(max(unexplained, MIN_UNEXPLAINED), 1.0))
    if inputs.robust:
        return gaussian_robust_g(inputs, size, gain)
    return 0.5 * (inputs.rows * gain - size * inputs.log_rows)
