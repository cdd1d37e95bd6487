"""Logic trees as nested values, and their canonical form."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.errors import InputError


class Leaf(NamedTuple):
    """A column of the data, or its negation."""

    column: int
    negated: bool = False


class Node(NamedTuple):
    """The AND or the OR of two or more trees."""

    is_and: bool
    children: tuple["Tree", ...]


Tree = Leaf | Node


def literals(tree: Tree) -> Iterator[Leaf]:
    """Yield a tree's leaves from left to right."""
    if isinstance(tree, Leaf):
        yield tree
    else:
        for child in tree.children:
            yield from literals(child)


def columns_of(tree: Tree) -> list[int]:
    """List the distinct columns that a tree reads, in order."""
    return sorted({leaf.column for leaf in literals(tree)})


def join(is_and: bool, children: Iterable[Tree]) -> Tree:
    """Give the AND or OR of trees, flattened, with the children ordered by their first leaf."""
    flat: list[Tree] = []
    for child in children:
        flat += child.children if isinstance(child, Node) and child.is_and == is_and else [child]
    flat.sort(key=lambda child: next(literals(child)))
    return flat[0] if len(flat) == 1 else Node(is_and, tuple(flat))


def complement(tree: Tree) -> Tree:
    """Negate a tree, with the negations on the leaves."""
    if isinstance(tree, Leaf):
        return Leaf(tree.column, not tree.negated)
    return Node(not tree.is_and, tuple(map(complement, tree.children)))


def with_leaves(tree: Tree, leaves: Mapping[int, Leaf]) -> Tree:
    """Put the given leaf in place of each of a tree's columns."""
    if isinstance(tree, Leaf):
        return Leaf(leaves[tree.column].column, leaves[tree.column].negated != tree.negated)
    return join(tree.is_and, (with_leaves(child, leaves) for child in tree.children))


def evaluate(tree: Tree, column: Callable[[int], Any]) -> Any:
    """Evaluate a tree, given its columns as Boolean arrays or as bits."""
    if isinstance(tree, Leaf):
        return ~column(tree.column) if tree.negated else column(tree.column)
    values = (evaluate(child, column) for child in tree.children)
    return functools.reduce(operator.and_ if tree.is_and else operator.or_, values)


def canonical(tree: Tree) -> Tree:
    """Give the spelling that a tree shares with its complement: read-once, first leaf positive."""
    if len(columns_of(tree)) < len(list(literals(tree))):
        tree = _read_once(tree)
    return complement(tree) if next(literals(tree)).negated else tree


def reads_simpler_negated(tree: Tree) -> bool:
    """Say whether the complement has fewer negations, or as many and an AND at its root."""
    surplus = sum(1 if leaf.negated else -1 for leaf in literals(tree))
    return surplus > 0 or (surplus == 0 and isinstance(tree, Node) and not tree.is_and)


def simplest(tree: Tree) -> Tree:
    """Give the tree or its complement, whichever is simpler to read."""
    return complement(tree) if reads_simpler_negated(tree) else tree


def conjunctions(tree: Tree) -> list[tuple[Leaf, ...]]:
    """Expand a tree into an OR of ANDs, and list the leaves of each AND."""
    if isinstance(tree, Leaf):
        return [(tree,)]
    parts = [conjunctions(child) for child in tree.children]
    if tree.is_and:
        return [sum(choice, ()) for choice in itertools.product(*parts)]
    return list(itertools.chain(*parts))


def terms(tree: Tree) -> set[Tree]:
    """Give the ANDs of the tree or of its complement, whichever has fewer literals, then ANDs."""
    tree = canonical(tree)
    forms = conjunctions(tree), conjunctions(complement(tree))
    shorter = min(forms, key=lambda form: (sum(map(len, form)), len(form)))
    return {canonical(join(True, term)) for term in shorter}


def pack(tree: Tree) -> list[int]:
    """Pack a read-once tree into the lanes that logic/packed.py describes."""
    leaves = sorted(literals(tree))
    if len(leaves) > MAX_LEAVES:
        raise InputError(f"A tree may have at most {MAX_LEAVES} leaves, not {len(leaves)}.")
    links = dict.fromkeys(leaves, 0)
    for term in conjunctions(tree):
        for leaf, other in itertools.permutations(term, 2):
            links[leaf] |= 1 << leaves.index(other)
    lanes = [(leaf.column + 1) << 9 | leaf.negated << 8 | links[leaf] for leaf in leaves]
    return lanes + [0] * (MAX_LEAVES - len(lanes))


def unpack(lanes: Sequence[int]) -> Tree:
    """Turn a packed tree's lanes back into a nested tree."""
    used = [int(lane) for lane in lanes if lane]
    leaves = [Leaf(packed_columns(lane), bool(lane & 256)) for lane in used]
    tree = _from_links(leaves, [lane & 255 for lane in used])
    if tree is None:
        raise ValueError(f"{used} is no packed tree")
    return tree


def packed_columns(lanes: Any) -> Any:
    """Give the column that each lane of packed trees reads, or -1 for an unused lane."""
    return (lanes >> 9) - 1


def are_products(terms: Any) -> Any:
    """Say of each packed term, as [term, lane], whether it is a product and not a tree."""
    return terms[:, 0] & 1 == 1


def pack_products(numbers: IntArray) -> IntArray:
    """Pack contrasts, as [term, one or two], into terms, as [term, lane]."""
    terms, width = np.zeros((len(numbers), MAX_LEAVES), np.int64), numbers.shape[1]
    terms[:, :width] = np.sort(numbers, axis=1) + 1 << 9 | 1 << np.arange(width)
    return terms


def _from_links(leaves: Sequence[Leaf], links: Sequence[int]) -> Tree | None:
    parts: dict[int, Tree] = dict(enumerate(leaves))
    alive = (1 << len(leaves)) - 1
    while len(parts) > 1:
        for first, second in itertools.combinations(parts, 2):
            if not (links[first] ^ links[second]) & alive & ~(1 << first | 1 << second):
                is_and = bool(links[first] >> second & 1)
                parts[first] = join(is_and, (parts[first], parts.pop(second)))
                alive ^= 1 << second
                break
        else:
            return None
    return parts.get(0)


def _read_once(tree: Tree) -> Tree:
    columns = columns_of(tree)
    if len(columns) > 2 * MAX_LEAVES:
        raise InputError(f"An expression may have at most {2 * MAX_LEAVES} distinct leaves.")
    points = range(1 << len(columns))

    def truth_table(candidate: Tree) -> list[int]:
        return [
            evaluate(candidate, lambda column, at=at: at >> columns.index(column)) & 1  # type: ignore[misc]
            for at in points
        ]

    table = truth_table(tree)
    leaves, bits, falling = [], [], 0
    for place, column in enumerate(columns):
        change = sum(table[at | 1 << place] - table[at] for at in points)
        if change:
            leaves.append(Leaf(column, change < 0))
            bits.append(1 << place)
            falling |= (change < 0) << place
    links = [0] * len(leaves)
    for at in points:
        inside = [place for place, bit in enumerate(bits) if at & bit]
        if table[at ^ falling] and not any(table[at ^ falling ^ bits[i]] for i in inside):
            for place, other in itertools.permutations(inside, 2):
                links[place] |= 1 << other
    simple = _from_links(leaves, links)
    if simple is None or truth_table(simple) != table:
        raise InputError(
            "The expression is constant, or needs a leaf twice. Write it as a sum of trees."
        )
    return simple
