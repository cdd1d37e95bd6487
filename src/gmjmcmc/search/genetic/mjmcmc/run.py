"""Runs of MJMCMC in the chain's current population."""

import math
from collections.abc import Callable

from gmjmcmc.jit.intrinsics import load, splat
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.trees.inclusion import count_members, flipped, is_included
from gmjmcmc.model.trees.sweep import reset_sweep
from gmjmcmc.search.genetic.chain import Chain, set_state, visit_bits
from gmjmcmc.search.genetic.mjmcmc.mode_jump import mode_jump
from gmjmcmc.search.genetic.mjmcmc.small_moves import small_move

_BLOCK_STEPS = 100
_STUCK_SHARE = 0.5  # of new models among those requested
_MAX_STEPS_PER_MODEL = 20


@kernel
def enter_population(chain: Chain, random_start: bool) -> None:
    """Start afresh after the population has changed, from a random model or from the state."""
    count = chain.population.count
    reset_sweep(chain.sweep, chain.population)
    chain.stamp += 1
    chain.distinct, chain.tally_top, chain.tally_total = 0, 0.5 * IMPOSSIBLE, 0.0
    for slot in range(count):
        chain.tally[slot] = 0.0
    if random_start:
        bits = splat(0)
        for slot in range(count):
            if uniform(chain.random) < chain.tuning.start_probability:
                bits = flipped(bits, slot)
        while count_members(bits) > chain.max_trees:
            slot = below(chain.random, count)
            bits = flipped(bits, slot) if is_included(bits, slot) else bits
        set_state(chain, bits)


@kernel
def run_steps(chain: Chain, steps: int) -> None:
    """Go on from the chain's state. The empty model always counts as visited."""
    visit_bits(chain, splat(0))
    current = visit_bits(chain, load(chain.state, 0))
    for _ in range(steps):
        if uniform(chain.random) < chain.tuning.jump_probability:
            current = mode_jump(chain, current)
        else:
            current = small_move(chain, current)
    set_state(chain, current[0])


@kernel
def visit_all_models(chain: Chain) -> None:
    """Count through the inclusion vectors in binary, passing over those with too many trees."""
    bits, slot = splat(0), 0
    while slot < chain.population.count:
        visit_bits(chain, bits)
        slot = 0
        if count_members(bits) == chain.max_trees:
            while not is_included(bits, slot):
                slot += 1
        while slot < chain.population.count and is_included(bits, slot):
            bits = flipped(bits, slot)
            slot += 1
        bits = flipped(bits, slot)


def run_until_distinct(chain: Chain, models: int, out_of_time: Callable[[], bool]) -> None:
    """Visit this many distinct models of the population, or all if it has no more.

    A chain that sticks to models it knows is heated. That is valid because estimates use the
    models' scores, and never how often they were visited.
    """
    count = chain.population.count
    if sum(math.comb(count, size) for size in range(chain.max_trees + 1)) <= models:
        visit_all_models(chain)
        return
    visited = chain.visited
    for _ in range(_MAX_STEPS_PER_MODEL * models // _BLOCK_STEPS + 1):
        distinct, requests = chain.distinct, visited.requests
        if distinct >= models or out_of_time():
            break
        run_steps(chain, _BLOCK_STEPS)
        if chain.distinct - distinct < _STUCK_SHARE * (visited.requests - requests):
            chain.temperature = min(1.5 * chain.temperature, 1e15)
    chain.temperature = 1.0
