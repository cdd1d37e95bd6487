"""The design of a binomial or Poisson fit: rows that a model cannot tell apart form one cell."""

import numpy as np

from gmjmcmc.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import load, select, splat, store, to_floats
from gmjmcmc.jit.maths import common_bits, is_empty
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.limits import MAX_TREES
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.problem import ALL_ROWS, BINOMIAL, POSITIVE_ROWS, Problem

_MAX_CELLS = 512  # splitting into more costs as much as a fit on the rows


class Cells(Struct):
    """Cells are padded to whole vectors with cells of no rows."""

    count: int
    parameters: int
    design: Float2  # [parameter, cell]
    sizes: Float1
    totals: Float1  # of the response

    live: Int2  # the rows that are left to fit
    free: Int1  # the slots of the trees that are left to fit
    free_count: int
    bits: Int2
    patterns: Int1
    strata: Int1

    def __init__(self, problem: Problem) -> None:
        capacity = max(problem.basis.shape[1], _MAX_CELLS + LANES) + LANES
        self.design = aligned_zeros((problem.fixed + MAX_TREES + 3, capacity))
        self.sizes, self.totals = aligned_zeros(capacity), aligned_zeros(capacity)
        self.live = aligned_zeros((1, problem.words), np.int64)
        self.free = aligned_zeros(MAX_TREES, np.int64)
        self.bits = aligned_zeros((_MAX_CELLS + 1, problem.words), np.int64)
        self.patterns = aligned_zeros(_MAX_CELLS + LANES, np.int64)
        self.strata = aligned_zeros(_MAX_CELLS + LANES, np.int64)


@helper
def choose_trees(problem: Problem, cells: Cells, members: Int1, size: int) -> None:
    """Start a design with all rows and the given trees."""
    for word in range(0, problem.words, LANES):
        store(cells.live, (0, word), load(problem.masks, (ALL_ROWS, word)))
    for index in range(size):
        cells.free[index] = members[index]
    cells.free_count = size


@inline
def _pure_side(problem: Problem, cells: Cells, columns: Columns, slot: int) -> int:
    """1 or 0 if the live rows where the tree has that value can be fitted exactly, else -1."""
    positive_in = zero_in = positive_out = zero_out = splat(0)
    for word in range(0, problem.words, LANES):
        live, tree = load(cells.live, (0, word)), load(columns.bits, (slot, word))
        positive = live & load(problem.masks, (POSITIVE_ROWS, word))
        positive_in |= positive & tree
        zero_in |= (live ^ positive) & tree
        positive_out |= positive & (tree ^ -1)
        zero_out |= (live ^ positive) & (tree ^ -1)
    bounded = problem.family == BINOMIAL
    if is_empty(positive_in) or (bounded and is_empty(zero_in)):
        return 1
    return 0 if is_empty(positive_out) or (bounded and is_empty(zero_out)) else -1


@helper
def peel_separating_trees(problem: Problem, cells: Cells, columns: Columns) -> None:
    """Remove each tree whose coefficient is infinite by itself, with the rows that it decides.

    Those rows add nothing to the supremum of the log-likelihood, and Newton's method would need
    dozens of steps to find that out.
    """
    index = 0
    while index < cells.free_count:
        slot = cells.free[index]
        side = _pure_side(problem, cells, columns, slot)
        if side < 0:
            index += 1
            continue
        for word in range(0, problem.words, LANES):
            other_side = load(columns.bits, (slot, word)) ^ -side
            store(cells.live, (0, word), load(cells.live, (0, word)) & other_side)
        cells.free_count -= 1
        cells.free[index] = cells.free[cells.free_count]
        index = 0


@inline
def _start_from_strata(problem: Problem, cells: Cells) -> int:
    count = 0
    for stratum in range(len(problem.strata)):
        any_row = splat(0)
        for word in range(0, problem.words, LANES):
            rows = load(problem.strata, (stratum, word)) & load(cells.live, (0, word))
            store(cells.bits, (count, word), rows)
            any_row |= rows
        cells.patterns[count], cells.strata[count] = 0, stratum
        count += (any_row != 0) > 0
    return count


@inline
def _split(cells: Cells, columns: Columns, index: int, count: int) -> int:
    """Split each cell by one tree, and return the new number of cells."""
    bits, patterns, slot = cells.bits, cells.patterns, cells.free[index]
    end = count
    for cell in range(count):
        any_in = any_out = splat(0)
        for word in range(0, bits.shape[1], LANES):
            rows = load(bits, (cell, word))
            inside = rows & load(columns.bits, (slot, word))
            store(bits, (end, word), inside)
            any_in |= inside
            any_out |= rows ^ inside
        if is_empty(any_out):
            patterns[cell] |= 1 << index
        elif any_in != 0:
            for word in range(0, bits.shape[1], LANES):
                store(bits, (cell, word), load(bits, (cell, word)) ^ load(bits, (end, word)))
            patterns[end], cells.strata[end] = patterns[cell] | 1 << index, cells.strata[cell]
            end += 1
    return end


@helper
def _design_from_cells(problem: Problem, cells: Cells, count: int) -> None:
    for cell in range(count):
        total = 0
        for digit in range(len(problem.response_bits)):
            total += common_bits(cells.bits, cell, problem.response_bits, digit) << digit
        cells.totals[cell] = total
        cells.sizes[cell] = common_bits(cells.bits, cell, cells.bits, cell)
        for fixed in range(1, problem.fixed):
            cells.design[fixed, cell] = problem.strata_design[fixed, cells.strata[cell]]
    for start in range(0, count, LANES):
        used = (1 << min(count - start, LANES)) - 1
        store(cells.sizes, start, select(used, load(cells.sizes, start), 0.0))
        store(cells.totals, start, select(used, load(cells.totals, start), 0.0))
        store(cells.design, (0, start), splat(1.0))
        patterns = load(cells.patterns, start)
        for index in range(cells.free_count):
            store(cells.design, (problem.fixed + index, start), to_floats(patterns >> index & 1))
    cells.count = count


@helper
def design_from_rows(problem: Problem, cells: Cells, columns: Columns) -> None:
    """Make each row a cell of its own."""
    scale = 1.0 / problem.basis[0, 0]
    for start in range(0, problem.rows, LANES):
        word, shift = start >> 6, start & 63
        live = cells.live[0, word] >> shift
        store(cells.sizes, start, select(live, splat(1.0), 0.0))
        store(cells.totals, start, select(live, load(problem.response, start), 0.0))
        for fixed in range(problem.fixed):
            store(cells.design, (fixed, start), load(problem.basis, (fixed, start)) * scale)
        for index in range(cells.free_count):
            true_rows = columns.bits[cells.free[index], word] >> shift
            store(cells.design, (problem.fixed + index, start), select(true_rows, splat(1.0), 0.0))
    cells.count = problem.rows
    cells.parameters = problem.fixed + cells.free_count


@helper
def build_design(problem: Problem, cells: Cells, columns: Columns) -> None:
    """Group the live rows into cells, unless covariates or many trees make that pointless."""
    count = _start_from_strata(problem, cells)
    index = 0
    while index < cells.free_count and 2 * count <= _MAX_CELLS:
        count = _split(cells, columns, index, count)
        index += 1
    if len(problem.strata) == 0 or index < cells.free_count:
        design_from_rows(problem, cells, columns)
    else:
        _design_from_cells(problem, cells, count)
        cells.parameters = problem.fixed + cells.free_count
