"""Hashing and random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014)."""

import math

import numpy as np

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Struct

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = np.uint64(0x94D049BB133111EB)


class Random(Struct):
    """One chain's stream of random numbers."""

    state: int

    def start(self, seed: int, chain_index: int) -> None:
        """Restart the stream from the seed and the chain's index, and nothing else."""
        sequence = np.random.SeedSequence(seed, spawn_key=(chain_index,))
        self.state = int(sequence.generate_state(1, np.uint64).view(np.int64)[0])


@inline
def mix(word: int) -> int:
    """Hash a 64-bit word, so that similar words give unrelated results."""
    bits = np.uint64(word) + _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@inline
def _next_word(random: Random) -> int:
    random.state = int(np.int64(np.uint64(random.state) + _INCREMENT))
    return mix(random.state)


@inline
def uniform(random: Random) -> float:
    """Draw a uniform number strictly between 0 and 1."""
    return ((_next_word(random) & (2**52 - 1)) + 0.5) * 2.0**-52


@inline
def below(random: Random, limit: int) -> int:
    """Draw a uniform integer from 0 to limit - 1."""
    return ((_next_word(random) & (2**32 - 1)) * limit) >> 32


@helper
def normal(random: Random) -> float:
    """Draw a standard normal number, by the method of Box and Muller."""
    return math.sqrt(-2.0 * math.log(uniform(random))) * math.cos(2.0 * math.pi * uniform(random))


@helper
def chi_square(random: Random, freedom: float) -> float:
    """Draw a chi-square of 2 or more degrees of freedom, as in Marsaglia and Tsang (2000)."""
    shape = 0.5 * freedom - 1.0 / 3.0
    while True:
        deviate = normal(random)
        cube = (1.0 + deviate / math.sqrt(9.0 * shape)) ** 3
        if cube > 0.0:
            level = 0.5 * deviate * deviate + shape * (1.0 - cube + math.log(cube))
            if math.log(uniform(random)) < level:
                return float(2.0 * shape * cube)
