"""Groups of linked markers, fixed before the chains start so that all chains share them.

The most associated marker that is still free leads a region. It takes each free marker nearby on
its chromosome that is correlated with it. A QTL's peak is thus in the middle of a region, where a
fixed grid could cut it in two. The sampler's regions are led by the pilot's main
effects, which keeps two signals apart and is not misled by relatives.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import load, popcount, splat
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Float1, Int1, Int2, Int3, Struct
from gmjmcmc.model.columns import sum_over_leaves
from gmjmcmc.model.inputs import KernelInputs

MIN_CORRELATION = 0.5
_NEARBY = 500  # leaves on each side in map order
_ALL_PAIRS_BELOW = 4000  # with fewer leaves, a lead reaches its whole chromosome
_SIGNAL_REACH = 10  # a signal of the pilot reaches so many times as far


def rank_leaves(inputs: KernelInputs, data: Dataset) -> tuple[IntArray, IntArray]:
    """Order the leaves from the most associated with the trait, and give each one's support."""
    support, sums = data.bits.support(), np.zeros(inputs.leaves)
    sum_over_leaves(inputs.blocks, inputs.residual, np.zeros((1, inputs.words), np.int64), sums)
    association = sums * sums / np.maximum(support * (1.0 - support / inputs.rows), 0.5)
    return np.argsort(-association.round(12), kind="stable"), support


@helper
def _count_with_block(blocks: Int3, leaf: int, block: int, both: Int1) -> None:
    total = splat(0)
    for word in range(blocks.shape[1]):
        total += popcount(load(blocks, (block, word, 0)) & blocks[leaf >> 3, word, leaf & 7])
    for lane in range(8):
        both[lane] = total[lane]


class _Leaves(Struct):
    """What is known of each leaf. ``order`` lists them in map order, and ``places`` inverts it."""

    order: Int1
    owners: Int1  # the marker of each in that order
    places: Int1
    markers: Int1
    chromosomes: Int1
    support: Int1
    leads: Int1  # of each marker
    claims: Float1  # the squared correlation that a lead needs to take it
    both: Int1

    def __init__(self, data: Dataset, support: Int1, aliases: Int2) -> None:
        self.markers, self.chromosomes, self.support = np.stack(
            [data.markers, data.chromosomes, support]
        )
        order, beside = data.map_order, np.argsort(data.map_order)[aliases[:, 0]]
        self.order = np.insert(order, beside, aliases[:, 0])
        self.owners = np.insert(data.markers[order], beside, aliases[:, 1])
        self.places = np.unique(self.order, return_index=True)[1]
        self.leads, self.both = np.full(data.markers.max() + 1, -1), np.zeros(8, np.int64)
        self.claims = np.full(len(self.leads), MIN_CORRELATION**2)


@helper
def _claim_near(inputs: KernelInputs, leaves: _Leaves, lead: int, reach: int, steals: bool) -> None:
    order, places = leaves.order, leaves.places
    rows, block = float(inputs.rows), -1
    for place in range(max(places[lead] - reach, 0), min(places[lead] + reach + 1, len(order))):
        leaf, marker = order[place], leaves.owners[place]
        is_free = steals or leaves.leads[marker] < 0
        if not is_free or leaves.chromosomes[leaf] != leaves.chromosomes[lead]:
            continue
        if leaf >> 3 != block:
            block = leaf >> 3
            _count_with_block(inputs.blocks, lead, block, leaves.both)
        first, second = float(leaves.support[lead]), float(leaves.support[leaf])
        covariance = rows * leaves.both[leaf & 7] - first * second
        variances = first * (rows - first) * second * (rows - second)
        if covariance**2 >= leaves.claims[marker] * variances:
            leaves.leads[marker] = lead
            leaves.claims[marker] = covariance**2 / variances


@kernel
def _claim_markers(inputs: KernelInputs, ranking: Int1, leaves: _Leaves, signals: int) -> None:
    """Give each marker a lead, in the order of the ranking.

    The ranking's first leaves are signals. Of those, a marker joins the most correlated.
    """
    reach = inputs.leaves if inputs.leaves < _ALL_PAIRS_BELOW else _NEARBY
    for rank in range(signals - 1, -1, -1):
        marker = leaves.markers[ranking[rank]]
        leaves.leads[marker], leaves.claims[marker] = ranking[rank], 2.0
    for rank in range(len(ranking)):
        lead, marker = ranking[rank], leaves.markers[ranking[rank]]
        if rank < signals and leaves.leads[marker] == lead:
            _claim_near(inputs, leaves, lead, _SIGNAL_REACH * reach, True)
        elif leaves.leads[marker] < 0:
            leaves.leads[marker] = lead
            _claim_near(inputs, leaves, lead, reach, False)


def aliased_leaves(data: Dataset) -> NDArray[np.int64]:
    """List each leaf that another marker's allele count needs, as [alias, (leaf, marker)].

    Only markers on the leaf's own chromosome count.
    """
    leaves, homes = data.additive.leaves.ravel(), data.additive.home.repeat(2)
    is_lent = data.markers[leaves] != data.markers[homes]
    is_lent &= data.chromosomes[leaves] == data.chromosomes[homes]
    return np.column_stack([leaves[is_lent], data.markers[homes[is_lent]]])


def find_regions(
    inputs: KernelInputs,
    data: Dataset,
    ranking: NDArray[np.int64],
    support: NDArray[np.int64],
    signals: int = 0,
    aliases: NDArray[np.int64] | None = None,
) -> NDArray[np.int64]:
    """Give each leaf the leaf that leads its region. An alias counts for both its markers."""
    leaves = _Leaves(data, support, np.zeros((0, 2), np.int64) if aliases is None else aliases)
    _claim_markers(inputs, ranking, leaves, signals)
    return leaves.leads[data.markers]
