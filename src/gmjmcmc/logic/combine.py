"""The AND or OR of two packed trees that may share leaves."""

import numpy as np

from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.jit.intrinsics import load, lowest_bit, popcount, select, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.evaluate import reduce_operands

_POINTS = np.arange(64 * LANES)
_VARIABLES = np.packbits(_POINTS >> np.arange(MAX_LEAVES)[:, None] & 1, axis=1, bitorder="little")


class TruthTables(Struct):
    """Workspace in which a function of up to eight variables is one vector of bits."""

    variables: Int2
    operands: Int2

    def __init__(self) -> None:
        self.variables = _VARIABLES.view(np.int64)
        self.operands = np.zeros((MAX_LEAVES, LANES), np.int64)


@helper
def _truth_table(tables: TruthTables, tree: Ints, universe: Ints) -> Ints:
    """Compute a tree's truth table over the leaves of ``universe``, with the signs given there."""
    for lane in range(packed.size_of(tree)):
        variable = lowest_bit(packed.lanes_reading(universe, packed.column_at(tree, lane)))
        flip = -1 if (tree[lane] ^ universe[variable]) & packed.NEGATED else 0
        store(tables.operands, (lane, 0), load(tables.variables, (variable, 0)) ^ flip)
    reduce_operands(tree, tables.operands)
    return load(tables.operands, (0, 0))


@inline
def _joint_table(tables: TruthTables, left: Ints, right: Ints, is_and: bool, on: Ints) -> Ints:
    first, second = _truth_table(tables, left, on), _truth_table(tables, right, on)
    return first & second if is_and else first | second


@helper
def _falling_variables(tables: TruthTables, table: Ints, count: int) -> int:
    falling = 0
    for variable in range(count):
        high = load(tables.variables, (variable, 0))
        balance = popcount(table & high) - popcount(table & (high ^ -1))
        falling |= (balance[0] + balance[1] + balance[2] + balance[3] < 0) << variable
    return falling


@helper
def _from_rising_table(tables: TruthTables, table: Ints, universe: Ints) -> Ints:
    """Link the variables that meet in a minimal true point, and drop those that are in none."""
    words = tables.operands
    store(words, (0, 0), table)
    used = 0
    for point in range(1, 1 << packed.size_of(universe)):
        minimal, rest = words[0, point >> 6] >> (point & 63) & 1, point
        while minimal and rest:
            smaller = point ^ (rest & -rest)
            minimal = not words[0, smaller >> 6] >> (smaller & 63) & 1
            rest &= rest - 1
        if minimal:
            used |= point
            universe |= packed.switch_operators(packed.no_tree(), point)
    return packed.subtree(universe, used)


@helper
def shared_lanes(tree: Ints, other: Ints) -> int:
    """Give, as bits, the lanes of a tree whose column the other tree reads too."""
    lanes = 0
    for lane in range(packed.size_of(other)):
        lanes |= packed.lanes_reading(tree, packed.column_at(other, lane))
    return lanes


@helper
def combine(tables: TruthTables, left: Ints, right: Ints, is_and: bool) -> Ints:
    """Give the AND or OR of two trees as a read-once tree of up to eight leaves, or no tree."""
    own = packed.lanes_of(right) & ~shared_lanes(right, left)
    if packed.size_of(left) + popcount(own) > MAX_LEAVES:
        return packed.no_tree()
    if own == packed.lanes_of(right):
        return packed.join(left, right, is_and)
    universe = packed.join(left, packed.subtree(right, own), False) & ~packed.LINKS
    table = _joint_table(tables, left, right, is_and, universe)
    falling = _falling_variables(tables, table, packed.size_of(universe))
    if falling:
        universe = select(falling, universe ^ packed.NEGATED, universe)
        table = _joint_table(tables, left, right, is_and, universe)
    simple = _from_rising_table(tables, table, universe)
    if packed.size_of(simple) == 0 or not packed.is_read_once(simple):
        return packed.no_tree()
    return packed.no_tree() if _truth_table(tables, simple, universe) != table else simple
