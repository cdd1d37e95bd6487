"""Numbers as binary digits, so that their sum over a column is a few popcounts.

    sum over the column's rows = sum over the digits d of 2^d popcount(column & mask of d)

A screen holds masks of rows: all rows first, and then one for each digit.
"""

from gmjmcmc.jit.intrinsics import load, popcount, reinterpret, select, splat, store, to_floats
from gmjmcmc.jit.maths import common_bits, largest_lane, smallest_lane
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Int2, Int3
from gmjmcmc.jit.vector import LANES, Floats

RESIDUAL_DIGITS = 7


@helper
def value_range(values: Float1, rows: int) -> tuple[float, float]:
    """Give the least and the greatest of the first ``rows`` values."""
    low = high = splat(values[0])
    for start in range(0, rows, LANES):
        part = select((1 << min(rows - start, LANES)) - 1, load(values, start), values[0])
        low, high = select(part < low, part, low), select(part > high, part, high)
    return smallest_lane(low), largest_lane(high)


@helper
def write_digits(
    masks: Int2, rows: int, values: Float1, low: float, unit: float, first: int, digits: int
) -> None:
    """Round (value - low) / unit, and write its binary digits into masks from ``first`` on."""
    scale = 1.0 / unit
    for word in range((rows + 63) // 64):
        planes = splat(0)
        for shift in range(0, 64, LANES):
            # Adding 2^52 leaves the rounded number in the low bits.
            levels = reinterpret((load(values, 64 * word + shift) - low) * scale + 2.0**52)
            for digit in range(LANES - 1):
                planes |= select(1 << digit, splat(((levels & (1 << digit)) != 0) << shift), 0)
        for digit in range(digits):
            masks[first + digit, word] = planes[digit] & masks[0, word]


@helper
def digit_sum(masks: Int2, mask: int, first: int, digits: int) -> float:
    """Sum, over the rows of one mask, the numbers whose digits begin at mask ``first``."""
    total = 0
    for digit in range(digits):
        total += common_bits(masks, mask, masks, first + digit) << digit
    return float(total)


@helper
def write_residuals(masks: Int2, rows: int, residuals: Float1) -> tuple[float, float]:
    """Write the residuals' digits into the masks from 1 on. Give their unit and mean level."""
    low, high = value_range(residuals, rows)
    unit = max(high - low, 1e-12) / (2**RESIDUAL_DIGITS - 1)
    write_digits(masks, rows, residuals, low, unit, 1, RESIDUAL_DIGITS)
    return unit, digit_sum(masks, 0, 1, RESIDUAL_DIGITS) / rows


@inline
def count_block(blocks: Int3, block: int, masks: Int2, number: int, counts: Int2) -> None:
    """Count the rows that eight columns share with each mask, into ``counts`` as [mask, 8].

    Four masks share each load of the columns.
    """
    for mask in range(0, number, 4):
        first = second = third = fourth = splat(0)
        for word in range(blocks.shape[1]):
            leaves = load(blocks, (block, word, 0))
            first += popcount(leaves & masks[mask, word])
            second += popcount(leaves & masks[mask + 1, word])
            third += popcount(leaves & masks[mask + 2, word])
            fourth += popcount(leaves & masks[mask + 3, word])
        store(counts, (mask, 0), first)
        store(counts, (mask + 1, 0), second)
        store(counts, (mask + 2, 0), third)
        store(counts, (mask + 3, 0), fourth)


@inline
def counted_digits(counts: Int2, first: int, digits: int) -> Floats:
    """Sum the numbers over each of eight columns, from ``count_block``'s counts of digits."""
    total = splat(0)
    for digit in range(digits):
        total += load(counts, (first + digit, 0)) << digit
    return to_floats(total)
