"""A model of a population as an inclusion vector: one bit for each slot, in eight words."""

from gmjmcmc.jit.intrinsics import lane_sum, lowest_bit, popcount, select
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.struct import Int1
from gmjmcmc.jit.vector import Ints


@inline
def count_members(bits: Ints) -> int:
    """Count the trees in an inclusion vector."""
    return int(lane_sum(popcount(bits)))


@inline
def flipped(bits: Ints, slot: int) -> Ints:
    """Give an inclusion vector with the bit of one slot flipped."""
    return select(1 << (slot >> 6), bits ^ (1 << (slot & 63)), bits)


@inline
def list_members(bits: Ints, members: Int1, start: int) -> int:
    """Write the included slots from ``start`` on, and return where they end."""
    lanes = bits != 0
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        word = bits[lane]
        while word:
            members[start] = 64 * lane + lowest_bit(word)
            word ^= 1 << lowest_bit(word)
            start += 1
    return start


@inline
def is_included(bits: Ints, slot: int) -> bool:
    """Say whether an inclusion vector holds a slot."""
    return bool(bits[slot >> 6] >> (slot & 63) & 1)
