"""A set of trees with their columns and cross-products, such as a population."""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.maths import common_bits, masked_sum
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic.evaluate import gather_leaves, reduce_operands
from gmjmcmc.logic.packed import key_of, size_of
from gmjmcmc.model.inputs import ALL_ROWS, KernelInputs

# The columns of a table of effects. EXPLAINED is a term's share of the variance, for the sampler.
ESTIMATE, VARIANCE, SEPARATED, EXPLAINED = range(4)


class TreeColumns(Struct):
    """The trees in some slots, each with its column as bits and its cross-products.

    Replacing the tree in one slot leaves the entries of the other slots as they are.
    """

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

    def __init__(self, inputs: KernelInputs, capacity: int) -> None:
        self.trees = aligned_zeros((capacity, LANES), np.int64)
        self.keys = aligned_zeros(capacity, np.int64)
        self.log_priors = aligned_zeros(capacity)
        self.bits = aligned_zeros((capacity, inputs.words), np.int64)
        self.support = aligned_zeros(capacity, np.int64)
        self.projections = aligned_zeros((capacity, inputs.fixed))
        self.overlaps, self.gram = aligned_zeros((2, capacity, (capacity // LANES + 2) * LANES))
        self.response_products = aligned_zeros(capacity)
        self.operands = aligned_zeros((MAX_LEAVES, inputs.words), np.int64)


@helper
def place_tree(inputs: KernelInputs, columns: TreeColumns, slot: int, tree: Ints) -> bool:
    """Put a canonical tree into a slot, unless it lacks the minimum support.

    The slot must be in use, or be the first free one.
    """
    gather_leaves(tree, inputs.blocks, columns.operands)
    reduce_operands(tree, columns.operands)
    support = common_bits(columns.operands, 0, inputs.masks, ALL_ROWS)
    if min(support, inputs.rows - support) < inputs.min_support:
        return False
    bits, projections = columns.bits, columns.projections
    for word in range(0, inputs.words, LANES):
        value = load(columns.operands, (0, word)) & load(inputs.masks, (ALL_ROWS, word))
        store(bits, (slot, word), value)
    store(columns.trees, (slot, 0), tree)
    columns.count = max(columns.count, slot + 1)
    columns.keys[slot] = key_of(tree)
    columns.log_priors[slot] = inputs.log_priors[size_of(tree)]
    columns.support[slot] = common_bits(bits, slot, bits, slot)
    projections[slot, 0] = columns.support[slot] * inputs.basis[0, 0]
    for fixed in range(1, inputs.fixed):
        projections[slot, fixed] = masked_sum(inputs.basis, fixed, bits, slot)
    if not inputs.needs_newton:
        columns.response_products[slot] = masked_sum(inputs.residual, 0, bits, slot)
    for other in range(columns.count):
        product = float(common_bits(bits, slot, bits, other))
        columns.overlaps[slot, other] = columns.overlaps[other, slot] = product
        for fixed in range(inputs.fixed):
            product -= projections[slot, fixed] * projections[other, fixed]
        columns.gram[slot, other] = columns.gram[other, slot] = product
    return True


@helper
def slot_with_key(columns: TreeColumns, key: int) -> int:
    """Find the slot of the tree with this key, or give -1."""
    for slot in range(columns.count):
        if columns.keys[slot] == key:
            return slot
    return -1


@kernel
def sum_over_leaves(blocks: Int3, values: Float2, column: Int2, sums: Float1) -> None:
    """Sum the one row of ``values`` over each leaf's true rows. ``column`` is scratch."""
    for leaf in range(len(sums)):
        for word in range(blocks.shape[1]):
            column[0, word] = blocks[leaf >> 3, word, leaf & 7]
        sums[leaf] = masked_sum(values, 0, column, 0)
