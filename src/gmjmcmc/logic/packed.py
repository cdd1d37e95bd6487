"""Read-once trees as single vectors, for kernels.

Two leaves are *linked* where their lowest common node is an AND. The leaves and their links
determine a read-once tree (Golumbic, Mintz and Rotics 2006), so no nesting has to be stored.
Lane i holds ``(column + 1) << 9 | negated << 8 | links``, where bit j of links stands for
lane j. Unused lanes are 0. In the canonical form the columns ascend and the first is positive.
"""

from gmjmcmc.jit.intrinsics import lowest_bit, popcount, select, splat
from gmjmcmc.jit.maths import lane_numbers
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import mix
from gmjmcmc.jit.vector import Ints

LINKS = 255
NEGATED = 256
COLUMN_SHIFT = 9


@inline
def no_tree() -> Ints:
    """Make the tree without leaves, which stands for none."""
    return splat(0)


@inline
def leaf_lane(column: int, negated: bool) -> int:
    """Pack a leaf without links into a lane."""
    return (column + 1) << COLUMN_SHIFT | negated * NEGATED


@inline
def single_leaf(column: int) -> Ints:
    """Make the tree whose only leaf is a column."""
    return select(1, leaf_lane(column, False), no_tree())


@inline
def lanes_of(tree: Ints) -> int:
    """Give one bit for each lane that a tree uses."""
    return int(tree != 0)


@inline
def size_of(tree: Ints) -> int:
    """Count a tree's leaves."""
    return int(popcount(tree != 0))


@inline
def column_at(tree: Ints, lane: int) -> int:
    """Give the column that a lane of a tree reads."""
    return int(tree[lane] >> COLUMN_SHIFT) - 1


@inline
def lanes_reading(tree: Ints, column: int) -> int:
    """Give the bit of the lane that reads a column, or 0."""
    return int((tree >> COLUMN_SHIFT) == column + 1)


@inline
def _own_bits() -> Ints:
    return 1 << lane_numbers()


@inline
def switch_operators(tree: Ints, lanes: int) -> Ints:
    """Swap AND and OR among the given lanes."""
    return tree ^ select(lanes, _own_bits() ^ lanes, 0)


@inline
def negate_leaves(tree: Ints, lanes: int) -> Ints:
    """Negate the leaves in the given lanes."""
    return select(lanes, tree ^ NEGATED, tree)


@inline
def complement(tree: Ints) -> Ints:
    """Negate a tree, by De Morgan's laws."""
    return negate_leaves(switch_operators(tree, lanes_of(tree)), lanes_of(tree))


@helper
def subtree(tree: Ints, lanes: int) -> Ints:
    """Keep only the leaves in the given lanes of a tree, and put their columns in order."""
    columns = tree >> COLUMN_SHIFT
    relinked = tree & ~LINKS
    places = splat(0)
    pending = lanes
    while pending:
        lane = lowest_bit(pending)
        pending &= pending - 1
        place = popcount((columns < columns[lane]) & lanes)
        relinked |= ((tree >> lane) & 1) << place
        places = select(1 << place, lane, places)
    ordered = no_tree()
    for place in range(popcount(lanes)):
        ordered = select(1 << place, relinked[places[place]], ordered)
    return ordered


@helper
def canonical(tree: Ints) -> Ints:
    """Give the form that a tree shares with its complement: columns ascending, first positive."""
    ordered = subtree(tree, lanes_of(tree))
    return complement(ordered) if ordered[0] & NEGATED else ordered


@helper
def key_of(tree: Ints) -> int:
    """Hash a canonical tree. A model's key is the XOR of its trees' keys."""
    key = 0
    for lane in range(size_of(tree)):
        key = mix(key ^ tree[lane])
    return key


@inline
def attach(tree: Ints, leaf: int, links: int) -> Ints:
    """Add a leaf that is linked to the given lanes. ``is_read_once`` says if that is a tree."""
    new_bit = 1 << size_of(tree)
    return select(new_bit, leaf | links, select(links, tree | new_bit, tree))


@helper
def graft(tree: Ints, other: Ints, links: int) -> Ints:
    """Add a tree of other columns, with each leaf linked to the given lanes. It must fit in."""
    shift = size_of(tree)
    for lane in range(size_of(other)):
        earlier = other[lane] & ((1 << lane) - 1)
        tree = attach(tree, other[lane] & ~LINKS, links | earlier << shift)
    return tree


@inline
def join(left: Ints, right: Ints, is_and: bool) -> Ints:
    """Give the AND or OR of trees with no column in common and at most eight leaves in all."""
    return graft(left, right, lanes_of(left) * is_and)


@helper
def find_siblings(tree: Ints, alive: int) -> tuple[int, int]:
    """Find two alive lanes with the same links to all others, so with one parent, or (-1, -1)."""
    pending = alive
    while pending:
        first = lowest_bit(pending)
        pending &= pending - 1
        others = (_own_bits() ^ alive) & ~(1 << first)
        twins = (((tree ^ tree[first]) & others) == 0) & pending
        if twins:
            return first, lowest_bit(twins)
    return -1, -1


@helper
def is_read_once(tree: Ints) -> bool:
    """Say whether the links describe a tree: merging siblings then leaves one lane."""
    alive = lanes_of(tree)
    while popcount(alive) > 3:
        second = find_siblings(tree, alive)[1]
        if second < 0:
            return False
        alive ^= 1 << second
    return True


@inline
def is_term(tree: Ints, lanes: int) -> bool:
    """Say whether these leaves are one AND of the tree, written as an OR of ANDs."""
    linked_to_all = ((tree | _own_bits()) & lanes) == lanes
    return bool(linked_to_all & lanes_of(tree) == lanes)


@inline
def _cost_of_terms(tree: Ints) -> int:
    """Measure a tree as an OR of ANDs: 256 for each literal, and 1 for each AND to break ties."""
    cost = 0
    for lanes in range(1, lanes_of(tree) + 1):
        cost += (256 * popcount(lanes) + 1) * is_term(tree, lanes)
    return cost


@helper
def with_shorter_terms(tree: Ints) -> Ints:
    """Give the tree or its complement, whichever is the shorter OR of ANDs."""
    return complement(tree) if _cost_of_terms(complement(tree)) < _cost_of_terms(tree) else tree
