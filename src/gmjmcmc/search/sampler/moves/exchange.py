"""Jumps between sharp modes, such as the two ways to write XOR, that the guided search has found.

An exchange drops the trees that only one mode has, and adds those that only another has. The list
is fixed before the chain starts, holds each exchange in both directions, and is drawn from
uniformly, so the proposal ratio is 1.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.random import below
from gmjmcmc.jit.struct import Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.model.terms.state import place_of, swap_places
from gmjmcmc.search.sampler.walker import Walker, draw_bar

Model = frozenset[tuple[int, ...]]  # of packed trees
_TRIES = 16  # most exchanges do not apply to a model, and that is quick to see


class Exchanges(Struct):
    """The exchanges among some models, with ``bounds`` as [exchange, 3] into ``trees``.

    Each drops the trees from its first bound to its second, and adds those up to its third.
    """

    trees: Int2
    bounds: Int2

    def __init__(self, models: Sequence[Model]) -> None:
        pairs = dict.fromkeys(
            (one - other, other - one) for one, other in itertools.permutations(models, 2)
        )
        sides = [sorted(side) for pair in pairs if all(pair) for side in pair]
        self.trees = np.array(list(itertools.chain(*sides)), np.int64).reshape(-1, LANES)
        ends = np.cumsum([0, *map(len, sides)], dtype=np.int64)
        self.bounds = np.column_stack([ends[:-1:2], ends[1::2], ends[2::2]])


@helper
def _try_exchange(walker: Walker, exchanges: Exchanges, row: int) -> None:
    state = walker.state
    first, middle, end = (
        exchanges.bounds[row, 0],
        exchanges.bounds[row, 1],
        exchanges.bounds[row, 2],
    )
    for index in range(first, middle):
        place = place_of(state, load(exchanges.trees, (index, 0)))
        if place < 0:
            return
        swap_places(state, place, state.size - 1 - (index - first))
    for index in range(middle, end):
        store(state.additions, (index - middle, 0), load(exchanges.trees, (index, 0)))
    try_edit(state, middle - first, end - middle, draw_bar(walker, 0.0))


@helper
def exchange(walker: Walker, exchanges: Exchanges) -> None:
    """Propose a few random exchanges. One applies only if the model has the trees it drops."""
    for _ in range(min(len(exchanges.bounds), _TRIES)):
        _try_exchange(walker, exchanges, below(walker.random, len(exchanges.bounds)))
