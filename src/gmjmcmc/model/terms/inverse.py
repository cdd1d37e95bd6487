"""Least squares on a changing set of terms, by updates of the inverse of their cross-products.

Dropping or adding a term changes that inverse by one outer product. An edit collects its products,
and only an accepted edit applies them. Vectors are indexed by slot, and are 0 in the free ones.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Struct
from gmjmcmc.jit.vector import LANES


class Inverse(Struct):
    """The inverse (X'PX + R)^-1 of the terms' cross-products with their ridges, and the effects."""

    extent: int  # no slot beyond it has been used
    matrix: Float2
    effects: Float1
    explained: float  # the sum of squares
    log_determinant: float  # of those cross-products
    commits: int  # since it was last built from nothing
    # The edit in hand.
    is_fresh: bool  # it starts from no terms
    new_effects: Float1
    new_explained: float
    new_log_determinant: float
    pending: int
    updates: Float2
    factors: Float1
    dropped: Int1  # the slot that each update frees, or -1
    products: Float1  # of the term to add with each member

    def __init__(self, slots: int) -> None:
        width = (slots // (2 * LANES) + 1) * 2 * LANES + LANES
        self.matrix, self.updates = aligned_zeros((2, width, width))
        self.effects, self.new_effects, self.factors, self.products = aligned_zeros((4, width))
        self.dropped = np.zeros(width, np.int64)

    def clear(self) -> None:
        """Reset the inverse to that of the model without terms."""
        self.matrix[: self.extent] = 0.0
        self.effects[:] = self.new_effects[:] = self.products[:] = 0.0
        self.extent, self.commits, self.explained, self.log_determinant = 0, 0, 0.0, 0.0


@inline
def begin_edit(inverse: Inverse, is_fresh: bool, slots: int) -> None:
    """Start an edit of the present model, or if fresh of none, in the slots below ``slots``."""
    inverse.extent = max(inverse.extent, (slots + LANES - 1) // LANES * LANES)
    inverse.pending, inverse.is_fresh = 0, is_fresh
    inverse.new_explained = 0.0 if is_fresh else inverse.explained
    inverse.new_log_determinant = 0.0 if is_fresh else inverse.log_determinant
    for start in range(0, inverse.extent, LANES):
        store(inverse.new_effects, start, load(inverse.effects, start) * (0.0 if is_fresh else 1.0))


@inline
def _add_to_update(inverse: Inverse, source: Float2, row: int, factor: float) -> None:
    for start in range(0, inverse.extent, LANES):
        place = (inverse.pending, start)
        store(
            inverse.updates,
            place,
            load(inverse.updates, place) + load(source, (row, start)) * factor,
        )


@inline
def _finish_update(inverse: Inverse, factor: float, product: float, dropped: int) -> None:
    for start in range(0, inverse.extent, LANES):
        change = load(inverse.updates, (inverse.pending, start)) * (product * factor)
        store(inverse.new_effects, start, load(inverse.new_effects, start) - change)
    inverse.new_explained += product * product * factor
    inverse.new_log_determinant -= math.log(abs(factor))
    inverse.factors[inverse.pending], inverse.dropped[inverse.pending] = factor, dropped
    inverse.pending += 1


@helper
def drop_slot(inverse: Inverse, slot: int) -> None:
    """Take a term out of the edit's model."""
    for start in range(0, inverse.extent, LANES):
        store(inverse.updates, (inverse.pending, start), load(inverse.matrix, (slot, start)))
    for earlier in range(inverse.pending):
        factor = inverse.factors[earlier] * inverse.updates[earlier, slot]
        _add_to_update(inverse, inverse.updates, earlier, factor)
    factor = -1.0 / inverse.updates[inverse.pending, slot]
    _finish_update(inverse, factor, -inverse.new_effects[slot], slot)


@inline
def _dot(inverse: Inverse, row: int, vector: Float1) -> float:
    total = splat(0.0)
    for start in range(0, inverse.extent, LANES):
        total += load(inverse.updates, (row, start)) * load(vector, start)
    return float(lane_sum(total))


@helper
def multiply(inverse: Inverse, members: Int1, count: int, vector: Float1) -> float:
    """Write the edit's inverse times a vector into the next update, and give the quadratic form."""
    for start in range(0, inverse.extent, LANES):
        total = splat(0.0)
        for index in range(0 if inverse.is_fresh else count):
            total += load(inverse.matrix, (members[index], start)) * vector[members[index]]
        store(inverse.updates, (inverse.pending, start), total)
    for earlier in range(inverse.pending):
        if inverse.dropped[earlier] >= 0:  # the loop above has left out that slot
            vector[inverse.dropped[earlier]] = 0.0
    for earlier in range(inverse.pending):
        factor = inverse.factors[earlier] * _dot(inverse, earlier, vector)
        _add_to_update(inverse, inverse.updates, earlier, factor)
    return _dot(inverse, inverse.pending, vector)


@helper
def add_slot(
    inverse: Inverse, members: Int1, index: int, product: float, ridge: float, least: float
) -> bool:
    """Add a member, given ``products`` and its product with the trait.

    Returns False if the fixed columns determine it, or without a ridge the other terms do.
    """
    slot, square = members[index], inverse.products[members[index]]
    pivot = square + ridge - multiply(inverse, members, index, inverse.products)
    if not min(pivot, square) > least + 1e-7 * square:
        return False
    for earlier in range(index):
        product -= inverse.products[members[earlier]] * inverse.new_effects[members[earlier]]
    inverse.updates[inverse.pending, slot] = -1.0
    _finish_update(inverse, 1.0 / pivot, product, -1)
    return True


@helper
def commit(inverse: Inverse) -> None:
    """Make the edit's model the present one."""
    matrix, updates, kept = inverse.matrix, inverse.updates, 0.0 if inverse.is_fresh else 1.0
    for row in range(inverse.extent):
        for start in range(0, inverse.extent, LANES):
            total = load(matrix, (row, start)) * kept
            for update in range(inverse.pending):
                factor = inverse.factors[update] * updates[update, row]
                total += load(updates, (update, start)) * factor
            store(matrix, (row, start), total)
        inverse.effects[row] = inverse.new_effects[row]
    for update in range(inverse.pending):
        slot = inverse.dropped[update]
        for other in range(inverse.extent if slot >= 0 else 0):
            matrix[slot, other] = matrix[other, slot] = inverse.effects[slot] = 0.0
    inverse.explained, inverse.log_determinant = inverse.new_explained, inverse.new_log_determinant
    inverse.commits = 0 if inverse.is_fresh else inverse.commits + 1
