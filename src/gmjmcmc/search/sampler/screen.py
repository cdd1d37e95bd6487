"""Approximate posterior weights of every way to add one leaf from a window to a base tree.

A candidate x has the log weight -(f / 2) log(1 - r2) - cost, or f r2 / 2 - cost where the trait is
not Gaussian. Here r2 = (x'e)^2 / (v S), for the context's residuals e and their squares S. v is
x's sum of squares beside the context, plus its ridge, and f the degrees of freedom. The cost is
what the priors of the term and of its effect take.

The weights only propose. A move is accepted by the exact score, so their errors cost time and not
accuracy. Window w of W holds the leaves w, w + W, w + 2W, ..., so each spans the whole genome.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.jit.intrinsics import load, select, splat, store, to_floats
from gmjmcmc.jit.maths import factor_row, log
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Floats, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.evaluate import evaluate_end, gather_leaves
from gmjmcmc.model.inputs import ALL_ROWS
from gmjmcmc.model.terms.columns import ONE_PLANE
from gmjmcmc.model.terms.fitted import compute_residuals
from gmjmcmc.model.terms.prior import ADDITIVE, EXPOSED, TREE_CLASSES
from gmjmcmc.model.terms.score import log_prior
from gmjmcmc.model.terms.space import SHARE, ModelSpace
from gmjmcmc.model.terms.state import SLOTS, State, reads_exposure, whitened_ridge
from gmjmcmc.model.terms.variants import SQUARES
from gmjmcmc.search.digits import RESIDUAL_DIGITS, count_block, counted_digits, write_residuals

NO_WEIGHT = -1e9
_WINDOW = 48  # leaves; a small window costs less, and its candidates are accepted more often
_FIRST_PLANE = 1 + RESIDUAL_DIGITS
_MOST_PROJECTED = 32  # in a larger context, a candidate's overlap with it is left out
_MAX_MASKS = _FIRST_PLANE + 2 * _MOST_PROJECTED + 3
# The statistics of a column. Each is linear in it.
_COUNT, _PRODUCT, _PROJECTIONS = range(3)


class Screen(Struct):
    """The score tests of candidates against a context: the terms that a move leaves alone."""

    windows: int
    width: int  # of a window, in whole vectors
    precisions: Float2  # [share, class]: how much of a column's variance a background leaves
    size: int
    projected: int  # the context's terms that are projected out of a candidate: all or none
    masks: Int2  # all rows, the residuals' digits, and the planes of the context
    mask_ends: Int1  # where the masks of each term of the context begin, and the end
    residual_unit: float
    residual_mean: float
    variance: float  # of a residual, times the rows
    costs: Float1  # in log weight, of one more term of each class
    ridges: Float1  # the prior precision of an effect in each class
    means: Float1
    factor: Float2
    inverse_pivots: Float1
    window: Int3
    partners: Int3  # the second planes of additive terms
    leaves: Int2
    operands: Int2
    ends: Int3  # a block whose first lanes are the tree with the leaf false, and with it true
    between_masks: Int2
    counts: Int2
    statistics: Float2
    end_statistics: Float2
    weights: Float2  # [2 * links + negated, place in the window], as logarithms

    def __init__(self, space: ModelSpace, precisions: FloatArray) -> None:
        inputs, self.precisions = space.inputs, precisions
        self.windows = -(-inputs.leaves // _WINDOW)
        most = max(inputs.leaves, space.contrasts.markers)
        self.width = -(-most // (self.windows * LANES)) * LANES
        self.masks, self.between_masks = aligned_zeros((2, _MAX_MASKS, inputs.words), np.int64)
        self.masks[0] = inputs.masks[ALL_ROWS]
        self.mask_ends = np.zeros(_MOST_PROJECTED + 1, np.int64)
        self.costs, self.ridges = np.zeros((2, TREE_CLASSES))
        self.means, self.inverse_pivots = np.zeros((2, _MOST_PROJECTED))
        self.factor = np.zeros((_MOST_PROJECTED, _MOST_PROJECTED))
        block = inputs.blocks.shape[1], LANES
        self.window, self.partners = aligned_zeros((2, self.width // LANES, *block), np.int64)
        self.ends = aligned_zeros((1, *block), np.int64)
        self.leaves, self.operands = aligned_zeros((2, MAX_LEAVES, inputs.words), np.int64)
        self.counts = aligned_zeros((_MAX_MASKS, LANES), np.int64)
        self.statistics, self.end_statistics = aligned_zeros(
            (2, _PROJECTIONS + _MOST_PROJECTED, LANES)
        )
        self.weights = aligned_zeros((2**inputs.max_leaves, self.width))


@inline
def _add_context_term(screen: Screen, state: State, row: int) -> None:
    columns, slot, rows = state.columns, state.order[row], state.space.inputs.rows
    planes = 1 if state.layouts[slot] == ONE_PLANE else 2
    for plane in range(planes):
        for word in range(0, screen.masks.shape[1], LANES):
            bits = load(columns.bits, (slot + plane * SLOTS, word))
            store(screen.masks, (screen.mask_ends[row] + plane, word), bits)
    screen.mask_ends[row + 1] = screen.mask_ends[row] + planes
    screen.means[row] = (columns.support[slot] + columns.support[slot + SLOTS]) / rows
    for other in range(row + 1):
        overlap = columns.overlaps[slot, state.order[other]]
        screen.factor[row, other] = overlap - rows * screen.means[row] * screen.means[other]
    left = screen.precisions[state.setting[SHARE], ADDITIVE]
    screen.factor[row, row] += whitened_ridge(state, state.classes[slot]) / left
    screen.inverse_pivots[row] = 1.0 / max(
        factor_row(screen.factor, screen.inverse_pivots, row), 1e-6
    )


@inline
def _cost_of_effect(screen: Screen, state: State, term_class: int) -> float:
    """Guess what the prior of its effect takes from the gain of a typical term of a class."""
    space = state.space
    if not space.learns_sizes:
        return 0.5 * space.inputs.log_rows
    size = term_class - EXPOSED if term_class > EXPOSED else term_class
    spread = space.inputs.rows * (0.4 if size == ADDITIVE else 0.2)
    left = screen.precisions[state.setting[SHARE], size]
    return 0.5 * math.log1p(spread * left / screen.ridges[term_class])


@helper
def set_context(screen: Screen, state: State, size: int) -> None:
    """Make the model's first ``size`` terms the context against which candidates are tested."""
    space, inputs = state.space, state.space.inputs
    screen.variance = compute_residuals(state, size)
    digits = write_residuals(screen.masks, inputs.rows, state.residuals)
    screen.residual_unit, screen.residual_mean = digits
    screen.size, screen.mask_ends[0] = size, _FIRST_PLANE
    screen.projected = size if size <= _MOST_PROJECTED else 0
    for row in range(screen.projected):
        _add_context_term(screen, state, row)
    log_prior(state, size)
    for term_class in range(len(screen.costs)):
        count = state.class_counts[term_class]
        prior = space.class_priors[term_class, count + 1] - space.class_priors[term_class, count]
        screen.ridges[term_class] = whitened_ridge(state, term_class)
        screen.costs[term_class] = _cost_of_effect(screen, state, term_class) - prior
    state.work += inputs.rows + screen.projected**3 // 4


@inline
def _copy_leaf(state: State, lane: int, target: Int3, place: int) -> None:
    leaf, flip = (lane >> packed.COLUMN_SHIFT) - 1, -(lane & packed.NEGATED != 0)
    for word in range(target.shape[1]):
        target[place >> 3, word, place & 7] = state.blocks[leaf >> 3, word, leaf & 7] ^ flip


@helper
def _measure(screen: Screen, blocks: Int3, block: int, masks: Int2, out: Float2) -> None:
    counts = screen.counts
    count_block(blocks, block, masks, screen.mask_ends[screen.projected], counts)
    count = to_floats(load(counts, (0, 0)))
    product = counted_digits(counts, 1, RESIDUAL_DIGITS) - count * screen.residual_mean
    store(out, (_COUNT, 0), count)
    store(out, (_PRODUCT, 0), product * screen.residual_unit)
    for row in range(screen.projected):
        overlap = splat(0)
        for mask in range(screen.mask_ends[row], screen.mask_ends[row + 1]):
            overlap += load(counts, (mask, 0))
        projection = to_floats(overlap) - count * screen.means[row]
        for other in range(row):
            projection -= load(out, (_PROJECTIONS + other, 0)) * screen.factor[row, other]
        store(out, (_PROJECTIONS + row, 0), projection)


@inline
def _statistic(screen: Screen, which: int, sign: float, offset: int) -> Floats:
    """Give one statistic of eight candidates, each of which is a tree with one new leaf.

    With that leaf false or true, the tree is T0 or T1: its ends. The statistic is T0's plus the
    leaf's within T1 - T0, or if negated T1's less that. ``offset`` is the end's lane; -1 is each.
    """
    ends = load(screen.end_statistics, (which, 0))
    if offset >= 0:
        ends = splat(screen.end_statistics[which, offset])
    return load(screen.statistics, (which, 0)) * sign + ends


@helper
def _log_weights(screen: Screen, state: State, term_class: int, sign: float, offset: int) -> Floats:
    inputs, count = state.space.inputs, _statistic(screen, _COUNT, sign, offset)
    variance = spread = count * (inputs.rows - count) * (1.0 / inputs.rows)
    least = max(inputs.min_support, state.space.min_decided * (term_class > 1)) - 0.5
    usable = (count > least) & (count < inputs.rows - least)
    if term_class == ADDITIVE:
        variance = spread = spread + 2.0 * load(screen.end_statistics, (_COUNT, 0))
        usable = -1
    for row in range(screen.projected):
        projection = _statistic(screen, _PROJECTIONS + row, sign, offset)
        variance -= projection * projection * screen.inverse_pivots[row]
    usable &= variance > 1e-3
    # A background shrinks the additive part of a column, and the context projects that part out.
    plain, own = (
        screen.precisions[state.setting[SHARE], ADDITIVE],
        screen.precisions[state.setting[SHARE], term_class],
    )
    variance = variance * plain + spread * (own - plain) + screen.ridges[term_class]
    product = _statistic(screen, _PRODUCT, sign, offset)
    gain = product * product / (variance * screen.variance)
    if state.space.method == SQUARES:
        gain = 0.0 - log(1.0 - select(gain < 0.9999, gain, 0.9999))
    gain *= 0.5 * state.space.freedom
    return select(usable, gain - screen.costs[term_class], NO_WEIGHT)


@inline
def _used_width(screen: Screen, window: int, items: int) -> int:
    return (items - window + screen.windows - 1) // screen.windows


@helper
def _clear_weights(screen: Screen, row: int, first: int) -> None:
    for place in range(first, screen.width):
        screen.weights[row, place] = NO_WEIGHT


@helper
def weigh_additive(screen: Screen, state: State, window: int) -> None:
    """Weigh the window's allele counts. They take row 1, as a negated leaf is no other tree."""
    lanes = state.space.contrasts.lanes
    width = _used_width(screen, window, state.space.contrasts.markers)
    for place in range(width):
        _copy_leaf(state, lanes[window + place * screen.windows, 0], screen.window, place)
        _copy_leaf(state, lanes[window + place * screen.windows, 1], screen.partners, place)
    for start in range(0, width, LANES):
        _measure(screen, screen.window, start >> 3, screen.masks, screen.statistics)
        _measure(screen, screen.partners, start >> 3, screen.masks, screen.end_statistics)
        store(screen.weights, (1, start), _log_weights(screen, state, ADDITIVE, 1.0, -1))
    _clear_weights(screen, 1, width)
    state.work += 2 * _scan_cost(screen, width)


@inline
def _scan_cost(screen: Screen, width: int) -> int:
    counting = screen.mask_ends[screen.projected] * screen.ends.shape[1] // 2
    return int((width // LANES + 2) * (50 + counting + screen.projected**2 // 3))


@helper
def _open_place(screen: Screen, shape: Ints) -> None:
    """Set up the masks for a tree whose last leaf is still open."""
    for end in range(2):
        evaluate_end(shape, screen.leaves, screen.operands, screen.ends, end)
    _measure(screen, screen.ends, 0, screen.masks, screen.end_statistics)
    for word in range(screen.ends.shape[1]):
        between = screen.ends[0, word, 0] ^ screen.ends[0, word, 1]
        for mask in range(screen.mask_ends[screen.projected]):
            screen.between_masks[mask, word] = screen.masks[mask, word] & between


@inline
def _discount(screen: Screen, size: int) -> float:
    """Give how much less a tree of this size costs in log weight if it reads an exposure."""
    return float(screen.costs[size] - screen.costs[size + EXPOSED]) if size > 1 else 0.0


@helper
def _favour_exposures(screen: Screen, state: State, base: Ints, window: int) -> None:
    size, space = packed.size_of(base), state.space
    first = 0 if reads_exposure(state, base) else _used_width(screen, window, space.first_exposure)
    for place in range(first, _used_width(screen, window, space.inputs.leaves)):
        for row in range(2 << size):
            screen.weights[row, place] += _discount(screen, size + 1)


@helper
def weigh_extensions(screen: Screen, state: State, base: Ints, window: int) -> float:
    """Weigh the base's extensions by the window's leaves, and return the base's log weight."""
    size, width = packed.size_of(base), _used_width(screen, window, state.space.inputs.leaves)
    for place in range(width):
        _copy_leaf(
            state, packed.leaf_lane(window + place * screen.windows, False), screen.window, place
        )
    gather_leaves(base, state.blocks, screen.leaves)
    for links in range(1 << size):
        shape = packed.attach(base, packed.leaf_lane(0, False), links)
        used = width if packed.is_read_once(shape) else 0
        if used:
            _open_place(screen, shape)
            state.work += _scan_cost(screen, width)
        for start in range(0, used, LANES):
            _measure(screen, screen.window, start >> 3, screen.between_masks, screen.statistics)
            for negated in range(2 if size else 1):
                weights = _log_weights(screen, state, size + 1, 1.0 - 2.0 * negated, negated)
                store(screen.weights, (2 * links + negated, start), weights)
        for row in range(2 * links, 2 * links + 2):
            _clear_weights(screen, row, used)
            for lane in range(size):
                leaf = packed.column_at(base, lane)
                if leaf % screen.windows == window:
                    screen.weights[row, leaf // screen.windows] = NO_WEIGHT
    if size == 0:
        return 0.0
    _favour_exposures(screen, state, base, window)
    # The last place was "base AND leaf", which is the base where the leaf is true.
    own = _log_weights(screen, state, size, 0.0, 1)[0]
    return float(own + _discount(screen, size) * reads_exposure(state, base))
