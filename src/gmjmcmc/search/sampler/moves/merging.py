"""Two terms become the AND of them or of their complements, and back.

A merge of two of k terms into a tree of s leaves has the proposal ratio

    2k / ((2^(s - 1) - 1) 2^p),

and a split its inverse. An allele count merges as one of its two leaves, so a split may turn a
single leaf into its count. p counts the parts that are such a leaf, and not the count.
"""

import math

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import below
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import shared_lanes
from gmjmcmc.logic.products import is_product, single_contrast
from gmjmcmc.model.terms.contrast_table import is_count
from gmjmcmc.model.terms.score import try_edit
from gmjmcmc.search.sampler.walker import Walker, draw_bar, offer, pick_term, propose


@inline
def _draw_leaf_of(walker: Walker, count: int) -> int:
    """Draw one of an allele count's two leaves, or -1 if that leaf does not lead back to it."""
    table = walker.state.space.contrasts
    first, second = table.lanes[count, 0], table.lanes[count, 1]
    is_second = below(walker.random, 2)
    leaf = ((second if is_second else first) >> packed.COLUMN_SHIFT) - 1
    return (
        int(leaf) if table.count_of[leaf] == count and not (is_second and first == second) else -1
    )


@inline
def _has_two_forms(walker: Walker, tree: Ints) -> bool:
    return (
        packed.size_of(tree) == 1
        and walker.state.space.contrasts.count_of[packed.column_at(tree, 0)] >= 0
    )


@inline
def _log_ratio(terms: int, leaves: int, plain_leaves: int) -> float:
    """Give log q(split) / q(merge), where the model before the merge has this many terms.

    A split chooses between a leaf and its count. A merge has a choice to cancel that only for a
    count, so each plain leaf leaves a factor of 1/2.
    """
    return math.log(2.0 * terms / ((1 << leaves - 1) - 1)) - plain_leaves * math.log(2.0)


@helper
def _pick_tree(walker: Walker, taken: int) -> tuple[Ints, int]:
    """Pick a term as a tree of either polarity. Also give 1 for a leaf that has a count."""
    tree, is_plain = pick_term(walker, taken), False
    if is_product(tree):
        has_leaves = is_count(walker.state.space.contrasts, tree)
        leaf = _draw_leaf_of(walker, packed.column_at(tree, 0)) if has_leaves else -1
        tree = packed.single_leaf(leaf) if leaf >= 0 else packed.no_tree()
    else:
        is_plain = _has_two_forms(walker, tree)
    return packed.complement(tree) if below(walker.random, 2) else tree, int(is_plain)


@helper
def _merge(walker: Walker) -> None:
    if walker.state.size < 2:
        return
    left, plain = _pick_tree(walker, 0)
    right, also_plain = _pick_tree(walker, 1)
    sizes = packed.size_of(left), packed.size_of(right)
    leaves = sizes[0] + sizes[1]
    if min(sizes) > 0 and leaves <= walker.state.max_leaves and not shared_lanes(left, right):
        log_ratio = _log_ratio(walker.state.size, leaves, plain + also_plain)
        propose(walker, 2, packed.join(left, right, True), log_ratio)


@inline
def _parts_at_root(tree: Ints, lanes: int, rest: int) -> bool:
    links = tree & rest
    return bool((links == 0) & lanes == lanes or (links == rest) & lanes == lanes)


@helper
def _offer_part(walker: Walker, index: int, part: Ints) -> int:
    """Offer a part of a split tree, or perhaps its count. Give 1 if such a leaf stays a leaf."""
    has_two = _has_two_forms(walker, part)
    if has_two and below(walker.random, 2):
        number = walker.state.space.contrasts.count_of[packed.column_at(part, 0)]
        offer(walker.state, index, single_contrast(number))
        return 0
    offer(walker.state, index, part)
    return int(has_two)


@helper
def _split(walker: Walker) -> None:
    if walker.state.size == 0:
        return
    tree = pick_term(walker, 0)
    leaves = packed.size_of(tree)
    if is_product(tree) or not 2 <= leaves <= walker.state.max_leaves:
        return
    lanes = 1 + 2 * below(walker.random, (1 << leaves - 1) - 1)
    rest = packed.lanes_of(tree) ^ lanes
    if _parts_at_root(tree, lanes, rest):
        plain = _offer_part(walker, 0, packed.subtree(tree, lanes))
        plain += _offer_part(walker, 1, packed.subtree(tree, rest))
        try_edit(
            walker.state, 1, 2, draw_bar(walker, -_log_ratio(walker.state.size + 1, leaves, plain))
        )


@helper
def merge_or_split(walker: Walker) -> None:
    """Propose to merge two terms or to split a tree, each with the chance 1/2."""
    if below(walker.random, 2):
        _merge(walker)
    else:
        _split(walker)
