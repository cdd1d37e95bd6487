"""Rules: trees over regions, which pool a tree's versions at linked markers and its spellings.

Each leaf gives way to the leaf of its region's leading marker that it most resembles, and of
several leaves in one region only the most alike stays.

Beside a main effect, a tree of two leaves has several spellings: A + (A & B) is 2 A - (A & ~B).
Such a tree counts for the combination of its leaves that stands out most from the other three, in
the sum of the tree and the draw's main effects of those two leaves. A product of two leaves is one
more spelling, in a draw that has both their main effects.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import BitMatrix, count_bits
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Float1, Int1, Int2
from gmjmcmc.logic import packed
from gmjmcmc.logic.packed import COLUMN_SHIFT, LINKS, NEGATED
from gmjmcmc.logic.tree import are_products, packed_columns
from gmjmcmc.model.terms.contrasts import LEAF, Contrasts

# The four trees of two leaves: each one's two lanes without their columns, the combination that
# it sets apart as the signs of its leaves, and whether it is true (1) or false (-1) there.
_SPELLINGS = np.array([[2, 1], [2, 1 | NEGATED], [0, 0], [0, NEGATED]])
_CELLS, _TRUTHS = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]), np.array([1, 1, -1, -1])


def _correlations(bits: BitMatrix, first: IntArray, second: IntArray) -> FloatArray:
    keys, inverse = np.unique(first * bits.columns + second, return_inverse=True)
    one, other = map(bits.words, np.divmod(keys, bits.columns))
    ones, others, both = (count_bits(got) / bits.rows for got in (one, other, one & other))
    spreads = np.sqrt(ones * (1 - ones) * others * (1 - others))
    return np.asarray(((both - ones * others) / (spreads + 1e-12))[inverse])


def _representatives(
    data: Dataset, regions: IntArray, leaves: IntArray, leads: IntArray
) -> tuple[IntArray, FloatArray]:
    """Give the leaf that stands for each of some leaves in its region, and their correlation."""
    partners = np.arange(data.bits.columns)
    partners[data.additive.leaves] = data.additive.leaves[:, ::-1]
    others = np.where(regions[partners[leads]] == leads, partners[leads], leads)
    with_lead, with_other = (_correlations(data.bits, leaves, got) for got in (leads, others))
    is_other = np.abs(with_other) > np.abs(with_lead)
    # An exposure's thresholds are pooled, but its labels exclude each other and stay apart.
    is_label = (leaves >= data.bits.columns - data.exposure_leaves) & (with_lead < 0)
    chosen = np.select([is_label, is_other], [leaves, others], leads)
    return chosen, np.select([is_label, is_other], [1.0, with_other], with_lead)


@kernel
def _reduce(trees: Int2, kept: Int1, signs: Float1) -> None:
    """Keep some lanes of each tree, in canonical form. Its sign is -1 if that is the complement."""
    for row in range(len(trees)):
        tree = packed.subtree(load(trees, (row, 0)), kept[row])
        signs[row] = -1.0 if tree[0] & NEGATED else 1.0
        store(trees, (row, 0), packed.canonical(tree))


@dataclass
class RegionTrees:
    """Terms as packed trees over regions, with the factor that their effects then take.

    A product of two leaves is their AND less multiples of the leaves, for which ``centres`` has
    their means, as [term, 2]. Those are 0 for a tree. Any other product becomes no tree.
    """

    trees: IntArray
    effects: FloatArray
    centres: FloatArray

    @classmethod
    def of(
        cls,
        data: Dataset,
        contrasts: Contrasts,
        regions: IntArray,
        terms: IntArray,
        leads: IntArray,
    ) -> "RegionTrees":
        """Rewrite packed terms, of whose lanes ``leads`` has the regions."""
        numbers, is_product = contrasts.numbers(terms), are_products(terms)
        has_leaves = ((contrasts.kinds[numbers] == LEAF) | (numbers < 0)).all(axis=1)
        rows, lanes = np.nonzero(terms * has_leaves[:, None])
        own, homes = contrasts.homes[numbers[rows, lanes]], leads[rows, lanes]
        leaves, correlations = _representatives(data, regions, own, homes)
        flags = terms[rows, lanes] & (LINKS | NEGATED) ^ (correlations < 0) * NEGATED
        trees, signs = np.zeros_like(terms), np.zeros(len(terms))
        trees[rows, lanes] = leaves + 1 << COLUMN_SHIFT | np.where(
            is_product[rows], 2 >> lanes, flags
        )
        order = np.argsort(-np.abs(correlations).round(9), kind="stable")
        best = order[np.unique((rows * len(regions) + homes)[order], return_index=True)[1]]
        _reduce(
            trees, np.bincount(rows[best], 1 << lanes[best], len(trees)).astype(np.int64), signs
        )
        np.negative.at(signs, rows[is_product[rows] & (correlations < 0)])
        trees[is_product & (trees[:, 1] == 0)] = 0
        centres, pairs = np.zeros((len(terms), 2)), is_product & (trees[:, 1] != 0)
        centres[pairs] = (
            count_bits(data.bits.words(packed_columns(trees[pairs, :2]))) / data.bits.rows
        )
        return cls(trees, signs, centres)

    def drawn(self, terms: IntArray, effects: FloatArray) -> "RegionTrees":
        """Take the terms with these numbers, and multiply their factors by these effects."""
        return RegionTrees(self.trees[terms], self.effects[terms] * effects, self.centres[terms])

    def _main_effects(self, draws: IntArray, entries: IntArray) -> FloatArray:
        """Sum the draws' main effects of the first two leaves of some entries, as [entry, 2]."""
        columns = packed_columns(self.trees[:, :2])
        keys = draws[:, None] * (columns.max(initial=0) + 1) + columns
        mains = (columns[:, 0] >= 0) & (columns[:, 1] < 0)
        known, places = np.unique(np.append(keys[mains, 0], keys[entries]), return_inverse=True)
        sums = np.bincount(places[: mains.sum()], self.effects[mains], len(known))
        return np.asarray(sums[places[mains.sum() :]].reshape(-1, 2))

    def respell(self, draws: IntArray) -> None:
        """Respell each tree of two leaves as the combination that stands out most in its draw.

        ``draws`` gives each term's draw.
        """
        pairs = np.flatnonzero(np.count_nonzero(self.trees, axis=1) == 2)
        flags, mains = self.trees[pairs, :2] & (LINKS | NEGATED), self._main_effects(draws, pairs)
        old, effects = (
            (flags[:, None] == _SPELLINGS).all(axis=2).argmax(axis=1),
            self.effects[pairs],
        )
        # With s, t = +-1 for the leaves, the fit is slopes @ (s, t) + product * s * t.
        height = effects * _TRUTHS[old] / 4
        slopes = (mains - effects[:, None] * self.centres[pairs, ::-1]) / 2
        slopes += height[:, None] * _CELLS[old]
        product = height * _CELLS[old].prod(axis=1)
        new = np.abs(slopes @ _CELLS.T + product[:, None] * _CELLS.prod(axis=1)).argmax(axis=1)
        self.trees[pairs, :2] += _SPELLINGS[new] - flags
        self.effects[pairs] = 4 * product * _CELLS[new].prod(axis=1) * _TRUTHS[new]
        # A product counts for no rule unless its draw has both main effects.
        self.trees[pairs[(self.centres[pairs] * (mains == 0)).any(axis=1)]] = 0
