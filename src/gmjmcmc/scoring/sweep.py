"""Gaussian scores of models near a base model, by the sweep operator (Goodnight 1979).

Once the population's Gram matrix is swept on the base model, a model that differs in f trees
costs an elimination of order f, however many trees it has.
"""

import numpy as np

from gmjmcmc.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, lowest_bit, popcount, select, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.limits import MAX_TREES
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.gaussian import gaussian_log_bayes_factor
from gmjmcmc.scoring.problem import IMPOSSIBLE, Problem

_SWEEPS_BEFORE_RESET = 128  # keeps rounding error from building up
_MAX_FLIPS = 2 * MAX_TREES


class Sweep(Struct):
    """The swept matrix. Its row and column ``count`` belong to the response."""

    matrix: Float2
    scale: float  # brings the pivots near 1, where _sweep_slot loses no digits
    min_pivot: float
    base: Int1
    base_log_prior: float
    sweeps_left: int
    flips: Int1
    block: Float2
    pivot_row: Float1

    def __init__(self, problem: Problem, capacity: int) -> None:
        self.scale = 1.0 / problem.rows
        self.min_pivot = problem.min_pivot * self.scale
        width = (capacity // LANES + 1) * LANES
        self.matrix = aligned_zeros((capacity + 1, width))
        self.base = aligned_zeros(LANES, np.int64)
        self.flips = aligned_zeros(_MAX_FLIPS + 1, np.int64)
        self.block = aligned_zeros((_MAX_FLIPS + 1, _MAX_FLIPS + 1))
        self.pivot_row = aligned_zeros(width)


@inline
def count_members(bits: Ints) -> int:
    """The number of trees in an inclusion vector."""
    return int(lane_sum(popcount(bits)))


@inline
def flipped(bits: Ints, slot: int) -> Ints:
    """An inclusion vector with one slot changed."""
    return select(1 << (slot >> 6), bits ^ (1 << (slot & 63)), bits)


@inline
def list_members(bits: Ints, members: Int1, start: int) -> int:
    """Write the included slots from ``start`` on, and return where they end."""
    lanes = bits != 0
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        word = bits[lane]
        while word:
            members[start] = 64 * lane + lowest_bit(word)
            word ^= 1 << lowest_bit(word)
            start += 1
    return start


@helper
def reset_sweep(sweep: Sweep, columns: Columns) -> None:
    """Start from the empty model. This is needed whenever the columns have changed."""
    matrix, count = sweep.matrix, columns.count
    for row in range(count):
        for start in range(0, count + 1, LANES):
            store(matrix, (row, start), load(columns.gram, (row, start)) * sweep.scale)
        matrix[row, count] = matrix[count, row] = columns.response_products[row] * sweep.scale**0.5
    matrix[count, count] = 1.0
    store(sweep.base, 0, splat(0))
    sweep.base_log_prior = 0.0
    sweep.sweeps_left = _SWEEPS_BEFORE_RESET


@helper
def _sweep_slot(sweep: Sweep, columns: Columns, slot: int, sign: float) -> None:
    """Add a tree to the base model (sign 1), or remove it (sign -1)."""
    matrix, pivot_row, order = sweep.matrix, sweep.pivot_row, columns.count + 1
    inverse = 1.0 / matrix[slot, slot]
    # With this entry changed, one rank-one update also yields the pivot's row and column.
    matrix[slot, slot] -= sign
    for start in range(0, order, LANES):
        store(pivot_row, start, load(matrix, (slot, start)))
    for start in range(0, order, LANES):
        scaled = load(pivot_row, start) * inverse
        for row in range(order):
            store(matrix, (row, start), load(matrix, (row, start)) - scaled * pivot_row[row])
    matrix[slot, slot] = -inverse
    store(sweep.base, 0, flipped(load(sweep.base, 0), slot))
    sweep.base_log_prior += sign * columns.log_priors[slot]
    sweep.sweeps_left -= 1


@inline
def _list_flips(sweep: Sweep, bits: Ints) -> tuple[int, int]:
    """List the trees to remove from the base, then those to add, and return both ends."""
    base = load(sweep.base, 0)
    removals = list_members(base & (bits ^ -1), sweep.flips, 0)
    return removals, list_members(bits & (base ^ -1), sweep.flips, removals)


@helper
def rebase(sweep: Sweep, columns: Columns, bits: Ints) -> None:
    """Move the base to a model, leaving out any tree that depends on the others."""
    if sweep.sweeps_left <= 0:
        reset_sweep(sweep, columns)
    removals, count = _list_flips(sweep, bits)
    for index in range(count):
        slot = sweep.flips[index]
        if index < removals or sweep.matrix[slot, slot] >= sweep.min_pivot:
            _sweep_slot(sweep, columns, slot, -1.0 if index < removals else 1.0)


@inline
def score_near_base(problem: Problem, sweep: Sweep, columns: Columns, bits: Ints) -> float:
    """The log posterior of a model."""
    matrix, block, flips = sweep.matrix, sweep.block, sweep.flips
    size = count_members(bits)
    removals, count = _list_flips(sweep, bits)
    flips[count] = columns.count
    for row in range(count + 1):
        for column in range(row + 1):
            block[row, column] = matrix[flips[row], flips[column]]
    log_prior = sweep.base_log_prior
    for step in range(count):
        pivot = block[step, step]
        if step >= removals and pivot < sweep.min_pivot:
            return IMPOSSIBLE * size
        log_prior += columns.log_priors[flips[step]] * (1.0 if step >= removals else -1.0)
        for row in range(step + 1, count + 1):
            scaled = block[row, step] / pivot
            for column in range(step + 1, row + 1):
                block[row, column] -= scaled * block[column, step]
    return gaussian_log_bayes_factor(problem, size, block[count, count]) + log_prior
