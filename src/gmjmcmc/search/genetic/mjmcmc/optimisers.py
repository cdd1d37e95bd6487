"""The local optimisers of a mode jump. None of them changes a frozen slot."""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.model.trees.inclusion import count_members, is_included
from gmjmcmc.search.genetic.chain import Chain, Position, visit_flipped
from gmjmcmc.search.genetic.mjmcmc.small_moves import TIE, accepts, draw_excluded
from gmjmcmc.search.genetic.tuning import ANNEALING, GREEDY

_PASSES = 3  # over the free slots
_START_TEMPERATURE, _END_TEMPERATURE = 10.0, 0.1


@inline
def _greedy(chain: Chain, current: Position, frozen: Ints, free: int) -> Position:
    count = chain.population.count
    slot, failures = below(chain.random, count), 0
    for _ in range(_PASSES * count):
        slot = slot + 1 if slot + 1 < count else 0
        if is_included(frozen, slot):
            continue
        neighbour = visit_flipped(chain, current, slot)
        if neighbour[2] > current[2] + TIE:
            current, failures = neighbour, 0
        failures += 1
        if failures >= free:
            break
    return current


@inline
def _walk(
    chain: Chain, current: Position, frozen: Ints, steps: int, temperature: float, cooling: float
) -> Position:
    for _ in range(steps):
        slot = draw_excluded(chain.random, frozen, chain.population.count)
        neighbour = visit_flipped(chain, current, slot)
        if accepts(chain.random, (neighbour[2] - current[2]) * (1.0 / temperature)):
            current = neighbour
        temperature *= cooling
    return current


@helper
def optimise(chain: Chain, kind: int, start: Position, frozen: Ints) -> Position:
    """Climb from a model by greedy search, simulated annealing or a short Metropolis chain."""
    free = chain.population.count - count_members(frozen)
    if free == 0:
        return start
    if kind == GREEDY:
        return _greedy(chain, start, frozen, free)
    steps, temperature, cooling = _PASSES * free, 1.0, 1.0
    if kind == ANNEALING:
        temperature = _START_TEMPERATURE
        cooling = (_END_TEMPERATURE / _START_TEMPERATURE) ** (1.0 / steps)
    return _walk(chain, start, frozen, steps, temperature, cooling)
