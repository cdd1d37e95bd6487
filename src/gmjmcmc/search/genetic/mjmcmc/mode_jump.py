"""A large jump, local optimisation and randomisation, with the backward path that balances them.

The randomisation flips each tree with the chance p. If the proposal is d flips from the forward
mode, and the present model d' from the backward one, the proposal ratio is (p / (1 - p))^(d' - d).
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.model.trees.inclusion import count_members, flipped
from gmjmcmc.search.genetic.chain import Chain, Position, visit
from gmjmcmc.search.genetic.mjmcmc.optimisers import optimise
from gmjmcmc.search.genetic.mjmcmc.small_moves import accepts, draw_flips
from gmjmcmc.search.genetic.tuning import draw_kind


@inline
def _jump(chain: Chain, start: Position, flips: Ints, change: int, optimiser: int) -> Position:
    bits, key = start[0] ^ flips, start[1] ^ change
    return optimise(chain, optimiser, (bits, key, visit(chain, bits, key, bits)), flips)


@inline
def _randomise(chain: Chain, mode: Position) -> Position:
    bits, key = mode[0], mode[1]
    for slot in range(chain.population.count):
        if uniform(chain.random) < chain.tuning.randomise_probability:
            bits, key = flipped(bits, slot), key ^ chain.population.keys[slot]
    return bits, key, visit(chain, bits, key, mode[0])


@helper
def mode_jump(chain: Chain, current: Position) -> Position:
    """Propose a mode jump, and give the model at which the chain then stands.

    Delayed acceptance saves the backward path of a proposal that the posterior rejects.
    """
    tuning, random = chain.tuning, chain.random
    number = tuning.min_jump + below(random, tuning.max_jump - tuning.min_jump + 1)
    flips, change = draw_flips(chain, number)
    optimiser = draw_kind(random, tuning.optimiser_shares)
    forward = _jump(chain, current, flips, change, optimiser)
    proposal = _randomise(chain, forward)
    log_ratio = (proposal[2] - current[2]) / chain.temperature
    if tuning.delayed_acceptance:
        if not accepts(random, log_ratio):
            return current
        log_ratio = 0.0
    backward = _jump(chain, proposal, flips, change, optimiser)
    extra_flips = count_members(current[0] ^ backward[0]) - count_members(proposal[0] ^ forward[0])
    chance = tuning.randomise_probability
    log_ratio += extra_flips * math.log(chance / (1.0 - chance))
    return proposal if accepts(random, log_ratio) else current
