"""The evaluation of a packed tree on columns of bits, 64 rows to a word."""

from gmjmcmc.jit.intrinsics import load, splat, store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Int2, Int3
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic.packed import NEGATED, column_at, find_siblings, lanes_of, size_of


@helper
def gather_leaves(tree: Ints, blocks: Int3, operands: Int2) -> None:
    """Copy each leaf's words, negated if need be, into the row of its lane."""
    for lane in range(size_of(tree)):
        column = column_at(tree, lane)
        flip = -1 if tree[lane] & NEGATED else 0
        for word in range(blocks.shape[1]):
            operands[lane, word] = blocks[column >> 3, word, column & 7] ^ flip


@helper
def reduce_operands(tree: Ints, operands: Int2) -> None:
    """Combine the rows as the tree says. Row 0 ends as its value; padding bits are arbitrary."""
    alive = lanes_of(tree)
    while alive > 1:
        first, second = find_siblings(tree, alive)
        alive ^= 1 << second
        is_and = tree[first] >> second & 1
        for word in range(0, operands.shape[1], LANES):
            left, right = load(operands, (first, word)), load(operands, (second, word))
            store(operands, (first, word), left & right if is_and else left | right)


@helper
def evaluate_end(tree: Ints, leaves: Int2, operands: Int2, ends: Int3, end: int) -> None:
    """Evaluate a tree with its last leaf held false (``end`` is 0) or true (1).

    The result is left in ``operands[0]`` and in ``ends[0, :, end]``.
    """
    last = size_of(tree) - 1
    for word in range(0, operands.shape[1], LANES):
        for lane in range(last):
            store(operands, (lane, word), load(leaves, (lane, word)))
        store(operands, (last, word), splat(-end))
    reduce_operands(tree, operands)
    for word in range(ends.shape[1]):
        ends[0, word, end] = operands[0, word]
