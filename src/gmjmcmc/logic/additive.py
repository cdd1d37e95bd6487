"""An additive term as one packed lane, so that models can list it beside their trees.

The lane holds the term's number where a leaf holds its column, and is linked to itself, which no
leaf is.
"""

from typing import Any

from gmjmcmc.jit.intrinsics import select
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed

ADDITIVE = 0  # a term's class is this, or else the number of its leaves


@inline
def additive_term(number: int) -> Ints:
    """The term for one row of the table of additive terms."""
    return select(1, packed.leaf_lane(number, False) | 1, packed.no_tree())


@inline
def is_additive(term: Ints) -> bool:
    """Whether a term is no tree."""
    return bool(term[0] & 1)


@inline
def class_of(term: Ints) -> int:
    """ADDITIVE, or the size of a tree."""
    return ADDITIVE if is_additive(term) else packed.size_of(term)


def are_additive(terms: Any) -> Any:
    """For an array of packed terms."""
    return terms[:, 0] & 1 == 1
