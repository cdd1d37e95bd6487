"""A set of trees with their columns and cross-products, such as a population."""

import numpy as np

from gmjmcmc.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.maths import common_bits, masked_sum
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.limits import MAX_LEAVES
from gmjmcmc.logic.evaluate import gather_leaves, reduce_operands
from gmjmcmc.logic.packed import key_of, size_of
from gmjmcmc.scoring.problem import ALL_ROWS, GAUSSIAN, Problem


class Columns(Struct):
    """Replacing the tree in one slot leaves the entries of the other slots as they are."""

    count: int
    trees: Int2
    keys: Int1
    log_priors: Float1
    bits: Int2
    support: Int1
    projections: Float2  # on the basis of the fixed columns
    overlaps: Float2  # cross-products
    gram: Float2  # cross-products without the fixed part
    response_products: Float1
    operands: Int2

    def __init__(self, problem: Problem, capacity: int) -> None:
        self.trees = aligned_zeros((capacity, LANES), np.int64)
        self.keys = aligned_zeros(capacity, np.int64)
        self.log_priors = aligned_zeros(capacity)
        self.bits = aligned_zeros((capacity, problem.words), np.int64)
        self.support = aligned_zeros(capacity, np.int64)
        self.projections = aligned_zeros((capacity, problem.fixed))
        self.overlaps, self.gram = aligned_zeros((2, capacity, (capacity // LANES + 2) * LANES))
        self.response_products = aligned_zeros(capacity)
        self.operands = aligned_zeros((MAX_LEAVES, problem.words), np.int64)


@helper
def _stage_tree(problem: Problem, columns: Columns, tree: Ints) -> bool:
    """Evaluate a tree into the first operand, and say whether it has the minimum support."""
    gather_leaves(tree, problem.blocks, columns.operands)
    reduce_operands(tree, columns.operands)
    support = common_bits(columns.operands, 0, problem.masks, ALL_ROWS)
    return min(support, problem.rows - support) >= problem.min_support


@helper
def _commit_tree(problem: Problem, columns: Columns, slot: int, tree: Ints) -> None:
    """Put the staged tree into a slot that is in use, or into the first free one."""
    bits, projections = columns.bits, columns.projections
    for word in range(0, problem.words, LANES):
        value = load(columns.operands, (0, word)) & load(problem.masks, (ALL_ROWS, word))
        store(bits, (slot, word), value)
    store(columns.trees, (slot, 0), tree)
    columns.count = max(columns.count, slot + 1)
    columns.keys[slot] = key_of(tree)
    columns.log_priors[slot] = problem.log_priors[size_of(tree)]
    columns.support[slot] = common_bits(bits, slot, bits, slot)
    projections[slot, 0] = columns.support[slot] * problem.basis[0, 0]
    for fixed in range(1, problem.fixed):
        projections[slot, fixed] = masked_sum(problem.basis, fixed, bits, slot)
    if problem.family == GAUSSIAN:
        columns.response_products[slot] = masked_sum(problem.residual, 0, bits, slot)
    for other in range(columns.count):
        product = float(common_bits(bits, slot, bits, other))
        columns.overlaps[slot, other] = columns.overlaps[other, slot] = product
        for fixed in range(problem.fixed):
            product -= projections[slot, fixed] * projections[other, fixed]
        columns.gram[slot, other] = columns.gram[other, slot] = product


@helper
def place_tree(problem: Problem, columns: Columns, slot: int, tree: Ints) -> bool:
    """Put a canonical tree into a slot, unless it lacks the minimum support."""
    supported = _stage_tree(problem, columns, tree)
    if supported:
        _commit_tree(problem, columns, slot, tree)
    return supported


@helper
def slot_with_key(columns: Columns, key: int) -> int:
    """The slot of the tree with this key, or -1."""
    for slot in range(columns.count):
        if columns.keys[slot] == key:
            return slot
    return -1
