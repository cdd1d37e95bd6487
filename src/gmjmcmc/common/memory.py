"""Refusing work that cannot fit, and giving back memory that has been used up."""

import ctypes
import math
import mmap
import re
import resource
from contextlib import suppress
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from gmjmcmc.common.control_groups import memory_limits
from gmjmcmc.errors import InputError

_WORTH_RELEASING = 2**26  # bytes in the whole array
_WORTH_CHECKING = 2**25
_BYTES_A_CALL, _BYTES_A_MARKER, _BYTES_BESIDE = 3 / 8, 1500, 4e8


def available_bytes() -> float:
    """Give the tightest known limit on memory: the machine's, the job's or the process's."""
    limits = [got for got in resource.getrlimit(resource.RLIMIT_AS)[:1] if got > 0]
    with suppress(OSError, ValueError):
        found = re.findall(r"(?:MemAvailable|SwapFree): +(\d+)", Path("/proc/meminfo").read_text())
        limits += [1024 * sum(map(int, found))] * bool(found)
    return min([*limits, *memory_limits()], default=math.inf)


def require_bytes(size: float, what: str, remedy: str) -> None:
    """Refuse things that cannot fit in memory. ``what`` names the file and those things."""
    if size > _WORTH_CHECKING and size + _BYTES_BESIDE > (room := available_bytes()):
        raise InputError(
            f"{what} need about {(size + _BYTES_BESIDE) / 1e9:,.2f} GB of memory, and "
            f"{room / 1e9:,.2f} GB are available. Ask for more memory, or {remedy}."
        )


def require_room(source: object, rows: int, markers: int, has_dosages: bool = False) -> None:
    """Refuse genotypes that cannot fit in memory, before their calls are read."""
    require_bytes(
        markers * (rows * (_BYTES_A_CALL + has_dosages) + _BYTES_A_MARKER),
        f"{source}: {rows:,} rows by {markers:,} markers{' with dosages' * has_dosages}",
        "fit a part of the genome with --region",
    )


def release(array: NDArray[Any], part: slice) -> None:
    """Give the system back the pages of some rows of a large array, which then read as zeros.

    A copy that releases its source as it goes needs no more memory than the larger of the two.
    """
    used = array[part]
    if array.nbytes < _WORTH_RELEASING or not used.flags.c_contiguous:
        return
    start = -(-used.ctypes.data // mmap.PAGESIZE) * mmap.PAGESIZE
    size = (used.ctypes.data + used.nbytes - start) // mmap.PAGESIZE * mmap.PAGESIZE
    if size > 0:
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), ctypes.c_size_t(size), mmap.MADV_DONTNEED)
