"""A product of one or two contrasts as packed lanes, so that models can list it beside trees.

A term is either a tree or such a product. A product's lane holds a contrast's number where a tree's
holds a leaf's, and is linked to itself, which no leaf is. The numbers ascend.
model/terms/contrasts.py says what they stand for.
"""

from gmjmcmc.jit.intrinsics import select
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed


@inline
def single_contrast(number: int) -> Ints:
    """Make the main effect of one contrast."""
    return select(1, packed.leaf_lane(number, False) | 1, packed.no_tree())


@inline
def product_of(first: int, second: int) -> Ints:
    """Make the product of two contrasts, given in any order."""
    lane = packed.leaf_lane(max(first, second), False) | 2
    return select(2, lane, single_contrast(min(first, second)))


@inline
def is_product(term: Ints) -> bool:
    """Say whether a term is a product of one or two contrasts, and not a tree."""
    return bool(term[0] & 1)
