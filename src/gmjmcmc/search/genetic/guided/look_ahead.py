"""Growth by several leaves at once.

A tree such as ``A & B & C & D`` may be worth its prior although none of its parts is. So from each
of a few good starts, the best leaf is added again and again, whether or not that pays yet.
"""

from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.search.genetic.guided.growth import (
    Context,
    enter_context,
    least_statistic,
    scan_leaves,
)
from gmjmcmc.search.genetic.guided.guide import Guide, tree_at, try_tree
from gmjmcmc.search.genetic.guided.screen import candidate


@helper
def _follow_best_leaves(guide: Guide, context: Context, tree: Ints) -> None:
    screen = guide.screen
    for size in range(packed.size_of(tree) + 1, guide.chain.inputs.max_leaves + 1):
        scan_leaves(guide, tree, 0, 1, 0.0)
        if screen.found == 0:
            return
        tree = candidate(screen, tree, 0)
        if screen.values[0] > least_statistic(guide, context, size):
            try_tree(guide, context[0], tree)


@helper
def _grow_from(guide: Guide, context: Context, base: Ints, starts: int) -> None:
    """Take one of each two of the best first steps, so that another try follows other paths."""
    screen = guide.screen
    if packed.size_of(base) + 2 > guide.chain.inputs.max_leaves or context[2] <= IMPOSSIBLE:
        return
    scan_leaves(guide, base, 0, 2 * starts, 0.0)
    count = screen.found // 2
    for index in range(count):
        chosen = candidate(screen, base, 2 * index + below(guide.chain.random, 2))
        store(guide.first_steps, (index, 0), chosen)
    for index in range(count):
        _follow_best_leaves(guide, context, load(guide.first_steps, (index, 0)))


@helper
def look_ahead(guide: Guide, starts: int) -> None:
    """Grow each tree further, and grow new trees from nothing, from a tree or from a leaf."""
    for slot in range(guide.size):
        _grow_from(guide, enter_context(guide, 1 << slot), tree_at(guide, slot), starts)
    context = enter_context(guide, 0)
    _grow_from(guide, context, packed.no_tree(), 2 * starts)
    for slot in range(guide.size):
        tree = tree_at(guide, slot)
        _grow_from(guide, context, tree, starts)
        for lane in range(packed.size_of(tree) if packed.size_of(tree) > 1 else 0):
            _grow_from(guide, context, packed.subtree(tree, 1 << lane), (starts + 1) // 2)
