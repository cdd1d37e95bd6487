"""Compiling all kernels once for each installation and kind of CPU."""

import sys

import numpy as np

from gmjmcmc.data.bits import BitMatrix, pack_rows
from gmjmcmc.data.dataset import Observations
from gmjmcmc.jit.cache import cache_folder, compile_lock
from gmjmcmc.search.engine import SEARCHES, Engine
from gmjmcmc.settings import Settings

_ROWS, _LEAVES = 32, 4


def _run_every_kernel() -> None:
    random = np.random.default_rng(0)
    leaves = BitMatrix.from_words(pack_rows(random.random((_LEAVES, _ROWS)) < 0.5), _ROWS)
    response, each = (random.random(_ROWS) < 0.5).astype(float), np.arange(_LEAVES)
    data = Observations(leaves, response, np.empty((_ROWS, 0)), "binomial", each, each, each)
    for search in SEARCHES:
        settings = Settings(search=search, population=4, generations=2, max_models=1000)
        Engine(data, settings.resolved("binomial", _ROWS, _LEAVES, 0)).run_chain(0)


def compile_kernels(announce: bool = True) -> None:
    """Fill the cache on disk, unless that is done. Other processes wait, and then load it."""
    finished = cache_folder() / "finished"
    if finished.exists():
        return
    if announce:
        print(
            "Compiling the kernels for this CPU, once, in under a minute...",
            file=sys.stderr,
            flush=True,
        )
    with compile_lock():
        if not finished.exists():
            _run_every_kernel()
            finished.touch()
