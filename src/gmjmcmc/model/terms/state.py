"""One model of the sampler, with the columns and cross-products of its terms."""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TERMS
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.terms.inverse import Inverse
from gmjmcmc.model.terms.prior import CLASSES, EXPOSED, NO_CLASS
from gmjmcmc.model.terms.row_model import RowFit, RowModel
from gmjmcmc.model.terms.space import SHARE, ModelSpace
from gmjmcmc.model.terms.trait import Trait

_FURTHER_SLOTS = 2 * MAX_LEAVES + 1  # the last is a spare one
SLOTS = 2 * MAX_TERMS + _FURTHER_SLOTS  # for a model, and for all the terms that one edit can bring
_CACHED_VALUES, _MOST_CACHED = 2**22, 8192
_MOST_OVERLAPS = 2**19


class State(Struct):
    """One model with its settings, its score, and the workspace of its edits.

    A term's column is the sum of the bit planes ``slot`` and ``slot + SLOTS``, or else dense.
    """

    space: ModelSpace
    trait: Trait
    squares: float  # of the trait, beside the fixed columns and the background
    plain_squares: float  # beside the fixed columns alone
    members: Int1  # the slots of the terms of the edit in hand
    columns: TreeColumns
    dense: Float2  # [slot, padded row]
    layouts: Int1  # of each slot's column; see columns.py
    inverse: Inverse
    row_fit: RowFit
    order: Int1  # the slots of the model's terms, and then the free ones
    size: int
    score: float
    rough_score: float  # by the normal approximation, where that is not the score
    log_uniform: float  # log of the uniform draw in the last threshold of acceptance
    setting: Int1  # see space.py
    blocks: Int3  # the leaves, under this state's draws of the uncertain calls
    draws: Int1  # of each unit of those calls
    next_unit: int
    is_read: Int1  # scratch: whether some term reads each leaf
    max_leaves: int  # of the terms that moves may change or bring
    classes: Int1
    sums: Float2  # [slot, feature]
    cached_keys: Int1
    cached_sums: Float2
    term_keys: Int1  # by slot; the sum of two is the key of their overlap
    overlap_keys: Int1
    cached_overlaps: Float1
    weighted: Float1
    weighted_rows: Float2
    changed_rows: Int1
    signs: Float1
    class_counts: Int1
    residuals: Float1
    factor: Float2  # these three are scratch, for a draw of the effects
    inverse_pivots: Float1
    deviates: Float1
    additions: Int2  # the terms that the next edit brings
    work: int  # roughly nanoseconds, as budgets must not depend on a clock

    def __init__(self, space: ModelSpace, row_model: RowModel, max_leaves: int) -> None:
        inputs, slots = space.inputs, 2 * space.max_terms + _FURTHER_SLOTS
        self.space, self.trait, self.max_leaves = space, Trait(space), max_leaves
        self.columns = TreeColumns(inputs, 2 * SLOTS + 1)
        self.inverse, self.row_fit = Inverse(slots), RowFit(row_model, space, slots)
        self.order, self.classes, self.members, self.layouts = np.zeros((4, SLOTS), np.int64)
        self.dense = aligned_zeros((slots, len(space.weights)))
        self.setting = np.zeros(len(space.setting_ranges), np.int64)
        self.residuals = aligned_zeros(len(space.weights))
        self.factor = np.zeros((space.max_terms, space.max_terms))
        self.inverse_pivots, self.deviates = np.zeros((2, space.max_terms))
        self.blocks = inputs.blocks
        if len(space.unit_rows):
            self.blocks = aligned_zeros(inputs.blocks.shape, np.int64)
        self.is_read = np.zeros(inputs.leaves, np.int64)
        self.draws = np.zeros(len(space.unit_rows), np.int64)
        width = len(space.totals)
        self.sums, self.weighted = aligned_zeros((slots, width)), aligned_zeros(width)
        self.cached_keys = np.zeros(min(_CACHED_VALUES // width, _MOST_CACHED), np.int64)
        self.cached_sums = aligned_zeros((len(self.cached_keys), width))
        self.term_keys = np.zeros(SLOTS, np.int64)
        entries = min(_MOST_OVERLAPS, 16 << inputs.rows.bit_length())
        self.overlap_keys, self.cached_overlaps = np.zeros(entries, np.int64), np.zeros(entries)
        self.weighted_rows = aligned_zeros((1, len(space.weights)))
        self.changed_rows = np.zeros(3 * inputs.rows + LANES, np.int64)
        self.signs = np.zeros(len(self.changed_rows))
        self.class_counts = np.zeros(CLASSES, np.int64)
        self.additions = aligned_zeros((MAX_TERMS + 2, LANES), np.int64)

    def restart(self, setting: tuple[int, ...]) -> None:
        """Empty the model and take these settings. ``start_state`` must then score it."""
        self.order[:], self.cached_keys[:], self.overlap_keys[:] = np.arange(SLOTS), 0, 0
        self.size = self.next_unit = self.work = 0
        self.setting[:] = setting
        self.inverse.clear()
        self.row_fit.plain.clear()
        if len(self.draws):
            self.blocks[:] = self.space.inputs.blocks


@inline
def term_at(state: State, place: int) -> Ints:
    """Give the packed term at a place in the model's order."""
    return load(state.columns.trees, (state.order[place], 0))


@inline
def reads_exposure(state: State, tree: Ints) -> bool:
    """Say whether any leaf of a tree is an exposure."""
    return bool(tree >> packed.COLUMN_SHIFT > state.space.first_exposure)


@inline
def prior_class(state: State, term: Ints) -> int:
    """Give a term's class in model/terms/prior.py, or NO_CLASS if no model may hold it."""
    size, table = packed.size_of(term), state.space.contrasts
    if not is_product(term):
        return size + EXPOSED * (size > 1 and reads_exposure(state, term))
    first, last = packed.column_at(term, 0), packed.column_at(term, size - 1)
    if size > 1 and table.siblings[first, 0] == table.siblings[last, 0]:
        return NO_CLASS
    return int(state.space.form_classes[size - 1, table.kinds[first], table.kinds[last]])


@inline
def ridge_of(state: State, term_class: int) -> float:
    """Give the prior precision of an effect in a class of the prior, at the state's sizes."""
    space = state.space
    size = state.setting[space.class_sizes[term_class]]
    return float(space.ridges[size] * space.class_ridges[term_class])


@inline
def whitened_ridge(state: State, term_class: int) -> float:
    """Give a class's ridge as it is added to the cross-products under the state's background."""
    return float(ridge_of(state, term_class) * state.space.ridge_units[state.setting[SHARE]])


@inline
def swap_places(state: State, first: int, second: int) -> None:
    """Swap two terms in the model's order, which matters only as edits drop the last terms."""
    state.order[first], state.order[second] = state.order[second], state.order[first]


@helper
def place_of(state: State, term: Ints) -> int:
    """Find the place of a canonical term in the model, or give -1."""
    for place in range(state.size):
        if (term_at(state, place) != term) == 0:
            return place
    return -1
