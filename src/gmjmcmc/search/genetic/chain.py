"""The state of one chain, and the one way in which MJMCMC asks for a score."""

import math

import numpy as np

from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random
from gmjmcmc.jit.struct import Float1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic.combine import TruthTables
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import IMPOSSIBLE, KernelInputs
from gmjmcmc.model.trees.inclusion import count_members, flipped, list_members
from gmjmcmc.model.trees.scorer import Scorer, score_model
from gmjmcmc.model.trees.sweep import NEAR, Sweep, rebase, score_near_base
from gmjmcmc.search.genetic.score_cache import STAMP, UNSTAMPED, cached_score, find_entry
from gmjmcmc.search.genetic.tuning import Tuning
from gmjmcmc.search.genetic.visited import Visited, cache_score, list_model, turn_away

# A model of the population: its inclusion vector, its key and its score.
Position = tuple[Ints, int, float]

_TALLY_WINDOW = 12.0


class Chain(Struct):
    """The state of a search by populations. A worker makes one, and restarts it for each chain."""

    inputs: KernelInputs
    tuning: Tuning
    random: Random
    visited: Visited
    scorer: Scorer
    tables: TruthTables

    population: TreeColumns
    sweep: Sweep
    state: Int1
    max_trees: int
    temperature: float

    # The distinct models met in this population, and their mass in all and for each tree.
    stamp: int
    distinct: int
    tally_top: float
    tally_total: float
    tally: Float1

    survives: Int1
    parents: Int2
    parent_keys: Int1
    parent_weights: Float1  # cumulative

    def __init__(
        self, inputs: KernelInputs, tuning: Tuning, visited: Visited, capacity: int
    ) -> None:
        self.inputs, self.tuning, self.visited = inputs, tuning, visited
        self.random, self.scorer, self.tables = Random(), Scorer(inputs), TruthTables()
        self.population, self.sweep = TreeColumns(inputs, capacity), Sweep(inputs, capacity)
        self.state = np.zeros(LANES, np.int64)
        self.tally, self.parent_weights = np.zeros((2, capacity))
        self.survives, self.parent_keys = np.zeros((2, capacity), np.int64)
        self.parents = np.zeros((capacity, LANES), np.int64)

    def restart(self, seed: int, index: int, max_trees: int) -> None:
        """Forget everything that an earlier chain left, so that it cannot change a result."""
        self.random.start(seed, index)
        self.visited.clear()
        self.population.count = self.scorer.factor.size = 0
        self.state[:] = 0
        self.max_trees, self.temperature, self.stamp = max_trees, 1.0, UNSTAMPED

    def inclusion_probabilities(self) -> Float1:
        """Give each tree's probability, among the models met in this population."""
        return self.tally[: self.population.count] / self.tally_total


@helper
def _add_to_tally(chain: Chain, bits: Ints, score: float) -> None:
    tally, members = chain.tally, chain.scorer.members
    if score > chain.tally_top:
        shrink = math.exp(chain.tally_top - score)
        for slot in range(chain.population.count):
            tally[slot] *= shrink
        chain.tally_total *= shrink
        chain.tally_top = score
    weight = math.exp(score - chain.tally_top)
    chain.tally_total += weight
    for index in range(list_members(bits, members, 0)):
        tally[members[index]] += weight


@helper
def _score_new_model(chain: Chain, bits: Ints, key: int, near: Ints) -> float:
    population, members, visited = chain.population, chain.scorer.members, chain.visited
    if not chain.inputs.needs_newton:
        if count_members(bits ^ load(chain.sweep.base, 0)) > NEAR:
            rebase(
                chain.sweep, population, near if count_members(near) <= chain.max_trees else bits
            )
        score = score_near_base(chain.inputs, chain.sweep, population, bits)
    else:
        size = list_members(bits, members, 0)
        score = score_model(chain.scorer, population, size, visited.floor)
    visited.scored += score > IMPOSSIBLE
    if score > visited.floor:
        list_model(visited, population, members, list_members(bits, members, 0), key, score)
    else:
        turn_away(visited, score)
    return score


@helper
def _visit_allowed(chain: Chain, bits: Ints, key: int, near: Ints) -> float:
    visited = chain.visited
    visited.requests += 1
    entry = find_entry(visited.cache, key)
    if entry >= 0:
        score = cached_score(visited.cache, entry)
        if visited.cache.entries[entry, STAMP] == chain.stamp:
            return score
        visited.cache.entries[entry, STAMP] = chain.stamp
    else:
        score = _score_new_model(chain, bits, key, near)
        cache_score(visited, key, score, chain.stamp)
    chain.distinct += 1
    if score > chain.tally_top - _TALLY_WINDOW:
        _add_to_tally(chain, bits, score)
    return score


@inline
def visit(chain: Chain, bits: Ints, key: int, near: Ints) -> float:
    """Score a model, which then counts as visited. ``near`` is where the walk stands."""
    size = count_members(bits)
    return IMPOSSIBLE * size if size > chain.max_trees else _visit_allowed(chain, bits, key, near)


@inline
def visit_flipped(chain: Chain, position: Position, slot: int) -> Position:
    """Visit the model that differs in one tree."""
    bits, key = flipped(position[0], slot), position[1] ^ chain.population.keys[slot]
    return bits, key, visit(chain, bits, key, position[0])


@helper
def visit_bits(chain: Chain, bits: Ints) -> Position:
    """Visit any model of the population."""
    key = 0
    for slot in range(chain.population.count):
        key ^= chain.population.keys[slot] * (bits[slot >> 6] >> (slot & 63) & 1)
    return bits, key, visit(chain, bits, key, bits)


@inline
def set_state(chain: Chain, bits: Ints) -> None:
    """Say where the next run of MJMCMC starts."""
    store(chain.state, 0, bits)
