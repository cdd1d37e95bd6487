"""Edits that bring in a leaf. There are too many to score, so they are screened first."""

import math

from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import mix
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.search.genetic.guided.guide import PROPOSALS, Guide, list_remaining, tree_at, try_tree
from gmjmcmc.search.genetic.guided.screen import candidate, scan, set_context
from gmjmcmc.search.genetic.visited import first_time

_MAX_MISSES = 6  # candidates in a row below the bar, after which the rest are not scored
# What screening may underrate a candidate by: rounding, and robust g's lighter penalty.
_SLACK, _ROBUST_SLACK = 0.5, 3.0

# The model that candidates join: the trees dropped for it, its key, score and 1 - R2.
Context = tuple[int, int, float, float]


@helper
def enter_context(guide: Guide, dropped: int) -> Context:
    """Set the screen to the model without some trees."""
    score = try_tree(guide, dropped, packed.no_tree())
    size, key = list_remaining(guide, dropped)
    set_context(guide.screen, guide.chain.scorer, guide.bench, size)
    guide.fitting_work += guide.chain.inputs.rows * (1 + size // 4)
    return dropped, key, score, guide.chain.scorer.factor.unexplained[size]


@inline
def least_statistic(guide: Guide, context: Context, size: int) -> float:
    """Give the score test at which a tree of this size could reach the bar."""
    inputs = guide.chain.inputs
    gain = guide.bar - context[2] - inputs.log_priors[size] + 0.5 * inputs.log_rows
    gain -= _ROBUST_SLACK if inputs.robust else _SLACK
    if inputs.needs_newton:
        return float(0.5 * gain)  # a quarter of the deviance drop, as the test is rough here
    share = context[3] * -math.expm1(-2.0 * gain / inputs.rows)
    return share * (0.98 if inputs.fixed == 1 else 0.5)


@helper
def scan_leaves(guide: Guide, base: Ints, first_block: int, wanted: int, threshold: float) -> None:
    """Scan the shortlist, or in a wide step all leaves from a block on."""
    blocks = guide.all_blocks[first_block:] if guide.is_wide else guide.blocks[: guide.block_count]
    scan(guide.screen, base, blocks, wanted, threshold)


@inline
def _shortlist(guide: Guide, block: int) -> None:
    for near in range(max(block - 1, 0), min(block + 2, len(guide.blocks))):
        if not guide.block_places[near]:
            guide.blocks[guide.block_count] = near
            guide.block_count += 1
            guide.block_places[near] = guide.block_count


@helper
def grow(guide: Guide, context: Context, base: Ints, first_block: int) -> None:
    """Score the best trees that are the base with one more leaf."""
    screen, size = guide.screen, packed.size_of(base) + 1
    if size > guide.chain.inputs.max_leaves or context[2] <= IMPOSSIBLE:
        return
    if guide.covering:
        base_key = packed.key_of(packed.canonical(base))
        if not first_time(guide.chain.visited, mix(context[1] ^ mix(base_key))):
            return
    scan_leaves(guide, base, first_block, guide.wanted, least_statistic(guide, context, size))
    misses = 0
    for index in range(screen.found):
        tree = candidate(screen, base, index)
        if try_tree(guide, context[0], tree) < guide.bar:
            misses += 1
            if misses == _MAX_MISSES:
                break
            continue
        misses = 0
        _shortlist(guide, packed.column_at(tree, size - 1) >> 3)
        if index == 0:
            store(guide.proposals, (guide.proposal_count % PROPOSALS, 0), packed.canonical(tree))
            guide.proposal_count += 1


@helper
def add_trees(guide: Guide) -> None:
    """Add a leaf, or the product of a leaf with a tree or with a leaf of the model."""
    if guide.size >= guide.chain.max_trees:
        return
    context = enter_context(guide, 0)
    grow(guide, context, packed.no_tree(), 0)
    for slot in range(guide.size):
        tree = tree_at(guide, slot)
        grow(guide, context, tree, 0)
        if packed.size_of(tree) > 1:
            for lane in range(packed.size_of(tree)):
                grow(guide, context, packed.subtree(tree, 1 << lane), 0)


@helper
def regrow_tree(guide: Guide, slot: int) -> None:
    """Attach a leaf at any node, or replace, negate or move one. Linked markers swap this way."""
    context = enter_context(guide, 1 << slot)
    tree = tree_at(guide, slot)
    grow(guide, context, tree, 0)
    for lane in range(packed.size_of(tree)):
        grow(guide, context, packed.subtree(tree, packed.lanes_of(tree) ^ 1 << lane), 0)
