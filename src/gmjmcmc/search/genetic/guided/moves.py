"""The steps that the guided search takes from Python."""

from gmjmcmc.jit.intrinsics import load, splat, store
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.random import below
from gmjmcmc.jit.struct import Int2
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.columns import place_tree, slot_with_key
from gmjmcmc.model.trees.inclusion import flipped
from gmjmcmc.search.genetic.chain import Chain, set_state
from gmjmcmc.search.genetic.guided.growth import add_trees, enter_context, grow, regrow_tree
from gmjmcmc.search.genetic.guided.guide import (
    HOT_REACH,
    PROPOSALS,
    Guide,
    apply_edit,
    set_size,
    tree_at,
    try_tree,
    work_done,
)
from gmjmcmc.search.genetic.guided.look_ahead import look_ahead
from gmjmcmc.search.genetic.guided.rewrites import graft_tree, merge_trees, split_tree
from gmjmcmc.search.genetic.summarise import load_listed_model

EDIT, PAIRS, LOOK_AHEAD, COVER = range(4)
_CLIMBING_MARGIN = 5.0  # candidates this far below the model still go into the population


@helper
def _begin_expansion(guide: Guide) -> None:
    guide.score = 1e300  # so that the model is no edit of itself
    guide.score = try_tree(guide, 0, packed.no_tree())
    guide.merit = 0.0
    if not guide.covering:
        guide.bar = guide.score - _CLIMBING_MARGIN - HOT_REACH * guide.heat


@helper
def _expand(guide: Guide) -> None:
    """Visit the neighbourhood of the model."""
    _begin_expansion(guide)
    add_trees(guide)
    for slot in range(guide.size):
        regrow_tree(guide, slot)
        split_tree(guide, slot)
        for other in range(slot):
            merge_trees(guide, other, slot)
            graft_tree(guide, other, slot)
            graft_tree(guide, slot, other)


@helper
def _scan_pairs(guide: Guide, anchors: int) -> None:
    """Add each tree of two leaves; or, if there are more leaves than anchors, a random part."""
    leaves = guide.chain.inputs.leaves
    _begin_expansion(guide)
    context = enter_context(guide, 0)
    for index in range(min(anchors, leaves)):
        leaf = index if anchors >= leaves else below(guide.chain.random, leaves)
        first_block = leaf >> 3 if anchors >= leaves else 0
        grow(guide, context, packed.single_leaf(leaf), first_block)


@helper
def _go_to(guide: Guide, model: int) -> None:
    guide.bench.count = guide.size
    set_size(guide, load_listed_model(guide.chain, guide.bench, model))


@helper
def _cover(guide: Guide, level: float, budget: int) -> bool:
    visited = guide.chain.visited
    model = 0
    while model < visited.count:
        prunings = visited.prunings
        if visited.scores[model] >= level and not visited.expanded[model]:
            if work_done(guide) > budget:
                return False
            visited.expanded[model] = True
            guide.bar = max(guide.bar, visited.floor)
            _go_to(guide, model)
            _expand(guide)
        model = model + 1 if prunings == visited.prunings else 0
    return True


@kernel
def perform(guide: Guide, task: int, amount: int, level: float) -> bool:
    """Do one task. This is the one entry to all scoring, as each would compile it again.

    COVER expands each listed model that reaches the level, and says whether that amount of work
    sufficed. The other tasks make the best edit that they find, and say whether there was one.
    Their amount is the anchors of PAIRS, or the starts of LOOK_AHEAD.
    """
    guide.covering = task == COVER
    if task == COVER:
        return _cover(guide, level, amount)
    if task == EDIT:
        _expand(guide)
    elif task == PAIRS:
        _scan_pairs(guide, amount)
    else:
        _begin_expansion(guide)
        look_ahead(guide, amount)
    if guide.merit > 0.0:
        apply_edit(guide)
    return guide.merit > 0.0


@kernel
def go_to_best(guide: Guide) -> None:
    """Make the chain's best model the one to edit."""
    _go_to(guide, guide.chain.visited.best)


@kernel
def go_to_trees(guide: Guide, trees: Int2) -> None:
    """Make a model that was edited before the one to edit."""
    guide.bench.count = 0
    for slot in range(len(trees)):
        place_tree(guide.chain.inputs, guide.bench, slot, load(trees, (slot, 0)))
    set_size(guide, len(trees))


@kernel
def kick(guide: Guide) -> None:
    """Leave a local optimum: drop a few trees, or all of them."""
    random = guide.chain.random
    guide.dropped = -1 if below(random, 4) == 0 and guide.size <= 6 else 0
    for _ in range(1 + below(random, 3)):
        guide.dropped |= 1 << below(random, guide.size)
    store(guide.added, (0, 0), packed.no_tree())
    store(guide.added, (1, 0), packed.no_tree())
    apply_edit(guide)


@helper
def _adopt(chain: Chain, tree: Ints, size: int, weight: float) -> int:
    """Put a tree into the population in place of the least probable one, and return its slot."""
    population = chain.population
    slot = slot_with_key(population, packed.key_of(tree))
    if slot < 0:
        slot = population.count if population.count < size else -1
        for other in range(population.count if slot < 0 else 0):
            if chain.survives[other] < 2 and (slot < 0 or chain.tally[other] < chain.tally[slot]):
                slot = other
        if slot < 0 or not place_tree(chain.inputs, population, slot, tree):
            return -1
    chain.survives[slot], chain.tally[slot] = 2, weight * chain.tally_total
    return slot


@kernel
def seed_population(guide: Guide, size: int, is_start: bool) -> None:
    """Put the model's trees into the population, to start MJMCMC there, or else the proposals."""
    chain, bits = guide.chain, splat(0)
    if is_start:
        for index in range(guide.size):
            slot = _adopt(chain, tree_at(guide, index), size, 1.0)
            bits = flipped(bits, slot) if slot >= 0 else bits
        set_state(chain, bits)
    else:
        for index in range(min(guide.proposal_count, PROPOSALS, size // 3)):
            _adopt(chain, load(guide.proposals, (index, 0)), size, 0.1)
