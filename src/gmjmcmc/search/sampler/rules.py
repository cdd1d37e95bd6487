"""Rules: trees over regions, which pool a tree's versions at linked markers and its spellings.

Each leaf gives way to the leaf of its region's leading marker that it most resembles, and of several
leaves in one region only the most alike stays.

Beside a main effect, a tree of two leaves has several spellings: A + (A & B) is 2 A - (A & ~B). Such
a tree counts for the combination of its leaves that stands out most from the other three, in the sum
of the tree and the draw's main effects of those two leaves.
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
from gmjmcmc.logic.products import are_products
from gmjmcmc.logic.tree import packed_columns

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


def over_regions(
    data: Dataset, regions: IntArray, terms: IntArray, leads: IntArray
) -> tuple[IntArray, FloatArray]:
    """Rewrite packed trees over their regions, and give the sign that their effects then take.

    ``leads`` has the region of each lane. A product becomes no tree.
    """
    trees = terms * ~are_products(terms)[:, None]
    rows, lanes = np.nonzero(trees)
    own = trees[rows, lanes]
    leaves, correlations = _representatives(data, regions, packed_columns(own), leads[rows, lanes])
    flags = own & (LINKS | NEGATED) ^ (correlations < 0) * NEGATED
    trees[rows, lanes] = leaves + 1 << COLUMN_SHIFT | flags
    order = np.argsort(-np.abs(correlations).round(9), kind="stable")
    best = order[np.unique((rows * len(regions) + leads[rows, lanes])[order], return_index=True)[1]]
    kept, signs = np.bincount(rows[best], 1 << lanes[best], len(trees)), np.zeros(len(trees))
    _reduce(trees, kept.astype(np.int64), signs)
    return trees, signs


@dataclass
class DrawnTrees:
    """The trees over regions of many draws, as [entry, lane], with each one's draw and effect."""

    trees: IntArray
    draws: IntArray
    effects: FloatArray

    def _main_effects(self, entries: IntArray) -> FloatArray:
        """Sum the draws' main effects of the first two leaves of some entries, as [entry, 2]."""
        columns = packed_columns(self.trees[:, :2])
        keys = self.draws[:, None] * (columns.max(initial=0) + 1) + columns
        mains = (columns[:, 0] >= 0) & (columns[:, 1] < 0)
        known, places = np.unique(np.append(keys[mains, 0], keys[entries]), return_inverse=True)
        sums = np.bincount(places[: mains.sum()], self.effects[mains], len(known))
        return np.asarray(sums[places[mains.sum() :]].reshape(-1, 2))

    def respell(self) -> None:
        """Give each tree of two leaves the spelling that the module's docstring describes."""
        pairs = np.flatnonzero(np.count_nonzero(self.trees, axis=1) == 2)
        flags = self.trees[pairs, :2] & (LINKS | NEGATED)
        old = (flags[:, None] == _SPELLINGS).all(axis=2).argmax(axis=1)
        # In the leaves' signs s and t, the sum is slopes @ (s, t) + twist * s * t.
        height = self.effects[pairs] * _TRUTHS[old] / 4
        slopes = self._main_effects(pairs) / 2 + height[:, None] * _CELLS[old]
        twist = height * _CELLS[old].prod(axis=1)
        new = np.abs(slopes @ _CELLS.T + twist[:, None] * _CELLS.prod(axis=1)).argmax(axis=1)
        self.trees[pairs, :2] += _SPELLINGS[new] - flags
        self.effects[pairs] = 4 * twist * _CELLS[new].prod(axis=1) * _TRUTHS[new]
