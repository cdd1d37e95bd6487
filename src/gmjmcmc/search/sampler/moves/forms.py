"""A term of one or two markers becomes any other form of term on the same markers.

Each lane takes any contrast of its marker, and a pair is then a product or one of the four trees of
two leaves. That draw is uniform, so its proposal ratio is 1. As one form often needs a main effect
that another does not, the move is made by ``replace_term``, which lets main effects in those
regions come and go with it, and multiplies the ratio by the factors that birth_death.py states.
"""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import product_of
from gmjmcmc.model.terms.contrast_table import contrast_at, main_effect_of
from gmjmcmc.model.terms.contrasts import LEAF
from gmjmcmc.search.sampler.moves.birth_death import pick_by_rate, replace_term
from gmjmcmc.search.sampler.term_list import TermList
from gmjmcmc.search.sampler.walker import Walker

_SPELLINGS = 4


@inline
def any_spelling(walker: Walker, pair: Ints) -> Ints:
    """Draw one of the four trees of the same two leaves."""
    tree = packed.switch_operators(pair, 3 * below(walker.random, 2))
    return packed.negate_leaves(tree, 2 * below(walker.random, 2))


@inline
def _draw_sibling(walker: Walker, term: Ints, lane: int) -> int:
    table = walker.state.space.contrasts
    contrast = contrast_at(table, term, lane)
    first, end = table.siblings[contrast, 0], table.siblings[contrast, 1]
    return int(table.by_marker[first + below(walker.random, end - first)])


@inline
def _draw_pair(walker: Walker, term: Ints) -> Ints:
    """Draw evenly among the products and trees on a pair's markers, by rejection."""
    table = walker.state.space.contrasts
    while True:
        first, second = _draw_sibling(walker, term, 0), _draw_sibling(walker, term, 1)
        if below(walker.random, _SPELLINGS + 1) == 0:
            return product_of(first, second)
        if table.kinds[first] == table.kinds[second] == LEAF and first != second:
            lane = packed.leaf_lane(second - table.first_leaf, False)
            pair = packed.attach(packed.single_leaf(first - table.first_leaf), lane, 0)
            return packed.canonical(any_spelling(walker, pair))


@helper
def change_form(walker: Walker, listed: TermList) -> None:
    """Propose another form for a random term."""
    term = pick_by_rate(walker)
    if packed.size_of(term) == 1:
        new = main_effect_of(walker.state.space.contrasts, _draw_sibling(walker, term, 0))
        replace_term(walker, listed, term, new, 0.0)
    elif packed.size_of(term) == 2:
        replace_term(walker, listed, term, _draw_pair(walker, term), 0.0)
