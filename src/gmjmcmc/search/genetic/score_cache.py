"""The score of each model that a chain has met, by the model's key.

Looking a model up costs more than scoring it, unless the table fits in the CPU's cache. So entries
are appended in order, and found through a table of 32-bit slots that grows with them.
"""

import numpy as np

from gmjmcmc.jit.intrinsics import reinterpret
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Index1, Int2, Struct

_KEY, _SCORE, STAMP = range(3)  # an entry's stamp says in which population it was last met
UNSTAMPED = 0
_FIRST_SLOTS = 4096
_SLOTS_PER_ENTRY = 2  # while there is room to grow; fewer make many probes collide
_SLOT_BITS = 2**31 - 1


class ScoreCache(Struct):
    """A hash table of scores, with linear probing.

    A slot is 0, or holds an entry's number + 1 under ``mask`` and bits of its key above.
    """

    entries: Int2
    count: int
    slots: Index1
    mask: int

    def __init__(self, least_slots: int) -> None:
        self.slots = np.zeros(1 << (least_slots - 1).bit_length(), np.int32)
        self.entries = np.empty((3 * len(self.slots) // 4 + 1, 3), np.int64)

    def clear(self) -> None:
        """Make the cache as new."""
        self.count, self.mask = 0, min(_FIRST_SLOTS, len(self.slots)) - 1
        self.slots[: self.mask + 1] = 0


@inline
def find_entry(cache: ScoreCache, key: int) -> int:
    """Find the entry with this key, or give -1."""
    mask = cache.mask
    slot = key & mask
    while cache.slots[slot] != 0:
        entry = cache.slots[slot] ^ (key & _SLOT_BITS & ~mask)
        if entry <= mask and cache.entries[entry - 1, _KEY] == key:
            return int(entry - 1)
        slot = (slot + 1) & mask
    return -1


@inline
def cached_score(cache: ScoreCache, entry: int) -> float:
    """Give the score that an entry holds."""
    return float(reinterpret(cache.entries[entry, _SCORE]))


@inline
def _give_slot(cache: ScoreCache, entry: int, key: int) -> None:
    mask = cache.mask
    slot = key & mask
    while cache.slots[slot] != 0:
        slot = (slot + 1) & mask
    cache.slots[slot] = key & _SLOT_BITS & ~mask | entry + 1


@helper
def refill_slots(cache: ScoreCache, slots: int) -> None:
    """Use this many slots for the entries from now on."""
    cache.mask = slots - 1
    for slot in range(slots):
        cache.slots[slot] = 0
    for entry in range(cache.count):
        _give_slot(cache, entry, cache.entries[entry, _KEY])


@inline
def add_entry(cache: ScoreCache, key: int, score: float, stamp: int) -> None:
    """Add a score to the cache. The key must be new, and the cache not full."""
    entry, entries = cache.count, cache.entries
    entries[entry, _KEY], entries[entry, _SCORE] = key, reinterpret(score)
    entries[entry, STAMP] = stamp
    _give_slot(cache, entry, key)
    cache.count = entry + 1
    if _SLOTS_PER_ENTRY * entry > cache.mask and cache.mask + 1 < len(cache.slots):
        refill_slots(cache, 2 * (cache.mask + 1))


@inline
def is_full(cache: ScoreCache) -> bool:
    """Say whether the cache has no room for another entry."""
    return cache.count == len(cache.entries)
