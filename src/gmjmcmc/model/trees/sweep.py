"""Gaussian scores of models near a base model, by the sweep operator (Goodnight 1979).

Once the population's Gram matrix is swept on the base model, a model that differs in f trees
costs an elimination of order f, however many trees it has.
"""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load, lowest_bit, select, splat, store
from gmjmcmc.jit.maths import lane_numbers
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import IMPOSSIBLE, KernelInputs
from gmjmcmc.model.trees.gaussian import gaussian_log_bayes_factor
from gmjmcmc.model.trees.inclusion import count_members, flipped, list_members

NEAR = 3  # flips; beyond them, a sweep is cheaper than repeated eliminations
_SWEEPS_BEFORE_RESET = 128  # keeps rounding error from building up
_MAX_FLIPS = 2 * MAX_TREES
_BATCH = 4  # sweeps that share one pass over the matrix; the queue's code is unrolled for four

# What an elimination finds: whether the trees are independent, 1 - R2, and the log prior.
Elimination = tuple[bool, float, float]


class Sweep(Struct):
    """A population's Gram matrix, swept on a base model. The response has the index ``count``."""

    matrix: Float2
    scale: float  # brings the pivots near 1, where _queue_sweep loses no digits
    min_pivot: float
    base: Int1
    base_log_prior: float
    log_priors: Float1  # what flipping each slot adds to that; 0 for the response
    sweeps_left: int
    flips: Int1
    block: Float2

    # The matrix has yet to lose the outer product of each queued row with itself, times its factor.
    queue: Float2
    factors: Float1

    def __init__(self, inputs: KernelInputs, capacity: int) -> None:
        self.scale = 1.0 / inputs.rows
        self.min_pivot = inputs.min_pivot * self.scale
        width = (capacity // LANES + 1) * LANES
        self.matrix = aligned_zeros((capacity + 1, width))
        self.base = aligned_zeros(LANES, np.int64)
        self.log_priors = aligned_zeros(width)
        self.flips = aligned_zeros(_MAX_FLIPS + 1, np.int64)
        self.block = aligned_zeros((_MAX_FLIPS + 1, _MAX_FLIPS + 1))
        self.queue, self.factors = aligned_zeros((_BATCH, width)), aligned_zeros(_BATCH)


@helper
def reset_sweep(sweep: Sweep, columns: TreeColumns) -> None:
    """Start from the empty model. This is needed whenever the columns have changed."""
    matrix, count = sweep.matrix, columns.count
    for start in range(0, count + 1, LANES):
        store(matrix, (count, start), splat(0.0))
    for row in range(count):
        for start in range(0, count + 1, LANES):
            products = select(lane_numbers() < count - start, load(columns.gram, (row, start)), 0.0)
            store(matrix, (row, start), products * sweep.scale)
        matrix[row, count] = matrix[count, row] = columns.response_products[row] * sweep.scale**0.5
        sweep.log_priors[row] = columns.log_priors[row]
    matrix[count, count], sweep.log_priors[count] = 1.0, 0.0
    store(sweep.base, 0, splat(0))
    sweep.base_log_prior = 0.0
    sweep.sweeps_left = _SWEEPS_BEFORE_RESET


@inline
def _queue_sweep(sweep: Sweep, order: int, queued: int, slot: int, sign: float) -> bool:
    """Add a tree to the base (sign 1) or remove it (sign -1). False for a dependent tree."""
    matrix, queue, factors = sweep.matrix, sweep.queue, sweep.factors
    first, second = queue[0, slot] * factors[0], queue[1, slot] * factors[1]
    third = queue[2, slot] * factors[2]
    pivot = matrix[slot, slot] - first * queue[0, slot] - second * queue[1, slot]
    pivot -= third * queue[2, slot]
    if sign > 0.0 and pivot < sweep.min_pivot:
        return False
    for start in range(0, order, LANES):
        row = load(matrix, (slot, start)) - load(queue, (0, start)) * first
        row = row - load(queue, (1, start)) * second - load(queue, (2, start)) * third
        # With this entry changed, one rank-one update also yields the pivot's row and column.
        store(queue, (queued, start), select(lane_numbers() == slot - start, row - sign, row))
    matrix[slot, slot] -= 2.0 * sign
    factors[queued] = 1.0 / pivot
    sweep.base_log_prior += sweep.log_priors[slot]
    sweep.log_priors[slot] = -sweep.log_priors[slot]
    return True


@inline
def _apply_queue(sweep: Sweep, order: int) -> None:
    matrix, queue, factors = sweep.matrix, sweep.queue, sweep.factors
    for start in range(0, order, LANES):
        first, second = load(queue, (0, start)) * factors[0], load(queue, (1, start)) * factors[1]
        third, fourth = load(queue, (2, start)) * factors[2], load(queue, (3, start)) * factors[3]
        for row in range(order):
            entries = load(matrix, (row, start)) - first * queue[0, row] - second * queue[1, row]
            store(matrix, (row, start), entries - third * queue[2, row] - fourth * queue[3, row])
    for place in range(_BATCH):
        factors[place] = 0.0


@inline
def _list_flips(sweep: Sweep, bits: Ints) -> tuple[int, int]:
    """List the trees to remove from the base, then those to add, and return both ends."""
    base = load(sweep.base, 0)
    removals = list_members(base & (bits ^ -1), sweep.flips, 0)
    return removals, list_members(bits & (base ^ -1), sweep.flips, removals)


@helper
def rebase(sweep: Sweep, columns: TreeColumns, bits: Ints) -> None:
    """Move the base to a model, leaving out any tree that depends on the others."""
    if sweep.sweeps_left <= 0:
        reset_sweep(sweep, columns)
    removals, count = _list_flips(sweep, bits)
    for first in range(0, count, _BATCH):
        for index in range(first, min(first + _BATCH, count)):
            slot, sign = sweep.flips[index], -1.0 if index < removals else 1.0
            if not _queue_sweep(sweep, columns.count + 1, index - first, slot, sign):
                bits = flipped(bits, slot)
        _apply_queue(sweep, columns.count + 1)
    store(sweep.base, 0, bits)
    sweep.sweeps_left -= count


@helper
def _eliminate_any(sweep: Sweep, response: int, bits: Ints) -> Elimination:
    matrix, block, flips = sweep.matrix, sweep.block, sweep.flips
    removals, count = _list_flips(sweep, bits)
    flips[count] = response
    for row in range(count + 1):
        for column in range(row + 1):
            block[row, column] = matrix[flips[row], flips[column]]
    log_prior = sweep.base_log_prior
    for step in range(count):
        pivot = block[step, step]
        if step >= removals and pivot < sweep.min_pivot:
            return False, 1.0, 0.0
        log_prior += sweep.log_priors[flips[step]]
        for row in range(step + 1, count + 1):
            scaled = block[row, step] / pivot
            for column in range(step + 1, row + 1):
                block[row, column] -= scaled * block[column, step]
    return True, block[count, count], log_prior


@inline
def _next_flip(removed: int, added: int, response: int) -> tuple[int, int, int]:
    """Take the next slot to remove, else to add, else the response. Give it and those left."""
    is_adding = removed == 0
    slot = min(lowest_bit(removed | added & -is_adding), response)
    return slot, removed & (removed - 1), added & (added - is_adding)


@inline
def _inverse(pivot: float, is_flip: bool) -> float:
    return is_flip / (pivot + (not is_flip))


@inline
def _eliminate_three(sweep: Sweep, y: int, removed: int, added: int) -> Elimination:
    """Eliminate up to three flipped trees, which is the common case, without a branch.

    The response, with a weight of 0, stands in for a missing flip.
    """
    matrix, least = sweep.matrix, sweep.min_pivot
    a, removed, left = _next_flip(removed, added, y)
    b, removed, left = _next_flip(removed, left, y)
    c, removed, left = _next_flip(removed, left, y)
    weight = _inverse(matrix[a, a], a != y)
    ab, ac, ay = matrix[a, b] * weight, matrix[a, c] * weight, matrix[a, y] * weight
    bb, bc = matrix[b, b] - ab * matrix[a, b], matrix[b, c] - ab * matrix[a, c]
    by, cc = matrix[b, y] - ab * matrix[a, y], matrix[c, c] - ac * matrix[a, c]
    cy, yy = matrix[c, y] - ac * matrix[a, y], matrix[y, y] - ay * matrix[a, y]
    weight = _inverse(bb, b != y)
    cc, cy, yy = cc - bc * bc * weight, cy - bc * by * weight, yy - by * by * weight
    yy -= cy * cy * _inverse(cc, c != y)
    small = (matrix[a, a] < least) << a | (bb < least) << b | (cc < least) << c
    log_prior = sweep.log_priors[a] + sweep.log_priors[b] + sweep.log_priors[c]
    return small & added == 0, yy, sweep.base_log_prior + log_prior


@inline
def score_near_base(inputs: KernelInputs, sweep: Sweep, columns: TreeColumns, bits: Ints) -> float:
    """Compute the log posterior of the model with the inclusion vector ``bits``."""
    base, size = load(sweep.base, 0), count_members(bits)
    if columns.count < 64 and count_members(bits ^ base) <= 3:
        fit = _eliminate_three(sweep, columns.count, base[0] & ~bits[0], bits[0] & ~base[0])
    else:
        fit = _eliminate_any(sweep, columns.count, bits)
    if not fit[0]:
        return IMPOSSIBLE * size
    return gaussian_log_bayes_factor(inputs, size, fit[1]) + fit[2]
