"""The types of arrays, their alignment in memory, and hashes of their rows."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
CACHE_LINE = 64
_MULTIPLIERS = np.random.default_rng(0).integers(2**62, size=32) * 2 + 1


def aligned_zeros(shape: int | tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """Make an array of zeros that starts on a cache line. A load across two lines costs double."""
    size = math.prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def padded(values: FloatArray, width: int) -> FloatArray:
    """Copy a matrix into an aligned one, whose rows are filled up to this width with zeros."""
    copy = aligned_zeros((len(values), width))
    copy[:, : values.shape[1]] = values
    return copy


def row_hashes(rows: IntArray) -> IntArray:
    """Hash each row of a matrix to 64 bits, which sort far faster than the rows."""
    return rows @ _MULTIPLIERS[: rows.shape[1]]
