"""What each of a chain's terms counts towards: trees, terms, leaves, regions and interactions."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import count_bits
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Int1, Int2
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic import packed
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.logic.tree import are_products
from gmjmcmc.model.terms.contrasts import CONTEXT, EXPOSURE, LEAF, Contrasts
from gmjmcmc.search.regions import MIN_CORRELATION
from gmjmcmc.search.sampler.additivity import chance_of_epistasis, product_chi_squares
from gmjmcmc.search.summary import FORM_WORDS
from gmjmcmc.settings.fitting import Settings

# One untyped variant between two markers can look like their interaction. It can lie between any
# within 1 cM, and between correlated ones that are within 30 cM or have no marker between them.
_NEAR, _REACH = 1.0, 30.0
_CORRELATED = 2.0  # standard errors from 0, beyond which two markers count as correlated
_FIRST, _SECOND = np.triu_indices(LANES, 1)


@dataclass
class Labels:
    """Term ``owners[i]`` carries the item ``numbers[i]``, with ``chances[i]``. Owners ascend."""

    items: IntArray
    owners: IntArray
    numbers: IntArray
    chances: FloatArray

    @classmethod
    def of(cls, owners: IntArray, carried: IntArray, chances: FloatArray | None = None) -> "Labels":
        """Make labels from one packed item for each owner, as [owner, lane], in any order."""
        order = np.argsort(owners, kind="stable")
        keys = np.ascontiguousarray(carried[order]).view(np.dtype((np.void, 8 * LANES))).ravel()
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        chances = np.ones(len(owners)) if chances is None else chances[order]
        return cls(carried[order[first]], owners[order], numbers, chances)


def _packed(first: IntArray, second: IntArray | None = None) -> IntArray:
    """Pack single leaves, or the ANDs of two, as [item, lane]."""
    items = np.zeros((len(first), LANES), np.int64)
    items[:, 0] = (first + 1) << COLUMN_SHIFT
    if second is not None:
        items[:, :2] = (np.sort([first, second], axis=0).T + 1) << COLUMN_SHIFT | (2, 1)
    return items


def _lanes(*columns: IntArray | int) -> IntArray:
    """Make items, as [item, lane], from the values of their first lanes."""
    items = np.column_stack(np.broadcast_arrays(*columns))
    return np.pad(items, ((0, 0), (0, LANES - len(columns))))


def _words_of(data: Dataset, contrasts: Contrasts) -> IntArray:
    """Give each contrast its place in FORM_WORDS. A marker with two genotypes acts additively."""
    names = "additive", "dominant", "genotype", "exposure", "context"
    words = np.array([FORM_WORDS.index(name) for name in names])
    leaves = np.full(data.bits.columns, words[0])
    leaves[data.additive.leaves] = words[LEAF]
    leaves[len(leaves) - data.exposure_leaves :] = words[EXPOSURE]
    is_leaf = contrasts.kinds == LEAF
    return np.asarray(np.where(is_leaf, leaves[contrasts.homes], words[contrasts.kinds]))


@dataclass
class Pairs:
    """The pairs of lanes by which terms join two regions. Each array is [pair] or [2, pair]."""

    terms: IntArray
    lanes: IntArray  # with the lower lead first
    chances: FloatArray  # that the term is epistatic


@kernel
def _list_terms(terms: Int2, rows: Int1, owners: Int1, found: Int2) -> int:
    count = 0
    for index in range(len(rows)):
        tree = packed.with_shorter_terms(load(terms, (rows[index], 0)))
        for lanes in range(1, packed.lanes_of(tree) + 1):
            if packed.is_term(tree, lanes):
                store(found, (count, 0), packed.canonical(packed.subtree(tree, lanes)))
                owners[count] = rows[index]
                count += 1
    return count


def _term_labels(terms: IntArray, rows: IntArray) -> Labels:
    """Label the trees in some rows with their ANDs, of which s leaves make at most s^2."""
    most = int(((terms[rows] != 0).sum(axis=1) ** 2).sum())
    owners, found = np.empty(most, np.int64), np.empty((most, LANES), np.int64)
    count = _list_terms(terms, rows, owners, found)
    return Labels.of(owners[:count], found[:count])


class Labeller:
    """It finds the regions and interactions for which terms count.

    ``regions`` gives each leaf's lead, and ``ranking`` lists leaves by their association.
    ``residuals`` is [kind, row], with the pilot's first.
    """

    def __init__(
        self,
        data: Dataset,
        contrasts: Contrasts,
        regions: IntArray,
        ranking: IntArray,
        settings: Settings,
        residuals: FloatArray,
    ) -> None:
        # --linked-pairs keep switches off every rule by which a tree is no interaction.
        self.data, self.regions, self.merges = data, regions, settings.linked_pairs == "merge"
        self.least_rows = (settings.min_support or 1) if self.merges else 0
        self.ranks = np.full(len(regions), len(regions))
        self.ranks[ranking] = np.arange(len(ranking))
        self.residuals, self.contrasts = residuals, contrasts
        self.words = _words_of(data, contrasts)
        # Among relatives, a product with an axis of ancestry also fits what families share. So it
        # says how a marker's effect differs, but is no evidence that the marker has one.
        is_axis = [context.column >= data.covariates.shape[1] for context in contrasts.contexts]
        self.ancestry = contrasts.first_context + np.flatnonzero(is_axis)
        self.marker_places = np.zeros(len(regions), np.int64)
        is_next = np.diff(data.markers[data.map_order], prepend=-1) != 0
        self.marker_places[data.map_order] = is_next.cumsum()

    def places_of(self, terms: IntArray) -> tuple[IntArray, IntArray]:
        """Give each lane's leaf and its region, or -1 for an unused lane or a context."""
        numbers = self.contrasts.numbers(terms)
        leaves = np.where(numbers >= 0, self.contrasts.homes[numbers], -1)
        return leaves, np.where(leaves >= 0, self.regions[leaves], -1)

    def _counts(self, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """Count the rows in which the first leaf of each pair is true, the second, and both."""
        one, other = self.data.bits.words(first), self.data.bits.words(second)
        return count_bits(one), count_bits(other), count_bits(one & other)

    def _can_interact(self, first: IntArray, second: IntArray) -> NDArray[np.bool_]:
        """Say of pairs of contrasts whether some two of their leaves show all four combinations.

        Where one combination is absent, two main effects fit the other three.
        """
        can, leaves = self.contrasts.kinds[second] == EXPOSURE, self.contrasts.leaves
        for one, other in itertools.product(leaves[first].T, leaves[second].T):
            used = np.flatnonzero(~can & (one >= 0) & (other >= 0))
            ones, others, both = self._counts(one[used], other[used])
            cells = both, ones - both, others - both, self.data.bits.rows - ones - others + both
            can[used] = np.min(cells, axis=0) >= self.least_rows
        return np.asarray(can)

    def _are_linked(self, first: IntArray, second: IntArray) -> NDArray[np.bool_]:
        data, rows = self.data, float(self.data.bits.rows)
        ones, others, both = self._counts(first, second)
        covariances = rows * both - ones * others
        variances = ones * (rows - ones) * others * (rows - others)
        is_near = covariances**2 >= MIN_CORRELATION**2 * variances
        if len(data.centimorgans):
            distances = np.abs(data.centimorgans[first] - data.centimorgans[second])
            steps = np.abs(self.marker_places[first] - self.marker_places[second])
            in_reach = (distances <= _REACH) | ((steps == 1) & np.isfinite(distances))
            is_correlated = rows * covariances**2 > _CORRELATED**2 * variances
            is_near |= (distances <= _NEAR) | (in_reach & is_correlated)
        return np.asarray(is_near & (data.chromosomes[first] == data.chromosomes[second]))

    def _leads(self, leaves: IntArray) -> IntArray:
        """Give each lane's region. Linked leaves of a term count for the most associated."""
        leads = np.where(leaves >= 0, self.regions[leaves], -1)
        rows, pairs = np.nonzero((leaves[:, _SECOND] >= 0) & self.merges)
        linked = self._are_linked(leaves[rows, _FIRST[pairs]], leaves[rows, _SECOND[pairs]])
        rows, first, second = rows[linked], _FIRST[pairs[linked]], _SECOND[pairs[linked]]
        keys = self.ranks[leads] * len(self.regions) + leads
        while (keys[rows, first] != keys[rows, second]).any():
            lower = np.minimum(keys[rows, first], keys[rows, second])
            np.minimum.at(keys, (np.tile(rows, 2), np.append(first, second)), np.tile(lower, 2))
        return np.where(leaves >= 0, keys % len(self.regions), -1)

    def _pairs(self, numbers: IntArray, leads: IntArray, is_tree: NDArray[np.bool_]) -> Pairs:
        """Find the pairs of lanes that join two regions, with their chances of epistasis.

        A centred product is epistatic by its nature, but a tree need not be.
        """
        leaves = self.contrasts.homes[numbers]
        terms, pairs = np.nonzero(
            (leads[:, _SECOND] >= 0) & (leads[:, _FIRST] != leads[:, _SECOND])
        )
        lanes = np.array([_FIRST[pairs], _SECOND[pairs]])
        can = self._can_interact(*numbers[terms, lanes])
        terms, lanes, chances = terms[can], lanes[:, can], np.ones(can.sum())
        if self.merges and (doubted := is_tree[terms]).any():
            trees, (first, second) = terms[doubted], leaves[terms, lanes][:, doubted]
            chi_squares = product_chi_squares(self.data.bits, first, second, self.residuals)
            summed = 1 + np.bincount(trees, chi_squares - 1).astype(float)[trees]
            chances[doubted] = chance_of_epistasis(summed, self.data.bits.rows)
        order = leads[terms, lanes].argsort(axis=0)
        return Pairs(terms, np.take_along_axis(lanes, order, axis=0), chances)

    def _forms(self, terms: IntArray, leads: IntArray, pairs: Pairs) -> Labels:
        """Label each interaction, main effect and product with a context by its form."""
        numbers, lanes = self.contrasts.numbers(terms), leads + 1 << COLUMN_SHIFT
        words = self.words[numbers] * (are_products(terms)[:, None] & (numbers >= 0))
        has_context = (numbers[:, 1] >= 0) & (self.contrasts.kinds[numbers[:, 1]] == CONTEXT)
        alone = np.flatnonzero((numbers[:, 1] < 0) | has_context)
        contexts = np.where(has_context, numbers[:, 1] - self.contrasts.first_context, 0)
        joined = _lanes(*lanes[pairs.terms, pairs.lanes], *words[pairs.terms, pairs.lanes])
        single = _lanes(lanes[alone, 0], 0, *words[alone, :2].T, contexts[alone])
        chances = np.append(pairs.chances, np.ones(len(alone)))
        return Labels.of(np.append(pairs.terms, alone), np.vstack([joined, single]), chances)

    def label(self, terms: IntArray) -> tuple[dict[str, Labels], IntArray, FloatArray]:
        """Label distinct packed terms, by the layers of search/summary.py other than the rules.

        It also gives each lane's region, and each term's chance of being an interaction.
        """
        is_tree, numbers = ~are_products(terms), self.contrasts.numbers(terms)
        leaves = self.places_of(terms)[0]
        is_placed = (leaves >= 0) & ~np.isin(numbers[:, 1:2], self.ancestry)
        (rows, lanes), leads = np.nonzero(is_placed), self._leads(leaves)
        places, pairs = _packed(leaves[rows, lanes]), self._pairs(numbers, leads, is_tree)
        is_leaf = self.contrasts.kinds[numbers[rows, lanes]] == LEAF
        chances = np.zeros(len(terms))
        chances[pairs.terms] = pairs.chances
        ends, partners = (got[pairs.terms, pairs.lanes] for got in (leaves, leads))
        placed = _lanes(
            *(got.ravel() + 1 << COLUMN_SHIFT for got in (ends, partners, partners[::-1]))
        )
        trees, products, joining = map(np.flatnonzero, (is_tree, ~is_tree, chances > 0.5))
        labels = {
            "trees": Labels.of(trees, terms[trees]),
            "terms": _term_labels(terms, trees),
            "leaves": Labels.of(rows[is_leaf], places[is_leaf]),
            "regions": Labels.of(
                np.append(rows, pairs.terms),
                np.vstack([_packed(leads[rows, lanes]), _packed(*partners)]),
                np.append(np.ones(len(rows)), pairs.chances),
            ),
            "shares": Labels.of(rows, places),
            "products": Labels.of(products, terms[products]),
            "interacting": Labels.of(joining, terms[joining]),
            "partners": Labels.of(np.tile(pairs.terms, 2), placed, np.tile(pairs.chances, 2)),
            "forms": self._forms(terms, leads, pairs),
        }
        return labels, leads, chances
