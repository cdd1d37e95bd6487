"""Arrays that start on a cache line. A vector load that straddles two lines costs double."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """Make an array of zeros that starts on a cache line."""
    size = math.prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def padded(values: FloatArray, width: int) -> FloatArray:
    """Copy a matrix into an aligned one, whose rows are filled up to this width with zeros."""
    copy = aligned_zeros((len(values), width))
    copy[:, : values.shape[1]] = values
    return copy
