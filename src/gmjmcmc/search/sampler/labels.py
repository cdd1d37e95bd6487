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
from gmjmcmc.logic import tree as trees
from gmjmcmc.logic.additive import are_additive
from gmjmcmc.logic.packed import COLUMN_SHIFT
from gmjmcmc.search.regions import MIN_CORRELATION
from gmjmcmc.search.sampler.additivity import chance_of_epistasis, product_chi_squares
from gmjmcmc.search.sampler.stand_ins import NO_CONTEXT, StandInTest
from gmjmcmc.settings.fitting import Settings

# One untyped variant between two markers can look like their interaction. It can lie between any
# within 1 cM, and between correlated ones that are within 30 cM or have no marker between them.
_NEAR, _REACH = 1.0, 30.0
_CORRELATED = 2.0  # standard errors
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
        """From one packed item for each owner, in any order."""
        order = np.argsort(owners, kind="stable")
        keys = np.ascontiguousarray(carried[order]).view(np.dtype((np.void, 8 * LANES))).ravel()
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        chances = np.ones(len(owners)) if chances is None else chances[order]
        return cls(carried[order[first]], owners[order], numbers, chances)


def _packed(first: IntArray, second: IntArray | None = None) -> IntArray:
    """Single leaves, or the ANDs of two."""
    items = np.zeros((len(first), LANES), np.int64)
    items[:, 0] = (first + 1) << COLUMN_SHIFT
    if second is not None:
        items[:, :2] = (np.sort([first, second], axis=0).T + 1) << COLUMN_SHIFT | (2, 1)
    return items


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
    """Of the trees in some rows. None has more terms than its leaves squared."""
    most = int(((terms[rows] != 0).sum(axis=1) ** 2).sum())
    owners, found = np.empty(most, np.int64), np.empty((most, LANES), np.int64)
    count = _list_terms(terms, rows, owners, found)
    return Labels.of(owners[:count], found[:count])


class Labeller:
    """``regions`` gives each leaf's lead, and ``ranking`` lists leaves by their association.

    ``residuals`` is [kind, row], with the pilot's first, and ``ancestry`` is [axis, row].
    """

    def __init__(
        self,
        data: Dataset,
        regions: IntArray,
        ranking: IntArray,
        settings: Settings,
        residuals: FloatArray,
        ancestry: FloatArray,
    ) -> None:
        # --linked-pairs keep switches off every rule by which a tree is no interaction.
        self.data, self.regions, self.merges = data, regions, settings.linked_pairs == "merge"
        self.least_rows = (settings.min_support or 1) if self.merges else 0
        self.ranks = np.full(len(regions), len(regions))
        self.ranks[ranking] = np.arange(len(ranking))
        self.residuals, self.stand_ins = residuals, StandInTest(data, residuals[0], ancestry)
        self.marker_places = np.zeros(len(regions), np.int64)
        is_next = np.diff(data.markers[data.map_order], prepend=-1) != 0
        self.marker_places[data.map_order] = is_next.cumsum()

    def _counts(self, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """The rows in which each is true, and both."""
        one, other = self.data.bits.words(first), self.data.bits.words(second)
        return count_bits(one), count_bits(other), count_bits(one & other)

    def _can_interact(self, first: IntArray, second: IntArray) -> NDArray[np.bool_]:
        """Where one of the four combinations is absent, two main effects fit the other three."""
        ones, others, both = self._counts(first, second)
        cells = both, ones - both, others - both, self.data.bits.rows - ones - others + both
        return np.asarray(np.min(cells, axis=0) >= self.least_rows)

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
        """Each lane's region. Linked leaves of a tree count for their most associated one."""
        leads = np.where(leaves >= 0, self.regions[leaves], -1)
        rows, pairs = np.nonzero((leaves[:, _SECOND] >= 0) & self.merges)
        linked = self._are_linked(leaves[rows, _FIRST[pairs]], leaves[rows, _SECOND[pairs]])
        rows, first, second = rows[linked], _FIRST[pairs[linked]], _SECOND[pairs[linked]]
        keys = self.ranks[leads] * len(self.regions) + leads
        while (keys[rows, first] != keys[rows, second]).any():
            lower = np.minimum(keys[rows, first], keys[rows, second])
            np.minimum.at(keys, (np.tile(rows, 2), np.append(first, second)), np.tile(lower, 2))
        return np.where(leaves >= 0, keys % len(self.regions), -1)

    def _without_stand_ins(self, leaves: IntArray, leads: IntArray) -> Labels:
        """Give each lane that stands in for a context the lead of its partner, and list those."""
        owners, items = [], []
        is_pair = (leads[:, _SECOND] >= 0) & (leads[:, _FIRST] != leads[:, _SECOND])
        for row, pair in np.argwhere(
            is_pair & self.merges & bool(self.stand_ins.contexts)
        ).tolist():
            for own, other in itertools.permutations((_FIRST[pair], _SECOND[pair])):
                leaf, partner = leaves[row, [own, other]].tolist()
                context = self.stand_ins.context_of(leaf, partner)
                if context != NO_CONTEXT and leads[row, own] != leads[row, other]:
                    leads[row, leads[row] == leads[row, other]] = leads[row, own]
                    owners.append(row)
                    items.append([leaf + 1 << COLUMN_SHIFT, partner + 1 << COLUMN_SHIFT, context])
        carried = np.pad(np.array(items, np.int64).reshape(-1, 3), ((0, 0), (0, LANES - 3)))
        return Labels.of(np.array(owners, np.int64), carried)

    def _chances(self, trees: IntArray, first: IntArray, second: IntArray) -> FloatArray:
        """Give each pair of leaves the chance that the tree which holds it is epistatic."""
        if not (self.merges and len(trees)):
            return np.ones(len(trees))
        chi_squares = product_chi_squares(self.data.bits, first, second, self.residuals)
        return chance_of_epistasis(
            np.bincount(trees, chi_squares).astype(float)[trees], self.data.bits.rows
        )

    def label(self, terms: IntArray) -> dict[str, Labels]:
        """For distinct packed terms. "interacting" has the trees that join regions."""
        is_additive, leaves = are_additive(terms), trees.packed_columns(terms)
        additive, tree_rows = np.flatnonzero(is_additive), np.flatnonzero(~is_additive)
        numbers = leaves[additive, 0]
        leaves[additive, 0] = self.data.additive.home[numbers]
        rows, lanes = np.nonzero(leaves >= 0)
        places, leads = _packed(leaves[rows, lanes]), self._leads(leaves)
        stand_ins = self._without_stand_ins(leaves, leads)
        paired, pairs = np.nonzero(
            (leads[:, _SECOND] >= 0) & (leads[:, _FIRST] != leads[:, _SECOND])
        )
        can = self._can_interact(leaves[paired, _FIRST[pairs]], leaves[paired, _SECOND[pairs]])
        paired, pairs = paired[can], pairs[can]
        interactions = _packed(leads[paired, _FIRST[pairs]], leads[paired, _SECOND[pairs]])
        chances = self._chances(
            paired, leaves[paired, _FIRST[pairs]], leaves[paired, _SECOND[pairs]]
        )
        interacting = np.unique(paired[chances > 0.5])
        return {
            "trees": Labels.of(tree_rows, terms[tree_rows]),
            "terms": _term_labels(terms, tree_rows),
            "leaves": Labels.of(rows[~is_additive[rows]], places[~is_additive[rows]]),
            "regions": Labels.of(
                np.append(rows, paired),
                np.vstack([_packed(leads[rows, lanes]), interactions]),
                np.append(np.ones(len(rows)), chances),
            ),
            "shares": Labels.of(rows, places),
            "additive": Labels.of(additive, _packed(numbers)),
            "interacting": Labels.of(interacting, terms[interacting]),
            "stand_ins": stand_ins,
        }
