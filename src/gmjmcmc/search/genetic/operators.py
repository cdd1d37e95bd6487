"""The paper's random operators: crossover, mutation and reduction."""

from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.random import below, uniform
from gmjmcmc.jit.struct import Int1
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import combine, shared_lanes
from gmjmcmc.model.columns import place_tree, slot_with_key
from gmjmcmc.search.genetic.chain import Chain

# After this many offspring that were not new, parents are drawn uniformly; after twice as many,
# the offspring is a mutation; after four times as many, the slot is given up.
_PATIENCE = 10


@kernel
def fill_with_leaves(chain: Chain, leaves: Int1) -> None:
    """Make the population these single leaves, as far as they have the minimum support."""
    population = chain.population
    population.count = 0
    for index in range(len(leaves)):
        place_tree(chain.inputs, population, population.count, packed.single_leaf(leaves[index]))


@inline
def _maybe_negated(chain: Chain, tree: Ints) -> Ints:
    return packed.complement(tree) if uniform(chain.random) < chain.tuning.not_probability else tree


@helper
def _draw_parent(chain: Chain, parents: int, by_weight: bool) -> Ints:
    slot = below(chain.random, parents)
    if by_weight:
        draw, slot = uniform(chain.random) * chain.parent_weights[parents - 1], 0
        for other in range(parents - 1):
            slot += chain.parent_weights[other] < draw
    return _maybe_negated(chain, load(chain.parents, (slot, 0)))


@helper
def _draw_outside_leaf(chain: Chain, protected: int) -> Ints:
    """Draw a leaf outside S_0, the protected leaves, or any leaf where none is outside."""
    while True:
        leaf = below(chain.random, chain.inputs.leaves)
        inside = False
        for slot in range(protected):
            inside |= packed.column_at(load(chain.parents, (slot, 0)), 0) == leaf
        if not inside or protected == chain.inputs.leaves:
            return _maybe_negated(chain, packed.single_leaf(leaf))


@helper
def _reduced(chain: Chain, tree: Ints) -> Ints:
    lanes = 0
    for lane in range(packed.size_of(tree)):
        lanes |= (uniform(chain.random) >= chain.tuning.delete_probability) << lane
    return packed.subtree(tree, lanes)


@helper
def _offspring(chain: Chain, left: Ints, right: Ints) -> Ints:
    """Join two parents. What has no read-once form within the size limit is reduced."""
    is_and = uniform(chain.random) < chain.tuning.and_probability
    child = combine(chain.tables, left, right, is_and)
    if 0 < packed.size_of(child) <= chain.inputs.max_leaves:
        return child
    right = packed.subtree(right, packed.lanes_of(right) & ~shared_lanes(right, left))
    while packed.size_of(left) + packed.size_of(right) > chain.inputs.max_leaves:
        left, right = _reduced(chain, left), _reduced(chain, right)
    return packed.join(left, right, is_and)


@inline
def _is_new(chain: Chain, parents: int, key: int) -> bool:
    known = False
    for slot in range(parents):
        known |= chain.parent_keys[slot] == key
    return not known and slot_with_key(chain.population, key) < 0


@helper
def _breed_into(chain: Chain, slot: int, parents: int, protected: int, crossover: float) -> bool:
    for attempt in range(4 * _PATIENCE):
        left = _draw_parent(chain, parents, attempt < _PATIENCE)
        if attempt < 2 * _PATIENCE and uniform(chain.random) < crossover:
            right = _draw_parent(chain, parents, attempt < _PATIENCE)
        else:
            right = _draw_outside_leaf(chain, protected)
        child = packed.canonical(_offspring(chain, left, right))
        is_new = packed.size_of(child) > 0 and _is_new(chain, parents, packed.key_of(child))
        if is_new and place_tree(chain.inputs, chain.population, slot, child):
            return True
    return False


@kernel
def mark_survivors(chain: Chain, protected: int) -> None:
    """Mark the trees that survive: S_0, in the first slots, and those probable enough."""
    threshold = chain.tuning.keep_probability * chain.tally_total
    for slot in range(chain.population.count):
        chain.survives[slot] = slot < protected or chain.tally[slot] >= threshold


@kernel
def breed(chain: Chain, size: int, protected: int, crossover: float) -> None:
    """Replace the trees that do not survive, and grow the population towards ``size``.

    Parents are drawn in proportion to the tally. Where no new tree can be found, the old one stays.
    """
    population, total = chain.population, 0.0
    parents = population.count
    for slot in range(parents):
        store(chain.parents, (slot, 0), load(population.trees, (slot, 0)))
        chain.parent_keys[slot] = population.keys[slot]
        total += chain.tally[slot] + 1e-12 * chain.tally_total
        chain.parent_weights[slot] = total
    # Free slots come first. Where few trees are left, replacements would take them all.
    for _ in range(parents, size):
        _breed_into(chain, population.count, parents, protected, crossover)
    for slot in range(min(parents, size)):
        if not chain.survives[slot]:
            _breed_into(chain, slot, parents, protected, crossover)
