"""A move of one leaf or contrast of a term along the map.

A step is as likely forwards as backwards, and the term keeps its size and so the rate at which it
is picked. The proposal ratio is therefore 1.
"""

from gmjmcmc.jit.intrinsics import select
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.products import is_product, product_of, single_contrast
from gmjmcmc.model.terms.contrast_table import contrast_at
from gmjmcmc.model.terms.state import term_at
from gmjmcmc.model.terms.tags import leaf_correlation
from gmjmcmc.search.sampler.moves.forms import any_spelling
from gmjmcmc.search.sampler.walker import Walker, propose


@inline
def _draw_step(random: Random, items: int) -> int:
    """Draw a signed step along the map. Its length is log-uniform, so it is mostly short."""
    reach = min(max(items / 100, 6.0), 200.0)
    return int(reach ** uniform(random)) * (2 * below(random, 2) - 1)


@inline
def _shifted_tree(walker: Walker, tree: Ints, lane: int, leaf: int) -> Ints:
    """Put another leaf into a lane, with the polarity in which it resembles the old one."""
    old, inputs = packed.column_at(tree, lane), walker.state.space.inputs
    moved = packed.leaf_lane(leaf, leaf_correlation(inputs.blocks, inputs.rows, old, leaf) < 0.0)
    tree = select(1 << lane, moved ^ (tree[lane] & (packed.NEGATED | packed.LINKS)), tree)
    # The screen overlooks how much of such a tree the exposure's own curve explains.
    is_threshold = min(old, leaf) >= walker.state.space.first_exposure
    if is_threshold and packed.size_of(tree) == 2 and below(walker.random, 2):
        return any_spelling(walker, tree)
    return tree


@helper
def shifted(walker: Walker, term: Ints) -> Ints:
    """Move one leaf of a tree, or one contrast of a product, to a neighbour. That may give none."""
    space, table = walker.state.space, walker.state.space.contrasts
    lane = below(walker.random, packed.size_of(term))
    old = contrast_at(table, term, lane)
    items = table.markers if old < table.first_leaf else space.inputs.leaves
    place = table.places[old] + _draw_step(walker.random, items)
    if not 0 <= place < len(table.order) or table.kinds[table.order[place]] != table.kinds[old]:
        return packed.no_tree()
    new = table.order[place]
    if is_product(term) and packed.size_of(term) == 1:
        return single_contrast(new)
    if is_product(term):
        return product_of(new, packed.column_at(term, 1 - lane))
    if packed.lanes_reading(term, new - table.first_leaf):
        return packed.no_tree()
    return packed.canonical(_shifted_tree(walker, term, lane, new - table.first_leaf))


@helper
def shift(walker: Walker) -> None:
    """Propose to shift the model's last term."""
    term = shifted(walker, term_at(walker.state, walker.state.size - 1))
    if packed.size_of(term):
        propose(walker, 1, term, 0.0)
