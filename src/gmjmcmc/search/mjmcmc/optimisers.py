"""The local optimisers of a mode jump. None of them changes a frozen slot."""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.scoring.inclusion import is_included
from gmjmcmc.search.chain import Chain, Position, visit_flipped
from gmjmcmc.search.mjmcmc.small_moves import TIE, accepts
from gmjmcmc.search.tuning import ANNEALING, GREEDY

_PASSES = 3  # over the free slots
_START_TEMPERATURE, _END_TEMPERATURE = 10.0, 0.1


@inline
def _greedy(chain: Chain, current: Position, free: int) -> Position:
    place, failures = below(chain.random, free), 0
    for _ in range(_PASSES * free):
        place = place + 1 if place + 1 < free else 0
        neighbour = visit_flipped(chain, current, chain.free_slots[place])
        if neighbour[2] > current[2] + TIE:
            current, failures = neighbour, 0
        failures += 1
        if failures >= free:
            break
    return current


@inline
def _walk(chain: Chain, current: Position, free: int, coldness: float, cooling: float) -> Position:
    for _ in range(_PASSES * free):
        neighbour = visit_flipped(chain, current, chain.free_slots[below(chain.random, free)])
        if accepts(chain.random, (neighbour[2] - current[2]) * coldness):
            current = neighbour
        coldness *= cooling
    return current


@helper
def optimise(chain: Chain, kind: int, start: Position, frozen: Ints) -> Position:
    """Greedy search, simulated annealing or a short Metropolis chain."""
    free = 0
    for slot in range(chain.population.count):
        chain.free_slots[free] = slot
        free += not is_included(frozen, slot)
    if free == 0:
        return start
    if kind == GREEDY:
        return _greedy(chain, start, free)
    coldness = cooling = 1.0  # 1 / temperature, and its factor in each step
    if kind == ANNEALING:
        coldness = 1.0 / _START_TEMPERATURE
        cooling = (_START_TEMPERATURE / _END_TEMPERATURE) ** (1.0 / (_PASSES * free))
    return _walk(chain, start, free, coldness, cooling)
