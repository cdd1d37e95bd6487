"""A term's column in a slot, as bit planes where those can hold it, and otherwise as numbers.

A tree is one plane, and a count or a heterozygote the sum of two. A product of two contrasts is
dense, and so is a dosage. Other kernels read its values through the functions here.
"""

import math

from gmjmcmc.dataset.dataset import STEPS_PER_COPY
from gmjmcmc.jit.intrinsics import lane_sum, load, popcount, select, splat, store
from gmjmcmc.jit.maths import common_bits, masked_sum
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2
from gmjmcmc.jit.vector import LANES, Floats, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.evaluate import gather_leaves, reduce_operands
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.inputs import ALL_ROWS
from gmjmcmc.model.terms.contrasts import CENTRE_STEP
from gmjmcmc.model.terms.state import SLOTS, State

ONE_PLANE, TWO_PLANES, DENSE = range(3)
ALIKE = 0.8  # a squared correlation, above which two columns differ mainly in a few rows


@helper
def fill_plane(state: State, plane: int, tree: Ints) -> int:
    """Evaluate a tree into a plane, and count the rows in which it has its rarer value."""
    inputs, columns = state.space.inputs, state.columns
    gather_leaves(tree, state.blocks, columns.operands)
    reduce_operands(tree, columns.operands)
    for word in range(0, inputs.words, LANES):
        rows = load(inputs.masks, (ALL_ROWS, word)) & -(packed.size_of(tree) > 0)
        store(columns.bits, (plane, word), load(columns.operands, (0, word)) & rows)
    columns.support[plane] = support = common_bits(columns.bits, plane, columns.bits, plane)
    return min(support, inputs.rows - support)


@helper
def _fill_planes(state: State, slot: int, contrast: int) -> int:
    """Evaluate a contrast's two leaves into a slot's planes, and give their larger support."""
    lanes, none = state.space.contrasts.lanes, packed.no_tree()
    support = fill_plane(state, slot, select(1, lanes[contrast, 0], none))
    return max(support, fill_plane(state, slot + SLOTS, select(1, lanes[contrast, 1], none)))


@inline
def _planes_times(state: State, slot: int, start: int, values: Floats) -> Floats:
    bits, word, shift = state.columns.bits, start >> 6, start & 63
    first = select(bits[slot, word] >> shift, values, 0.0)
    return first + select(bits[slot + SLOTS, word] >> shift, values, 0.0)


@inline
def _read_dosages(state: State, count: int, unit: float, out: Float2, row: int) -> None:
    dosages = state.space.contrasts.dosages
    for individual in range(state.space.inputs.rows):
        out[row, individual] = dosages[count, individual] * (unit / STEPS_PER_COPY)


@helper
def _write_centred(state: State, slot: int, contrast: int, out: Float2, row: int) -> None:
    """Write a centred contrast into a row of ``out``. The slot's planes serve as scratch."""
    table, total = state.space.contrasts, splat(0.0)
    _fill_planes(state, slot, contrast)
    unit = splat(0.5 if contrast < table.markers else 1.0)
    for start in range(0, out.shape[1], LANES):
        if contrast >= table.first_context:
            store(out, (row, start), load(table.contexts, (contrast - table.first_context, start)))
        else:
            store(out, (row, start), _planes_times(state, slot, start, unit))
    if contrast < len(table.dosages):
        _read_dosages(state, contrast, 0.5, out, row)
    for start in range(0, out.shape[1], LANES):
        total += load(out, (row, start))
    centre = math.floor(lane_sum(total) / state.space.inputs.rows / CENTRE_STEP + 0.5) * CENTRE_STEP
    for start in range(0, out.shape[1], LANES):
        rows = state.space.inputs.masks[ALL_ROWS, start >> 6] >> (start & 63)
        store(out, (row, start), select(rows, load(out, (row, start)) - centre, 0.0))


@inline
def _are_alike(state: State, slot: int) -> bool:
    """Say whether the slot's dense column and the scratch row are nearly the same contrast."""
    ones = others = both = squares = other_squares = splat(0.0)
    for start in range(0, state.dense.shape[1], LANES):
        one, other = load(state.dense, (slot, start)), load(state.weighted_rows, (0, start))
        ones, others, both = ones + one, others + other, both + one * other
        squares, other_squares = squares + one * one, other_squares + other * other
    rows, first, second = state.space.inputs.rows, lane_sum(ones), lane_sum(others)
    spreads = (rows * lane_sum(squares) - first**2) * (rows * lane_sum(other_squares) - second**2)
    return bool((rows * lane_sum(both) - first * second) ** 2 > ALIKE * spreads)


@inline
def _fill_product(state: State, slot: int, term: Ints) -> float:
    """Write a product x of two centred contrasts into a slot, and give its effective rows.

    Those are (sum x^2)^2 / sum x^4, which for a rare combination is about its number of rows.
    """
    dense, squares, fourths = state.dense, splat(0.0), splat(1e-300)
    _write_centred(state, slot, packed.column_at(term, 0), dense, slot)
    _write_centred(state, slot, packed.column_at(term, 1), state.weighted_rows, 0)
    if _are_alike(state, slot):  # their product would single out the few rows where they differ
        return 0.0
    for start in range(0, dense.shape[1], LANES):
        values = load(dense, (slot, start)) * load(state.weighted_rows, (0, start))
        store(dense, (slot, start), values)
        squares, fourths = squares + values * values, fourths + values * values * values * values
    fill_plane(state, slot, packed.no_tree())
    fill_plane(state, slot + SLOTS, packed.no_tree())
    state.work += 2 * state.space.inputs.rows
    return float(lane_sum(squares) ** 2 / lane_sum(fourths))


@helper
def fill_column(state: State, slot: int, term: Ints) -> bool:
    """Evaluate a term into a slot, and say whether enough rows bear on it.

    A dosage keeps its nearest genotypes in the planes, as an approximation for the screen.
    """
    space, least = state.space, state.space.inputs.min_support
    if not is_product(term):
        state.layouts[slot] = ONE_PLANE
        fill_plane(state, slot + SLOTS, packed.no_tree())
        return fill_plane(state, slot, term) >= least
    if packed.size_of(term) > 1:
        state.layouts[slot] = DENSE
        return _fill_product(state, slot, term) >= max(least, space.min_decided)
    contrast, state.layouts[slot] = packed.column_at(term, 0), TWO_PLANES
    if contrast < len(space.contrasts.dosages):
        state.layouts[slot] = DENSE
        _read_dosages(state, contrast, 1.0, state.dense, slot)
    support = _fill_planes(state, slot, contrast)
    if contrast >= space.contrasts.markers:  # both planes hold a heterozygote, and one any other
        counts, rows = state.columns.support, space.inputs.rows
        heterozygotes = counts[slot] + counts[slot + SLOTS] - rows
        support = min(heterozygotes, rows - heterozygotes)
    return support >= least


@inline
def term_times(state: State, slot: int, start: int, values: Floats) -> Floats:
    """Multiply eight rows of a term's column by values."""
    if state.layouts[slot] == DENSE:
        return load(state.dense, (slot, start)) * values
    return _planes_times(state, slot, start, values)


@helper
def sum_over_term(state: State, slot: int, values: Float2) -> float:
    """Compute the product of a term's column with the first row of values."""
    if state.layouts[slot] == DENSE:
        even = odd = splat(0.0)
        for start in range(0, values.shape[1], 2 * LANES):
            even += load(state.dense, (slot, start)) * load(values, (0, start))
            odd += load(state.dense, (slot, start + LANES)) * load(values, (0, start + LANES))
        return float(lane_sum(even + odd))
    total = masked_sum(values, 0, state.columns.bits, slot)
    if state.layouts[slot] == TWO_PLANES:
        total += masked_sum(values, 0, state.columns.bits, slot + SLOTS)
    return total


@helper
def add_term_to(state: State, slot: int, factor: float, values: Float1) -> None:
    """Add a multiple of a term's column to values."""
    bits, step = state.columns.bits, splat(factor)
    if state.layouts[slot] == DENSE:
        for start in range(0, state.dense.shape[1], LANES):
            store(values, start, load(values, start) + load(state.dense, (slot, start)) * step)
        return
    for plane in range(slot, slot + SLOTS * state.layouts[slot] + 1, SLOTS):
        for word in range(state.blocks.shape[1]):
            rows = bits[plane, word]
            for shift in range(0, 64, LANES):
                old = load(values, 64 * word + shift)
                store(values, 64 * word + shift, select(rows >> shift, old + step, old))


@inline
def count_overlap(state: State, slot: int, other: int) -> float:
    """Compute the product of two columns that are not dense."""
    bits, total = state.columns.bits, splat(0)
    if state.layouts[slot] == state.layouts[other] == ONE_PLANE:
        return float(common_bits(bits, slot, bits, other))
    for word in range(0, bits.shape[1], LANES):
        first, second = load(bits, (slot, word)), load(bits, (slot + SLOTS, word))
        third, fourth = load(bits, (other, word)), load(bits, (other + SLOTS, word))
        total += popcount(first & third) + popcount(first & fourth)
        total += popcount(second & third) + popcount(second & fourth)
    return float(lane_sum(total))
