"""Waiting for MPI without spinning, and one copy of the genotypes on each node."""

import dataclasses
import math
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import CACHE_LINE, aligned_zeros
from gmjmcmc.dataset.dataset import Dataset

_SHARE_ABOVE = 2**20  # bytes; a smaller copy on each rank costs less than a window
_LONGEST_NAP = 0.002  # seconds
_VALUES_AT_ONCE = 2**26  # MPI counts are 32-bit
_SHARED_MEMORY = Path("/dev/shm")


def wait_until(is_done: Callable[[], Any]) -> None:
    """Poll between naps, as a blocking MPI call would spin and take a core from other ranks."""
    nap = 2e-5
    while not is_done():
        time.sleep(nap)
        nap = min(1.3 * nap, _LONGEST_NAP)


def _broadcast(comm: Any, blocks: NDArray[Any]) -> None:
    flat = blocks.reshape(-1)
    for start in range(0, len(flat), _VALUES_AT_ONCE):
        comm.Bcast(flat[start : start + _VALUES_AT_ONCE])


def _has_room(size: int) -> bool:
    return not _SHARED_MEMORY.is_dir() or shutil.disk_usage(_SHARED_MEMORY).free > 1.25 * size


@contextmanager
def _in_node_windows(
    comm: Any, shape: tuple[int, ...], dtype: Any, own: NDArray[Any] | None
) -> Iterator[NDArray[Any]]:
    from mpi4py import MPI

    size = dtype.itemsize * math.prod(shape)
    node = comm.Split_type(MPI.COMM_TYPE_SHARED, key=comm.rank)
    leaders = comm.Split(0 if node.rank == 0 else MPI.UNDEFINED, comm.rank)
    window = MPI.Win.Allocate_shared((size + CACHE_LINE) * (node.rank == 0), comm=node)
    memory = np.asarray(window.Shared_query(0)[0], np.uint8)
    start = node.bcast(-memory.ctypes.data % CACHE_LINE)
    blocks = memory[start : start + size].view(dtype).reshape(shape)
    window.Fence()
    if own is not None:
        blocks[:] = own
    del own
    if node.rank == 0:
        _broadcast(leaders, blocks)
        leaders.Free()
    window.Fence()
    yield blocks
    wait_until(comm.Ibarrier().Test)
    window.Free()
    node.Free()


@contextmanager
def _shared_array(comm: Any, own: NDArray[Any] | None) -> Iterator[NDArray[Any]]:
    """Give every rank the array of rank 0, in a window on each node if it is large."""
    shape, dtype = comm.bcast(None if own is None else (own.shape, own.dtype))
    size = dtype.itemsize * math.prod(shape)
    if size > _SHARE_ABOVE and all(comm.allgather(_has_room(size))):
        with _in_node_windows(comm, shape, dtype, own) as array:
            yield array
    else:
        array = aligned_zeros(shape, dtype) if own is None else own
        _broadcast(comm, array)
        yield array


@contextmanager
def shared_dataset(comm: Any, data: Dataset | None) -> Iterator[Dataset]:
    """Give every rank rank 0's data set, without names. All must enter and leave together."""
    blocks, dosages = (None, None) if data is None else (data.bits.blocks, data.dosages)
    if data is not None:
        hollow = dataclasses.replace(data.bits, blocks=data.bits.blocks[:0])
        data = dataclasses.replace(data.without_names(), bits=hollow, dosages=data.dosages[:0])
    received = comm.bcast(data)
    with (
        _shared_array(comm, blocks) as received.bits.blocks,
        _shared_array(comm, dosages) as received.dosages,
    ):
        yield received
