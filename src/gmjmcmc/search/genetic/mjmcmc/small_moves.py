"""Metropolis-Hastings steps that change one to three trees.

Flips and swaps have the proposal ratio 1. Adding a tree to a model with k of a population's d has
the ratio (d - k) / (k + 1), and deleting one has k / (d - k + 1).
"""

import math

from gmjmcmc.jit.intrinsics import lowest_bit, popcount, splat
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.model.trees.inclusion import count_members, flipped, is_included
from gmjmcmc.search.genetic.chain import Chain, Position, visit
from gmjmcmc.search.genetic.tuning import FLIP, SWAP, draw_kind

TIE = 1e-7  # models with one span differ by rounding error alone, which must not steer a chain


@inline
def accepts(random: Random, log_ratio: float) -> bool:
    """Accept with the chance min(1, exp(log_ratio)). No uniform draw could pass below -37."""
    if log_ratio > -TIE or log_ratio <= -37.0:
        return log_ratio > -TIE
    # 1 + x <= exp(x) <= 1 / (1 - x), which decides most draws.
    draw = uniform(random)
    return draw < 1.0 + log_ratio or (draw * (1.0 - log_ratio) < 1.0 and draw < math.exp(log_ratio))


@inline
def draw_excluded(random: Random, bits: Ints, count: int) -> int:
    """Draw a slot below ``count`` that an inclusion vector lacks. There must be one."""
    slot = below(random, count)
    while is_included(bits, slot):
        slot = below(random, count)
    return slot


@inline
def _draw_included(random: Random, bits: Ints, size: int) -> int:
    rank, lane = below(random, size), 0
    while popcount(bits[lane]) <= rank:
        rank -= popcount(bits[lane])
        lane += 1
    word = bits[lane]
    for _ in range(rank):
        word ^= 1 << lowest_bit(word)
    return 64 * lane + int(lowest_bit(word))


@inline
def draw_flips(chain: Chain, number: int) -> tuple[Ints, int]:
    """Draw distinct slots, and give them as an inclusion vector with its key."""
    flips, key = splat(0), 0
    for _ in range(min(number, chain.population.count)):
        slot = draw_excluded(chain.random, flips, chain.population.count)
        flips, key = flipped(flips, slot), key ^ chain.population.keys[slot]
    return flips, key


@inline
def _propose(chain: Chain, bits: Ints) -> tuple[Ints, int, float]:
    """Draw the slots to flip, and give them with their key and the log proposal ratio."""
    random, keys, count = chain.random, chain.population.keys, chain.population.count
    kind = draw_kind(random, chain.tuning.move_shares)
    if kind == FLIP:
        flips, key = draw_flips(chain, 1 + below(random, 3))
        return flips, key, 0.0
    size, logs = count_members(bits), chain.tuning.logs
    adds = kind == SWAP or below(random, 2) == 1
    deletes = kind == SWAP or not adds
    flips, key, log_ratio = splat(0), 0, 0.0
    if (adds and size == count) or (deletes and size == 0):
        return flips, key, log_ratio
    if adds:
        slot = draw_excluded(random, bits, count)
        flips, key = flipped(flips, slot), keys[slot]
        log_ratio = logs[count - size] - logs[size + 1]
    if deletes:
        slot = _draw_included(random, bits, size)
        flips, key = flipped(flips, slot), key ^ keys[slot]
        log_ratio = logs[size] - logs[count - size + 1]
    return flips, key, 0.0 if kind == SWAP else log_ratio


@helper
def small_move(chain: Chain, current: Position) -> Position:
    """Propose to flip, swap, add or delete trees, and give the model where the chain stands."""
    flips, change, log_ratio = _propose(chain, current[0])
    bits, key = current[0] ^ flips, current[1] ^ change
    score = visit(chain, bits, key, current[0])
    log_ratio += (score - current[2]) * (1.0 / chain.temperature)
    return (bits, key, score) if accepts(chain.random, log_ratio) else current
