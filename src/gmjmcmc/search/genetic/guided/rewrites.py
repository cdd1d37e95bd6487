"""Edits that use only the model's own leaves. All of them are scored exactly."""

from gmjmcmc.jit.intrinsics import popcount
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import combine, shared_lanes
from gmjmcmc.search.genetic.guided.guide import Guide, tree_at, try_edit, try_tree


@helper
def _signed(tree: Ints, negated: int) -> Ints:
    return packed.complement(tree) if negated else tree


@helper
def split_tree(guide: Guide, slot: int) -> None:
    """Keep a part of a tree, split it in two, or join its two parts in another way."""
    tree = tree_at(guide, slot)
    whole = packed.lanes_of(tree)
    for lanes in range(1, whole):
        part, rest = packed.subtree(tree, lanes), packed.subtree(tree, whole ^ lanes)
        try_tree(guide, 1 << slot, part)
        try_tree(guide, 0, part)
        if lanes & 1:
            try_edit(guide, 1 << slot, part, rest)
            for signs in range(4):
                joined = packed.join(_signed(part, signs & 1), _signed(rest, signs & 2), True)
                try_tree(guide, 1 << slot, joined)
        switched = packed.switch_operators(tree, lanes)
        if popcount(lanes) > 1 and packed.is_read_once(switched):
            try_tree(guide, 1 << slot, switched)


@helper
def merge_trees(guide: Guide, first: int, second: int) -> None:
    """Put a product of two trees in place of both, of either or of neither.

    Where one tree implies or excludes the other, that is another basis of the same span.
    """
    left, right = tree_at(guide, first), tree_at(guide, second)
    own = packed.lanes_of(right) & ~shared_lanes(right, left)
    if packed.size_of(left) + popcount(own) > guide.chain.inputs.max_leaves + 2:
        return
    for signs in range(4):
        one, other = _signed(left, signs & 1), _signed(right, signs & 2)
        merged = combine(guide.chain.tables, one, other, True)
        if packed.size_of(merged) == 0:
            merged = combine(guide.chain.tables, one, packed.subtree(other, own), True)
        if 0 < packed.size_of(merged) <= guide.chain.inputs.max_leaves:
            for drops in range(4):
                try_tree(guide, (drops & 1) << first | (drops >> 1) << second, merged)


@helper
def graft_tree(guide: Guide, stock: int, scion: int) -> None:
    """Join one tree to any inner node or leaf of another, in place of both."""
    tree, other = tree_at(guide, stock), tree_at(guide, scion)
    other = packed.subtree(other, packed.lanes_of(other) & ~shared_lanes(other, tree))
    size, added = packed.size_of(tree), packed.size_of(other)
    if size < 2 or added < 1 or size + added > guide.chain.inputs.max_leaves:
        return
    for links in range(1, packed.lanes_of(tree)):
        for negated in range(2):
            grafted = packed.graft(tree, _signed(other, negated), links)
            if packed.is_read_once(grafted):
                try_tree(guide, 1 << stock | 1 << scion, grafted)
