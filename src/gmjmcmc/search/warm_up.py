"""Compiling all kernels once for each version and kind of CPU."""

import sys

import gmjmcmc.formats.bed
import gmjmcmc.search.engine
import gmjmcmc.search.sampler.genome_scan  # noqa: F401  (these three define the kernels)
from gmjmcmc.jit.cache import cache_folder, compile_lock
from gmjmcmc.jit.native import Kernel

_KERNELS = list(Kernel.defined)


def compile_kernels(announce: bool = True) -> None:
    """Fill the cache on disk, unless that is done. Other processes wait, and then load it."""
    finished = cache_folder() / "finished"
    if finished.exists():
        return
    if announce:
        print(
            "Compiling the kernels for this CPU, once, in about a minute...",
            file=sys.stderr,
            flush=True,
        )
    with compile_lock():
        for kernel in _KERNELS:
            kernel.load()
        finished.touch()
