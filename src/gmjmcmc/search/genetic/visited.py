"""A chain's visited models, in bounded memory.

A cache holds the score of each model that was met. A list holds, with their trees, the models
that are not negligible beside the best one. A full cache forgets all but the listed models, and
a full list drops its worst. The bar for the list only rises, so no model counts twice.
"""

import math

import numpy as np

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Index1, Int1, Struct
from gmjmcmc.logic.registry import Registry, forget_keys, register
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.search.genetic.score_cache import (
    UNSTAMPED,
    ScoreCache,
    add_entry,
    find_entry,
    is_full,
    refill_slots,
)

WINDOW = 23.0  # a model this far below the best has 1e-10 of its mass
_MEAN_SIZE = 16


class Visited(Struct):
    """The cache and the list of a chain's models.

    Listed model i has the trees ``members[starts[i] : starts[i + 1]]`` of the registry.
    """

    cache: ScoreCache
    scored: int  # models with mass whose score was computed
    requests: int  # scores that were asked for, cached or not
    resets: int
    is_capped: bool  # whether max_models has set the size of the cache

    count: int
    scores: Float1
    keys: Int1
    starts: Index1
    members: Index1
    expanded: Index1
    registry: Registry
    new_rows: Index1
    prunings: int

    floor: float
    best: int
    best_score: float
    mass: float  # relative to the best model
    lost: float  # the mass, on that scale, that a full list has dropped or turned away

    def __init__(self, max_models: int, expected_models: int) -> None:
        slots = min(4 * max_models, max(2 * expected_models, 4096))
        capacity = min(max_models, slots // 2)
        self.cache, self.is_capped = ScoreCache(slots), slots == 4 * max_models
        self.scores = np.empty(capacity)
        self.keys = np.empty(capacity, np.int64)
        self.starts = np.zeros(capacity + 1, np.int32)
        self.members = np.empty(capacity * _MEAN_SIZE, np.int32)
        self.expanded = np.empty(capacity, np.int32)
        self.registry = Registry(capacity)
        self.new_rows = np.empty(capacity, np.int32)

    def clear(self) -> None:
        """Make the table as new, for the next chain."""
        self.cache.clear()
        self.registry.slots[:] = 0
        self.scored = self.requests = self.resets = self.prunings = 0
        self.count = self.best = self.registry.count = 0
        self.floor = self.best_score = -1e9
        self.mass = self.lost = 0.0

    @property
    def lost_share(self) -> float:
        """Bound the share of the mass met that the list has lost. A model may count twice."""
        return self.lost / (self.lost + self.mass)

    @property
    def log_mass(self) -> float:
        """Give log s_b, the logarithm of the listed models' total mass."""
        return self.best_score + math.log(self.mass)


@helper
def _reset_cache(visited: Visited) -> None:
    cache = visited.cache
    cache.count = 0
    refill_slots(cache, len(cache.slots))
    visited.resets += 1
    for model in range(visited.count):
        add_entry(cache, visited.keys[model], visited.scores[model], UNSTAMPED)


@inline
def cache_score(visited: Visited, key: int, score: float, stamp: int) -> None:
    """Cache a new model's score. List it first, as a full cache keeps only the listed ones."""
    add_entry(visited.cache, key, score, stamp)
    if is_full(visited.cache):
        _reset_cache(visited)


@helper
def first_time(visited: Visited, key: int) -> bool:
    """Say whether a piece of work with this key is new, and remember the key."""
    if find_entry(visited.cache, key) >= 0:
        return False
    cache_score(visited, key, 0.0, UNSTAMPED)
    return True


@inline
def turn_away(visited: Visited, score: float) -> None:
    """Count the mass of a model that is below the floor."""
    if score > visited.best_score - WINDOW:
        visited.lost += math.exp(score - visited.best_score)


@helper
def _drop_models_below_floor(visited: Visited) -> None:
    starts, members, old_best = visited.starts, visited.members, visited.best
    kept = end = 0
    visited.mass = 0.0
    for model in range(visited.count):
        first, last = starts[model], starts[model + 1]
        if visited.scores[model] > visited.floor or model == old_best:
            visited.best = kept if model == old_best else visited.best
            visited.scores[kept], visited.keys[kept] = visited.scores[model], visited.keys[model]
            visited.expanded[kept], starts[kept] = visited.expanded[model], end
            visited.mass += math.exp(visited.scores[kept] - visited.best_score)
            for member in range(first, last):
                members[end] = members[member]
                end += 1
            kept += 1
        else:
            turn_away(visited, visited.scores[model])
    starts[kept] = end
    visited.count = kept


@helper
def _drop_unused_trees(visited: Visited) -> None:
    registry, new_rows, members = visited.registry, visited.new_rows, visited.members
    old_count, end = registry.count, visited.starts[visited.count]
    for row in range(old_count):
        new_rows[row] = -1
    for member in range(end):
        new_rows[members[member]] = 0
    forget_keys(registry)
    registry.count = 0
    for row in range(old_count):
        if new_rows[row] == 0:
            new_rows[row] = register(registry, load(registry.trees, (row, 0)), registry.keys[row])
    for member in range(end):
        members[member] = new_rows[members[member]]


@inline
def _is_fuller_than(visited: Visited, share: float) -> bool:
    entries = max(
        visited.count, visited.registry.count, visited.starts[visited.count] // _MEAN_SIZE
    )
    return bool(entries + MAX_TREES >= share * len(visited.scores))


@helper
def _prune(visited: Visited) -> None:
    visited.prunings += 1
    while True:
        _drop_models_below_floor(visited)
        _drop_unused_trees(visited)
        if not _is_fuller_than(visited, 0.75):
            return
        visited.floor += max(0.03 * (visited.best_score - visited.floor), 0.01)


@helper
def list_model(
    visited: Visited, columns: TreeColumns, members: Int1, size: int, key: int, score: float
) -> None:
    """Add a new model whose score is above the floor."""
    model, start = visited.count, visited.starts[visited.count]
    for index in range(size):
        slot = members[index]
        tree = load(columns.trees, (slot, 0))
        visited.members[start + index] = register(visited.registry, tree, columns.keys[slot])
    visited.scores[model], visited.keys[model], visited.expanded[model] = score, key, False
    visited.starts[model + 1] = start + size
    visited.count += 1
    if score > visited.best_score:
        shrink = math.exp(visited.best_score - score)
        visited.mass, visited.lost = visited.mass * shrink + 1.0, visited.lost * shrink
        visited.best, visited.best_score = model, score
        visited.floor = max(visited.floor, score - WINDOW)
    else:
        visited.mass += math.exp(score - visited.best_score)
    if _is_fuller_than(visited, 1.0):
        _prune(visited)
