"""Dot products, exp and log on vectors, a bisection, and a small symmetric solver."""

import math

from gmjmcmc.jit.intrinsics import lane_sum, load, popcount, reinterpret, select, splat, to_floats
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2
from gmjmcmc.jit.vector import LANES, Floats, Ints

_LOG_2 = math.log(2.0)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(12))
_ATANH_SERIES = tuple(2.0 / power for power in range(1, 21, 2))
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD
_MANTISSA = 2**52 - 1


@inline
def is_empty(bits: Ints) -> bool:
    """Say whether all lanes are 0. A comparison of vectors gives one bit for each lane."""
    return bool((bits != 0) == 0)


@inline
def find_sorted(values: Int1, low: int, high: int, wanted: int) -> int:
    """Find a value among ascending ones, from place ``low`` up to ``high``, or give -1."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if values[middle] <= wanted else (low, middle)
    return low if high > low and values[low] == wanted else -1


@inline
def lane_numbers() -> Ints:
    """Give the vector whose lanes hold 0 to 7."""
    numbers = splat(0)
    for lane in range(LANES):
        numbers = select(1 << lane, lane, numbers)
    return numbers


@inline
def largest_lane(values: Floats) -> float:
    """Give the largest of a vector's eight values."""
    low = max(max(values[0], values[1]), max(values[2], values[3]))
    return float(max(low, max(max(values[4], values[5]), max(values[6], values[7]))))


@inline
def smallest_lane(values: Floats) -> float:
    """Give the smallest of a vector's eight values."""
    return -largest_lane(0.0 - values)


@inline
def common_bits(left: Int2, left_row: int, right: Int2, right_row: int) -> int:
    """Count the bits that are set in both of two packed columns, of arrays as [column, word]."""
    total = splat(0)
    for word in range(0, left.shape[1], LANES):
        total += popcount(load(left, (left_row, word)) & load(right, (right_row, word)))
    return int(lane_sum(total))


@helper
def masked_sum(values: Float2, row: int, columns: Int2, column: int) -> float:
    """Sum ``values[row]`` where the packed column ``columns[column]`` is true."""
    even = odd = splat(0.0)
    for word in range(values.shape[1] // 64):
        bits = columns[column, word]
        for shift in range(0, 64, 2 * LANES):
            start = 64 * word + shift
            even += select(bits >> shift, load(values, (row, start)), 0.0)
            odd += select(bits >> (shift + LANES), load(values, (row, start + LANES)), 0.0)
    return float(lane_sum(even + odd))


@inline
def exp(x: Floats) -> Floats:
    """Give e^x in each lane, with x clipped to +-200. The relative error is below 1e-13."""
    # Products of smaller values would be subnormal, which is very slow on Intel CPUs.
    x = select(x < -200.0, -200.0, select(x > 200.0, 200.0, x))
    shifted = x * (1.0 / _LOG_2) + _ROUNDER
    rest = x - (shifted - _ROUNDER) * _LOG_2
    square = rest * rest
    series = splat(0.0)
    for power in range(10, -1, -2):
        series = series * square + (rest * _EXP_SERIES[power + 1] + _EXP_SERIES[power])
    return reinterpret(reinterpret(series) + (reinterpret(shifted) << 52))


@inline
def log(x: Floats) -> Floats:
    """Give the natural logarithm of each lane, which must be positive."""
    bits = reinterpret(x) + ((1023 << 52) - _BITS_OF_SQRT_HALF)
    mantissa = reinterpret((bits & _MANTISSA) + _BITS_OF_SQRT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    fourth = square * square
    series = splat(0.0)
    for term in range(8, -1, -2):
        series = series * fourth + (square * _ATANH_SERIES[term + 1] + _ATANH_SERIES[term])
    return series * ratio + to_floats((bits >> 52) - 1023) * _LOG_2


@inline
def factor_row(matrix: Float2, inverse_pivots: Float1, row: int) -> float:
    """Turn a row of a symmetric matrix into that row of L in L D L', and return its pivot.

    The rows above must be factored, and the caller sets ``inverse_pivots[row]``.
    """
    for column in range(1, row):
        entry = matrix[row, column]
        for earlier in range(column):
            entry -= matrix[row, earlier] * matrix[column, earlier]
        matrix[row, column] = entry
    pivot = matrix[row, row]
    for column in range(row):
        scaled = matrix[row, column] * inverse_pivots[column]
        pivot -= scaled * matrix[row, column]
        matrix[row, column] = scaled
    return float(pivot)


@helper
def solve(factor: Float2, inverse_pivots: Float1, vector: Float1, size: int) -> float:
    """Overwrite b with the x of L D L' x = b, and return b'x."""
    product = 0.0
    for row in range(size):
        entry = vector[row]
        for column in range(row):
            entry -= factor[row, column] * vector[column]
        vector[row] = entry
        product += entry * entry * inverse_pivots[row]
    for row in range(size - 1, -1, -1):
        entry = vector[row] * inverse_pivots[row]
        for later in range(size - 1, row, -1):
            entry -= factor[later, row] * vector[later]
        vector[row] = entry
    return product


@helper
def inverse_diagonal(
    factor: Float2, inverse_pivots: Float1, scratch: Float1, size: int, index: int
) -> float:
    """Give one diagonal entry of the inverse of L D L'."""
    for row in range(size):
        scratch[row] = row == index
    return solve(factor, inverse_pivots, scratch, size)
