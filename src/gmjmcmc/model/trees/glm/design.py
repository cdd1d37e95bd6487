"""Finding the cells of a model, with their counts and their design.

The covariates and all trees but three split the rows into groups, held as bits. Those three trees
split each group into the eight lanes of a vector, so one pass of popcounts fills eight cells.
"""

from gmjmcmc.jit.intrinsics import compress, load, popcount, select, splat, store, to_floats
from gmjmcmc.jit.maths import is_empty, lane_numbers
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.trees.glm.cells import Cells, design_place

_LANE_TREES = 3


@inline
def _group_by_strata(inputs: KernelInputs, cells: Cells) -> int:
    count = 0
    for stratum in range(len(inputs.strata)):
        any_row = splat(0)
        for word in range(0, inputs.words, LANES):
            rows = load(inputs.strata, (stratum, word)) & load(cells.live, (0, word))
            store(cells.group_rows, (count, word), rows)
            any_row |= rows
        cells.group_patterns[count], cells.group_strata[count] = 0, stratum
        count += not is_empty(any_row)
    return count


@inline
def _split_groups(
    inputs: KernelInputs, cells: Cells, columns: TreeColumns, index: int, count: int
) -> int:
    """Move each group's rows with a tree's rarer value to a new group. Returns the new count."""
    rows, patterns, slot, end = cells.group_rows, cells.group_patterns, cells.free[index], count
    common = int(2 * columns.support[slot] > inputs.rows)
    for group in range(count):
        any_moved = any_kept = splat(0)
        for word in range(0, inputs.words, LANES):
            before = load(rows, (group, word))
            moved = before & (load(columns.bits, (slot, word)) ^ -common)
            store(rows, (end, word), moved)
            store(rows, (group, word), before ^ moved)
            any_moved |= moved
            any_kept |= before ^ moved
        patterns[end] = patterns[group] | (1 - common) << index
        patterns[group] |= common << index
        cells.group_strata[end] = cells.group_strata[group]
        if is_empty(any_kept):
            patterns[group] = patterns[end]
            for word in range(0, inputs.words, LANES):
                store(rows, (group, word), load(rows, (end, word)))
        else:
            end += not is_empty(any_moved)  # no branch, as none could be predicted
    return end


@inline
def _fill_lanes(cells: Cells, columns: TreeColumns) -> None:
    """Give lane j the rows in which the first three trees are the binary digits of j."""
    if cells.free_count == 0:
        for word in range(len(cells.lane_rows)):
            store(cells.lane_rows, (word, 0), select(1, splat(-1), 0))
        return
    # A smaller model repeats its last tree, which leaves some lanes empty.
    lanes, bits, last = lane_numbers(), columns.bits, cells.free_count - 1
    first, second, third = cells.free[0], cells.free[min(1, last)], cells.free[min(2, last)]
    for word in range(len(cells.lane_rows)):
        rows = ((lanes & 1) - 1) ^ bits[first, word]
        rows &= ((lanes >> 1 & 1) - 1) ^ bits[second, word]
        store(cells.lane_rows, (word, 0), rows & (((lanes >> 2) - 1) ^ bits[third, word]))


@inline
def _count_digit(inputs: KernelInputs, cells: Cells, group: int, digit: int) -> tuple[Ints, Ints]:
    """Count the rows in each of a group's cells, and those whose response has a given bit set."""
    sizes = ones = splat(0)
    for block in range(0, inputs.words, LANES):
        for offset in range(LANES):
            word = block + offset
            rows = load(cells.lane_rows, (word, 0)) & cells.group_rows[group, word]
            sizes += popcount(rows)
            ones += popcount(rows & inputs.response_bits[digit, word])
    return sizes, ones


@inline
def _count_cells(inputs: KernelInputs, cells: Cells, groups: int) -> None:
    count = 0
    for group in range(groups):
        sizes, totals = _count_digit(inputs, cells, group, 0)
        for digit in range(1, len(inputs.response_bits)):  # LLVM drops the unused sizes
            totals += _count_digit(inputs, cells, group, digit)[1] << digit
        used = sizes != 0
        patterns = lane_numbers() | cells.group_patterns[group]
        store(cells.sizes, count, to_floats(compress(used, sizes)))
        store(cells.totals, count, to_floats(compress(used, totals)))
        store(cells.patterns, count, compress(used, patterns))
        store(cells.strata, count, splat(cells.group_strata[group]))
        count += popcount(used)
    store(cells.sizes, count, splat(0.0))
    store(cells.totals, count, splat(0.0))
    cells.count = count


@inline
def _design_from_cells(inputs: KernelInputs, cells: Cells) -> None:
    cells.parameters = inputs.fixed + cells.free_count
    for start in range(0, cells.count, LANES):
        store(cells.design, design_place(cells, 0, start), splat(1.0))
        for fixed in range(1, inputs.fixed):
            for lane in range(LANES):
                value = inputs.strata_design[fixed, cells.strata[start + lane]]
                cells.design[design_place(cells, fixed, start) + lane] = value
        patterns = load(cells.patterns, start)
        for index in range(cells.free_count):
            place = design_place(cells, inputs.fixed + index, start)
            store(cells.design, place, select((patterns & 1) != 0, splat(1.0), 0.0))
            patterns >>= 1


@helper
def design_from_rows(inputs: KernelInputs, cells: Cells, columns: TreeColumns) -> None:
    """Make each row a cell of its own."""
    cells.count, cells.parameters = inputs.rows, inputs.fixed + cells.free_count
    for start in range(0, inputs.rows, LANES):
        word, shift = start >> 6, start & 63
        live = cells.live[0, word] >> shift
        store(cells.sizes, start, select(live, splat(1.0), 0.0))
        store(cells.totals, start, select(live, load(inputs.response, start), 0.0))
        for fixed in range(inputs.fixed):
            values = load(inputs.basis, (fixed, start)) * inputs.root_rows
            store(cells.design, design_place(cells, fixed, start), values)
        for index in range(cells.free_count):
            true_rows = columns.bits[cells.free[index], word] >> shift
            place = design_place(cells, inputs.fixed + index, start)
            store(cells.design, place, select(true_rows, splat(1.0), 0.0))


@helper
def build_design(inputs: KernelInputs, cells: Cells, columns: TreeColumns) -> None:
    """Group the live rows into cells, unless covariates or many trees make that pointless."""
    groups, index = _group_by_strata(inputs, cells), _LANE_TREES
    while index < cells.free_count and 2 * groups <= len(cells.group_rows):
        groups = _split_groups(inputs, cells, columns, index, groups)
        index += 1
    if len(inputs.strata) == 0 or index < cells.free_count:
        design_from_rows(inputs, cells, columns)
    else:
        _fill_lanes(cells, columns)
        _count_cells(inputs, cells, groups)
        _design_from_cells(inputs, cells)
