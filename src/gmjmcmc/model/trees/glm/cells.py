"""The cells of a fit: rows that a model cannot tell apart form one cell."""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load, splat, store
from gmjmcmc.jit.maths import is_empty
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import ALL_ROWS, MAX_STRATA, POSITIVE_ROWS, KernelInputs

_MAX_GROUPS = 2048  # counting the cells of more costs as much as a fit on the rows
_ROWS_PER_GROUP = 4  # with fewer, there are about as many cells as rows


class Cells(Struct):
    """The design and the counts of a model's cells, padded to whole vectors with empty cells."""

    count: int
    parameters: int
    design: Float1  # [block of eight cells, parameter, cell of the block]; see design_place
    sizes: Float1
    totals: Float1  # of the response
    patterns: Int1  # bit i is the value of free tree i
    strata: Int1

    live: Int2  # the rows that are left to fit
    free: Int1  # the slots of the trees that are left to fit
    free_count: int
    is_peeled: bool  # then the columns' cross-products are not those of this design

    group_rows: Int2
    group_patterns: Int1
    group_strata: Int1
    lane_rows: Int2  # [word, lane]

    def __init__(self, inputs: KernelInputs) -> None:
        capacity = inputs.basis.shape[1] + LANES
        self.design = aligned_zeros((inputs.fixed + MAX_TREES) * capacity + LANES * LANES)
        self.sizes, self.totals = aligned_zeros((2, capacity))
        self.patterns, self.strata = aligned_zeros((2, capacity), np.int64)
        self.live = aligned_zeros((1, inputs.words), np.int64)
        self.free = aligned_zeros(MAX_TREES, np.int64)
        groups = min(max(inputs.rows // _ROWS_PER_GROUP, 2 * MAX_STRATA), _MAX_GROUPS)
        self.group_rows = aligned_zeros((groups, inputs.words), np.int64)
        self.group_patterns, self.group_strata = aligned_zeros((2, groups), np.int64)
        self.lane_rows = aligned_zeros((inputs.words, LANES), np.int64)


@inline
def design_place(cells: Cells, parameter: int, start: int) -> int:
    """Give the place in the design of a parameter's vector, for the cells from ``start`` on."""
    return start * cells.parameters + parameter * LANES


@helper
def choose_trees(inputs: KernelInputs, cells: Cells, members: Int1, size: int) -> None:
    """Start a design with all rows and the given trees."""
    for word in range(0, inputs.words, LANES):
        store(cells.live, (0, word), load(inputs.masks, (ALL_ROWS, word)))
    for index in range(size):
        cells.free[index] = members[index]
    cells.free_count, cells.is_peeled = size, False


@inline
def _pure_side(inputs: KernelInputs, cells: Cells, columns: TreeColumns, slot: int) -> int:
    """Give the tree's value, 1 or 0, at which its live rows can be fitted exactly, or else -1."""
    positive_in = zero_in = positive_out = zero_out = splat(0)
    for word in range(0, inputs.words, LANES):
        live, tree = load(cells.live, (0, word)), load(columns.bits, (slot, word))
        positive = live & load(inputs.masks, (POSITIVE_ROWS, word))
        positive_in |= positive & tree
        zero_in |= (live ^ positive) & tree
        positive_out |= positive & (tree ^ -1)
        zero_out |= (live ^ positive) & (tree ^ -1)
    bounded = inputs.is_binary
    if is_empty(positive_in) or (bounded and is_empty(zero_in)):
        return 1
    return 0 if is_empty(positive_out) or (bounded and is_empty(zero_out)) else -1


@helper
def peel_separating_trees(inputs: KernelInputs, cells: Cells, columns: TreeColumns) -> None:
    """Remove each tree whose coefficient is infinite, with the rows it decides.

    Those rows add nothing to the supremum of the log-likelihood, and Newton's method would need
    dozens of steps to find that out.
    """
    index = 0
    while index < cells.free_count:
        slot = cells.free[index]
        side = _pure_side(inputs, cells, columns, slot)
        if side < 0:
            index += 1
            continue
        for word in range(0, inputs.words, LANES):
            other_side = load(columns.bits, (slot, word)) ^ -side
            store(cells.live, (0, word), load(cells.live, (0, word)) & other_side)
        cells.free_count, cells.is_peeled = cells.free_count - 1, True
        cells.free[index] = cells.free[cells.free_count]
        index = 0
