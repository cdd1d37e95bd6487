"""Rank every way of adding one leaf to a base tree, against the residuals of a context model.

A candidate's column is ``low | (between & leaf)``, where low and high = low | between are its
columns when the leaf is false and true. Every statistic of it is then a popcount of the leaf with
a mask, which one vector gives for eight leaves. The residuals enter as binary digits.
The ranking is a score test. It decides only which candidates are scored exactly.
"""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TREES
from gmjmcmc.jit.intrinsics import (
    load,
    lowest_bit,
    select,
    store,
    to_floats,
)
from gmjmcmc.jit.maths import common_bits, factor_row
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Floats, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.evaluate import evaluate_end, gather_leaves
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import ALL_ROWS, KernelInputs
from gmjmcmc.model.trees.coefficients import compute_residuals
from gmjmcmc.model.trees.scorer import Scorer
from gmjmcmc.search.digits import (
    RESIDUAL_DIGITS,
    count_block,
    counted_digits,
    digit_sum,
    value_range,
    write_digits,
    write_residuals,
)

MAX_CANDIDATES = 256
_WEIGHT_DIGITS = 4
_MAX_MASKS = 1 + RESIDUAL_DIGITS + _WEIGHT_DIGITS + MAX_TREES + 3
# The statistics of a column. Each is linear in it.
_COUNT, _PRODUCT, _WEIGHT, _PROJECTIONS = range(4)


class Screen(Struct):
    """The context, and the best candidates of the last scan in descending order."""

    inputs: KernelInputs
    size: int
    first_tree: int
    masks: Int2  # all rows, the residuals' digits, the weights' digits, the context's trees
    residual_unit: float
    residual_mean: float
    weight_unit: float
    weight_total: float
    frequencies: Float1
    factor: Float2
    inverse_pivots: Float1
    tree_products: Float1

    leaves: Int2
    operands: Int2
    ends: Int3  # a block whose first lanes are low and high
    between_masks: Int2
    counts: Int2
    statistics: Float2
    end_statistics: Float2

    wanted: int
    threshold: float
    found: int
    values: Float1
    lanes: Int1  # each candidate's new leaf, with its links
    operations: int

    def __init__(self, inputs: KernelInputs) -> None:
        self.inputs = inputs
        weighted = inputs.needs_newton
        self.first_tree = 1 + RESIDUAL_DIGITS + _WEIGHT_DIGITS * weighted
        self.masks, self.between_masks = aligned_zeros((2, _MAX_MASKS, inputs.words), np.int64)
        self.masks[0] = inputs.masks[ALL_ROWS]
        self.frequencies, self.inverse_pivots, self.tree_products = aligned_zeros((3, MAX_TREES))
        self.factor = aligned_zeros((MAX_TREES, MAX_TREES))
        self.leaves, self.operands = aligned_zeros((2, MAX_LEAVES, inputs.words), np.int64)
        self.ends = aligned_zeros((1, inputs.blocks.shape[1], LANES), np.int64)
        self.counts = aligned_zeros((_MAX_MASKS, LANES), np.int64)
        self.statistics, self.end_statistics = aligned_zeros((2, _PROJECTIONS + MAX_TREES, LANES))
        self.values, self.lanes = (
            aligned_zeros(MAX_CANDIDATES),
            aligned_zeros(MAX_CANDIDATES, np.int64),
        )


@helper
def _add_context_tree(screen: Screen, columns: TreeColumns, slot: int, row: int) -> None:
    masks, mask, support = screen.masks, screen.first_tree + row, columns.support[slot]
    for word in range(0, masks.shape[1], LANES):
        store(masks, (mask, word), load(columns.bits, (slot, word)))
    screen.frequencies[row] = support / screen.inputs.rows
    for other in range(row + 1):
        both = common_bits(masks, mask, masks, screen.first_tree + other)
        screen.factor[row, other] = both - support * screen.frequencies[other]
    pivot = factor_row(screen.factor, screen.inverse_pivots, row)
    screen.inverse_pivots[row] = 1.0 / pivot if pivot > screen.inputs.min_pivot else 0.0
    product = digit_sum(screen.masks, mask, 1, RESIDUAL_DIGITS) - support * screen.residual_mean
    for other in range(row):
        product -= screen.factor[row, other] * screen.tree_products[other]
    screen.tree_products[row] = product


@helper
def set_context(screen: Screen, scorer: Scorer, columns: TreeColumns, size: int) -> None:
    """Make the model in the scorer's members the context against which candidates are tested."""
    rows, fit = screen.inputs.rows, scorer.newton
    compute_residuals(scorer, columns, size)
    screen.residual_unit, screen.residual_mean = write_residuals(screen.masks, rows, fit.residuals)
    if screen.inputs.needs_newton:
        first = 1 + RESIDUAL_DIGITS
        screen.weight_unit = max(value_range(fit.weights, rows)[1], 1e-9) / (2**_WEIGHT_DIGITS - 1)
        write_digits(
            screen.masks, rows, fit.weights, 0.0, screen.weight_unit, first, _WEIGHT_DIGITS
        )
        screen.weight_total = digit_sum(screen.masks, 0, first, _WEIGHT_DIGITS) + 0.1 * rows
    screen.size = size
    for row in range(size):
        _add_context_tree(screen, columns, scorer.members[row], row)


@helper
def _measure_block(screen: Screen, blocks: Int3, block: int, masks: Int2, out: Float2) -> None:
    count_block(blocks, block, masks, screen.first_tree + screen.size, screen.counts)
    count = to_floats(load(screen.counts, (0, 0)))
    product = counted_digits(screen.counts, 1, RESIDUAL_DIGITS) - count * screen.residual_mean
    for row in range(screen.size):
        projection = to_floats(load(screen.counts, (screen.first_tree + row, 0)))
        projection -= count * screen.frequencies[row]
        for other in range(row):
            projection -= load(out, (_PROJECTIONS + other, 0)) * screen.factor[row, other]
        store(out, (_PROJECTIONS + row, 0), projection)
        product -= projection * (screen.tree_products[row] * screen.inverse_pivots[row])
    store(out, (_COUNT, 0), count)
    store(out, (_PRODUCT, 0), product * screen.residual_unit)
    if screen.inputs.needs_newton:
        # The small floor keeps weights that were rounded to 0 from making a statistic infinite.
        weight = counted_digits(screen.counts, 1 + RESIDUAL_DIGITS, _WEIGHT_DIGITS) + count * 0.1
        store(out, (_WEIGHT, 0), weight)


@inline
def _statistic(screen: Screen, which: int, negated: int) -> Floats:
    part = load(screen.statistics, (which, 0))
    return part * (1.0 - 2.0 * negated) + screen.end_statistics[which, negated]


@inline
def _score_tests(screen: Screen, negated: int) -> Floats:
    """Give eight candidates' score^2 / variance, or -1 for one that cannot join the context."""
    rows, count = screen.inputs.rows, _statistic(screen, _COUNT, negated)
    variance = spread = count * (rows - count) * (1.0 / rows)
    for row in range(screen.size):
        projection = _statistic(screen, _PROJECTIONS + row, negated)
        variance -= projection * projection * screen.inverse_pivots[row]
    least = screen.inputs.min_support - 0.5
    usable = (variance > 1e-3) & (count > least) & (count < rows - least)
    if screen.inputs.needs_newton:
        weight, total = _statistic(screen, _WEIGHT, negated), screen.weight_total
        variance *= weight * (total - weight) * (screen.weight_unit / total) / spread
    product = _statistic(screen, _PRODUCT, negated)
    return select(usable, product * product / variance, -1.0)


@helper
def _offer(screen: Screen, value: float, lane: int) -> None:
    place = min(screen.found, screen.wanted - 1)
    screen.found = place + 1
    while place > 0 and screen.values[place - 1] < value:
        screen.values[place] = screen.values[place - 1]
        screen.lanes[place] = screen.lanes[place - 1]
        place -= 1
    screen.values[place], screen.lanes[place] = value, lane
    if screen.found == screen.wanted:
        screen.threshold = screen.values[screen.found - 1]


@helper
def _prepare_place(screen: Screen, shape: Ints) -> None:
    """Set up the masks for a tree whose last leaf is still open."""
    last, operands, words = packed.size_of(shape) - 1, screen.operands, screen.inputs.words
    for end in range(2):
        evaluate_end(shape, screen.leaves, screen.operands, screen.ends, end)
        # The open leaf's row is free, so it holds low and then low XOR high.
        for word in range(0, words, LANES):
            earlier = load(screen.leaves, (last, word)) & -end
            store(screen.leaves, (last, word), earlier ^ load(operands, (0, word)))
    _measure_block(screen, screen.ends, 0, screen.masks, screen.end_statistics)
    for mask in range(screen.first_tree + screen.size):
        for word in range(0, words, LANES):
            between = load(screen.masks, (mask, word)) & load(screen.leaves, (last, word))
            store(screen.between_masks, (mask, word), between)


@helper
def _scan_place(screen: Screen, base: Ints, links: int, blocks: Int1) -> None:
    signs = 2 if packed.size_of(base) else 1
    for index in range(len(blocks)):
        block = blocks[index]
        _measure_block(screen, screen.inputs.blocks, block, screen.between_masks, screen.statistics)
        for negated in range(signs):
            tests = _score_tests(screen, negated)
            passing = tests > screen.threshold
            while passing:
                lane = lowest_bit(passing)
                passing &= passing - 1
                leaf = LANES * block + lane
                is_free = leaf < screen.inputs.leaves and not packed.lanes_reading(base, leaf)
                if is_free and tests[lane] > screen.threshold:
                    _offer(screen, tests[lane], packed.leaf_lane(leaf, negated == 1) | links)


@helper
def scan(screen: Screen, base: Ints, blocks: Int1, wanted: int, threshold: float) -> None:
    """Find the best candidates above a threshold, with the new leaf from the given blocks."""
    screen.found, screen.wanted, screen.threshold = 0, wanted, max(threshold, -0.5)
    gather_leaves(base, screen.inputs.blocks, screen.leaves)
    cost = (len(blocks) + 4) * (screen.first_tree + screen.size) * (screen.ends.shape[1] + 8)
    for links in range(packed.lanes_of(base) + 1):
        shape = packed.attach(base, packed.leaf_lane(0, False), links)
        if packed.is_read_once(shape):
            _prepare_place(screen, shape)
            _scan_place(screen, base, links, blocks)
            screen.operations += cost


@inline
def candidate(screen: Screen, base: Ints, index: int) -> Ints:
    """Give the tree of this rank among those that the last scan found."""
    lane = screen.lanes[index]
    return packed.attach(base, lane & ~packed.LINKS, lane & packed.LINKS)
