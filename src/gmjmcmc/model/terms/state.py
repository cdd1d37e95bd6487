"""One model of the sampler, with the columns and cross-products of its terms."""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TREES
from gmjmcmc.jit.intrinsics import lane_sum, load, lowest_bit, select, splat, store
from gmjmcmc.jit.maths import common_bits
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.additive import ADDITIVE, class_of, is_additive
from gmjmcmc.logic.evaluate import gather_leaves, reduce_operands
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import ALL_ROWS
from gmjmcmc.model.scorer import Scorer
from gmjmcmc.model.terms.space import FEATURE_BLOCK, ModelSpace

SLOTS = 2 * MAX_TREES + 2  # for a model, and for all the terms that one edit can bring


class State(Struct):
    """A term's column is the sum of the bit planes ``slot`` and ``slot + SLOTS``.

    The second plane of a tree is empty. The keys of the columns count the stagings, as a term's
    column changes with the genotypes.
    """

    space: ModelSpace
    scorer: Scorer
    columns: TreeColumns
    order: Int1  # the slots of the model's terms, and then the free ones
    size: int
    score: float
    share: int
    scale: int
    blocks: Int3  # the leaves, under this state's draws of the uncertain calls
    draws: Int1  # of each unit of those calls
    next_unit: int
    is_read: Int1  # scratch: whether some term reads each leaf
    max_leaves: int  # of the terms that moves may change or bring
    width: int  # the features in use
    classes: Int1
    sums: Float2  # [slot, feature]
    weighted: Float1
    changed_rows: Int1
    signs: Float1
    class_counts: Int1
    planes: Int1
    additions: Int2  # the terms that the next edit brings
    stagings: int
    work: int  # roughly nanoseconds, as budgets must not depend on a clock

    def __init__(self, space: ModelSpace, has_background: bool, max_leaves: int) -> None:
        inputs = space.inputs
        self.space, self.scorer, self.max_leaves = space, Scorer(inputs), max_leaves
        self.columns = TreeColumns(inputs, 2 * SLOTS + 1)
        self.order, self.classes, self.planes = np.zeros((3, SLOTS), np.int64)
        self.blocks = inputs.blocks
        if len(space.unit_rows):
            self.blocks = aligned_zeros(inputs.blocks.shape, np.int64)
        self.is_read = np.zeros(inputs.leaves, np.int64)
        self.draws = np.zeros(len(space.unit_rows), np.int64)
        self.width = space.features.shape[1] if has_background else space.plain_width
        self.sums, self.weighted = aligned_zeros((SLOTS, self.width)), aligned_zeros(self.width)
        self.changed_rows = np.zeros(3 * inputs.rows + 1, np.int64)
        self.signs = np.zeros(len(self.changed_rows))
        self.class_counts = np.zeros(MAX_LEAVES + 1, np.int64)
        self.additions = aligned_zeros((MAX_TREES + 2, LANES), np.int64)

    def restart(self) -> None:
        """The model without terms, whatever an earlier chain has left."""
        self.order[:] = np.arange(SLOTS)
        self.size = self.share = self.scale = self.next_unit = self.scorer.factor.size = 0
        self.stagings = self.work = 0
        self.score = self.space.baselines[0, 0]
        if len(self.draws):
            self.blocks[:] = self.space.inputs.blocks


@inline
def term_at(state: State, place: int) -> Ints:
    """A term of the model."""
    return load(state.columns.trees, (state.order[place], 0))


@inline
def leaves_of(state: State, term: Ints) -> Ints:
    """The lanes of a tree's leaves, or of an additive term's two."""
    if not is_additive(term):
        return term
    lanes, number = state.space.additive_lanes, packed.column_at(term, 0)
    return select(1, lanes[number, 0], select(2, lanes[number, 1], packed.no_tree()))


@inline
def swap_places(state: State, first: int, second: int) -> None:
    """The order of a model's terms means nothing, but edits drop the last ones."""
    state.order[first], state.order[second] = state.order[second], state.order[first]


@helper
def place_of(state: State, term: Ints) -> int:
    """Where the model has a canonical term, or -1."""
    for place in range(state.size):
        if (term_at(state, place) != term) == 0:
            return place
    return -1


@helper
def fill_plane(state: State, plane: int, tree: Ints) -> int:
    """Returns the number of rows in which the tree has its rarer value."""
    inputs, columns = state.space.inputs, state.columns
    gather_leaves(tree, state.blocks, columns.operands)
    reduce_operands(tree, columns.operands)
    for word in range(0, inputs.words, LANES):
        rows = load(inputs.masks, (ALL_ROWS, word)) & -(packed.size_of(tree) > 0)
        store(columns.bits, (plane, word), load(columns.operands, (0, word)) & rows)
    columns.support[plane] = support = common_bits(columns.bits, plane, columns.bits, plane)
    return min(support, inputs.rows - support)


@inline
def _list_rows(state: State, count: int, word: int, rows: int, sign: float) -> int:
    while rows:
        state.changed_rows[count], state.signs[count] = 64 * word + lowest_bit(rows), sign
        rows &= rows - 1
        count += 1
    return count


@inline
def _add_listed_rows(state: State, slot: int, count: int) -> None:
    """Four sums at once stay in registers, which is several times faster than row by row."""
    features, rows, signs = state.space.features, state.changed_rows, state.signs
    rows[count], signs[count] = 0, 0.0
    for start in range(0, state.width, FEATURE_BLOCK):
        low, high = load(state.sums, (slot, start)), load(state.sums, (slot, start + LANES))
        other_low = other_high = splat(0.0)
        for index in range(0, count, 2):
            low += load(features, (rows[index], start)) * signs[index]
            high += load(features, (rows[index], start + LANES)) * signs[index]
            other_low += load(features, (rows[index + 1], start)) * signs[index + 1]
            other_high += load(features, (rows[index + 1], start + LANES)) * signs[index + 1]
        store(state.sums, (slot, start), low + other_low)
        store(state.sums, (slot, start + LANES), high + other_high)
    state.work += count * (3 + state.width // 16)


@helper
def _sum_features(state: State, slot: int, source: int) -> None:
    """Add and take away rows, from a like term or from nothing, or from the complement of that."""
    space, bits, support = state.space, state.columns.bits, state.columns.support
    rows, changed, has_source = space.inputs.rows, support[slot], False
    if source >= 0:
        differing = support[slot] + support[source] - 2 * common_bits(bits, slot, bits, source)
        has_source = min(differing, rows - differing) < min(changed, rows - changed)
        changed = differing if has_source else changed
    source, kept, flip = max(source, 0), -int(has_source), -int(2 * changed > rows)
    for start in range(0, state.width, LANES):
        sums = select(kept, load(state.sums, (source, start)), 0.0)
        store(state.sums, (slot, start), load(space.totals, start) - sums if flip else sums)
    count = 0
    for word in range(state.blocks.shape[1]):
        old = (bits[source, word] & kept ^ flip) & space.inputs.masks[ALL_ROWS, word]
        count = _list_rows(state, count, word, bits[slot, word] & ~old, 1.0)
        count = _list_rows(state, count, word, old & ~bits[slot, word], -1.0)
        # The source's second plane has been added, or under a flip taken away.
        old, new = bits[source + SLOTS, word] & kept, bits[slot + SLOTS, word]
        count = _list_rows(state, count, word, new if flip else new & ~old, 1.0)
        count = _list_rows(state, count, word, old if flip else old & ~new, 1.0 if flip else -1.0)
    _add_listed_rows(state, slot, count)


@inline
def _overlap(state: State, slot: int, other: int) -> float:
    bits = state.columns.bits
    total = common_bits(bits, slot, bits, other)
    if state.classes[slot] == ADDITIVE or state.classes[other] == ADDITIVE:
        total += common_bits(bits, slot + SLOTS, bits, other)
        total += common_bits(bits, slot, bits, other + SLOTS)
        total += common_bits(bits, slot + SLOTS, bits, other + SLOTS)
    return float(total)


@inline
def _weighted_product(state: State, values: Float2, row: int, width: int) -> float:
    total = splat(0.0)
    for start in range(0, width, LANES):
        total += load(state.weighted, start) * load(values, (row, start))
    return float(lane_sum(total))


@helper
def weigh_term(state: State, members: Int1, index: int) -> None:
    """Set a member's products with the trait and the earlier members, for this share and scale."""
    space, columns, slot = state.space, state.columns, members[index]
    width = state.width if state.share else space.plain_width
    for start in range(0, width, LANES):
        weights = load(space.shrinkage, (state.share, start))
        store(state.weighted, start, weights * load(state.sums, (slot, start)))
    for earlier in range(index + 1):
        other = members[earlier]
        product = columns.overlaps[slot, other] - _weighted_product(state, state.sums, other, width)
        columns.gram[slot, other] = columns.gram[other, slot] = product
    product = state.sums[slot, state.scale] - _weighted_product(
        state, space.trait_sums, state.scale, width
    )
    columns.response_products[slot] = product / space.lengths[state.share, state.scale]
    state.stagings += 1
    columns.keys[slot] = state.stagings
    state.work += (index + 2) * (8 + width // 16 + space.inputs.words // 4)


@helper
def stage_term(state: State, members: Int1, index: int, term: Ints, source: int) -> bool:
    """Put a term into a member's slot, unless it lacks support. ``source`` is a like one or -1."""
    space, columns, slot = state.space, state.columns, members[index]
    first, second = term, packed.no_tree()
    if is_additive(term):
        number = packed.column_at(term, 0)
        first = select(1, space.additive_lanes[number, 0], second)
        second = select(1, space.additive_lanes[number, 1], second)
    support = max(fill_plane(state, slot, first), fill_plane(state, slot + SLOTS, second))
    if support < space.inputs.min_support:
        return False
    store(columns.trees, (slot, 0), term)
    state.classes[slot] = class_of(term)
    _sum_features(state, slot, source)
    for earlier in range(index + 1):
        other = members[earlier]
        columns.overlaps[slot, other] = columns.overlaps[other, slot] = _overlap(state, slot, other)
    weigh_term(state, members, index)
    return True
