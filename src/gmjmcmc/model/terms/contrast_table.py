"""The contrasts of model/terms/contrasts.py, as kernels read them."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros, padded
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import select
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Byte2, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.packed import COLUMN_SHIFT, NEGATED
from gmjmcmc.logic.products import is_product, product_of, single_contrast
from gmjmcmc.model.terms.contrasts import Contrasts, Rows
from gmjmcmc.model.terms.tags import Tags


class ContrastTable(Struct):
    """The contrasts for kernels. Arrays have one entry a contrast, unless they say otherwise."""

    markers: int  # that have an allele count
    first_leaf: int
    first_context: int
    kinds: Int1
    lanes: Int2  # of the two leaves whose sum it is, with 0 for none
    count_of: Int1  # by leaf: an allele count that uses it, or -1
    order: Int1  # the contrasts of each kind along the map
    places: Int1  # in that order
    by_marker: Int1  # the contrasts, with those of one marker side by side
    siblings: Int2  # where those of its marker start and end there
    tags: Tags
    contexts: Float2  # [context, padded row]
    dosages: Byte2  # [count, row], or empty

    def __init__(
        self, contrasts: Contrasts, data: Dataset, ancestry: FloatArray, tags: Tags
    ) -> None:
        self.tags = tags
        self.kinds, self.markers = contrasts.kinds, contrasts.markers
        self.first_leaf, self.first_context = contrasts.first_leaf, contrasts.first_context
        self.lanes = contrasts.leaves + 1 << COLUMN_SHIFT | contrasts.negated * NEGATED
        self.count_of = np.full(data.bits.columns, -1)
        self.count_of[contrasts.leaves[: self.markers]] = np.arange(self.markers)[:, None]
        self.order = np.arange(len(contrasts))
        self.order[self.first_leaf : self.first_context] = self.first_leaf + data.map_order
        self.places = np.argsort(self.order)
        owners = np.where(contrasts.homes < 0, -1 - self.places, data.markers[contrasts.homes])
        self.by_marker = np.argsort(owners, kind="stable")
        ends = (owners[self.by_marker].searchsorted(owners, side) for side in ("left", "right"))
        self.siblings = np.column_stack(list(ends))
        rows, width = Rows.of(data, ancestry), 64 * data.bits.blocks.shape[1]
        contexts = [contrasts.values(got, rows, rows) for got in self.order[self.first_context :]]
        self.contexts = padded(np.array(contexts), width) if contexts else aligned_zeros((0, width))
        self.dosages = data.dosages[: self.markers]


@inline
def contrast_at(table: ContrastTable, term: Ints, lane: int) -> int:
    """Give the contrast in a lane of a product, or that of a tree's leaf."""
    return packed.column_at(term, lane) + (0 if is_product(term) else table.first_leaf)


@inline
def main_effect_of(table: ContrastTable, contrast: int) -> Ints:
    """Make the term of one contrast, which for a leaf is a tree."""
    if table.first_leaf <= contrast < table.first_context:
        return packed.single_leaf(contrast - table.first_leaf)
    return single_contrast(contrast)


@inline
def is_count(table: ContrastTable, term: Ints) -> bool:
    """Say whether a term is the main effect of an allele count."""
    return is_product(term) and term[1] == 0 and packed.column_at(term, 0) < table.markers


@helper
def leaves_of(table: ContrastTable, term: Ints) -> Ints:
    """Give the lanes of the leaves that a term reads. Those of a product may repeat."""
    if not is_product(term):
        return term
    leaves = packed.no_tree()
    for factor in range(packed.size_of(term)):
        for plane in range(2):
            lane = table.lanes[packed.column_at(term, factor), plane]
            leaves = select(1 << packed.size_of(leaves), lane, leaves)
    return leaves


@inline
def with_member(table: ContrastTable, term: Ints, lane: int, member: int) -> Ints:
    """Put another member of its tag into a lane, in the same polarity."""
    old, opposed = contrast_at(table, term, lane), table.tags.opposed
    moved = term[lane] + (member - old << COLUMN_SHIFT)
    is_flipped = opposed[old] != opposed[member] and not is_product(term)
    return select(1 << lane, moved ^ is_flipped * NEGATED, term)


@helper
def in_order(term: Ints) -> Ints:
    """Give a tree or a product its canonical form."""
    if not is_product(term):
        return packed.canonical(term)
    first, second = packed.column_at(term, 0), packed.column_at(term, 1)
    return term if second < 0 else product_of(first, second)


@helper
def tagged(table: ContrastTable, term: Ints) -> Ints:
    """Replace each contrast of a term by its tag's lead, or give none if two share a tag."""
    for lane in range(packed.size_of(term)):
        term = with_member(table, term, lane, table.tags.leads[contrast_at(table, term, lane)])
        if packed.lanes_reading(term, packed.column_at(term, lane)) != 1 << lane:
            return packed.no_tree()
    return in_order(term)
