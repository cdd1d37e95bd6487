"""Numbering of distinct packed trees."""

import numpy as np

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Index1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints


class Registry(Struct):
    """An open-addressing table from a tree's key to its row."""

    trees: Int2
    keys: Int1
    slots: Index1  # row + 1, or 0 where free
    count: int

    def __init__(self, capacity: int) -> None:
        self.trees = np.empty((capacity, LANES), np.int64)
        self.keys = np.empty(capacity, np.int64)
        self.slots = np.zeros(1 << (3 * capacity // 2).bit_length(), np.int32)


@inline
def register(registry: Registry, tree: Ints, key: int) -> int:
    """Give the row of a canonical tree, and add it if it is new. The caller makes sure of room."""
    mask = len(registry.slots) - 1
    slot = key & mask
    while registry.slots[slot]:
        if registry.keys[registry.slots[slot] - 1] == key:
            return int(np.int64(registry.slots[slot])) - 1
        slot = (slot + 1) & mask
    row = registry.count
    store(registry.trees, (row, 0), tree)
    registry.keys[row] = key
    registry.count = registry.slots[slot] = row + 1
    return row


@helper
def forget_keys(registry: Registry) -> None:
    """Empty the table of keys, so that every tree counts as new. The rows stay as they are."""
    for slot in range(len(registry.slots)):
        registry.slots[slot] = 0
