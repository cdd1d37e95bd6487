"""Tags: groups of neighbouring contrasts that are nearly the same column.

On a dense map a weak interaction is spread over thousands of terms. Proposals, the scan of pairs
and the cache of sums therefore work with tags. None of these changes the posterior.
"""

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import popcount
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Int1, Int2, Int3, Struct
from gmjmcmc.model.terms.contrasts import Contrasts

# A squared correlation. A term at the edge of being found then loses under 2 of its log score.
_ALIKE = 0.9
_OPEN_TAGS = 4  # a leaf may join so many of the latest, as a marker's two leaves alternate
_MOST_WORDS = 128  # 8,192 rows measure a correlation well enough


@helper
def leaf_correlation(blocks: Int3, rows: int, first: int, second: int) -> float:
    """Correlate two leaves. It is negative where they count opposite alleles."""
    both = ones = others = 0
    for word in range((rows + 63) // 64):
        one, other = blocks[first >> 3, word, first & 7], blocks[second >> 3, word, second & 7]
        both += popcount(one & other)
        ones, others = ones + popcount(one), others + popcount(other)
    variances = float(ones) * (rows - ones) * others * (rows - others)
    return float((rows * both - ones * others) / (variances**0.5 + 1e-9))


@kernel
def _tag_leaves(blocks: Int3, rows: int, order: Int1, leads: Int1, tags: Int2) -> None:
    """Give each leaf, along the map, its tag's first leaf, and 1 if it is opposed to that."""
    count = 0
    for place in range(len(order)):
        leaf = order[place]
        tags[leaf, 0] = leaf
        for earlier in range(max(count - _OPEN_TAGS, 0), count):
            correlation = leaf_correlation(blocks, rows, leaf, leads[earlier])
            if correlation**2 >= _ALIKE:
                tags[leaf, 0], tags[leaf, 1] = leads[earlier], correlation < 0
        if tags[leaf, 0] == leaf:
            leads[count], count = leaf, count + 1


def tag_leaves(data: Dataset) -> IntArray:
    """Give, as [leaf, 2], each leaf's lead, and 1 where the two are opposed."""
    tags, rows = np.zeros((data.bits.columns, 2), np.int64), min(data.bits.rows, 64 * _MOST_WORDS)
    _tag_leaves(data.bits.blocks, rows, data.map_order, np.zeros(len(tags), np.int64), tags)
    return tags


class Tags(Struct):
    """The tag of each contrast, and the members of each tag. A tag goes by its lead's number."""

    leads: Int1
    opposed: Int1  # 1 for a leaf that resembles the complement of its lead
    members: Int1  # the contrasts, with those of one tag side by side
    starts: Int1  # of each tag there, and the end

    def __init__(self, contrasts: Contrasts, leaf_tags: IntArray) -> None:
        """Tag all contrasts. Allele counts, and heterozygotes, share a tag if their leaves do."""
        markers, leaves = contrasts.markers, slice(contrasts.first_leaf, contrasts.first_context)
        pairs = np.sort(leaf_tags[contrasts.leaves[:markers], 0], axis=1) @ (len(leaf_tags), 1)
        _, first, groups = np.unique(pairs, return_index=True, return_inverse=True)
        self.leads, self.opposed = np.arange(len(contrasts)), np.zeros(len(contrasts), np.int64)
        self.leads[: leaves.start] = np.append(first[groups], first[groups] + markers)
        self.leads[leaves], self.opposed[leaves] = leaf_tags[:, 0] + leaves.start, leaf_tags[:, 1]
        self.members = np.argsort(self.leads, kind="stable")
        self.starts = np.append(0, np.bincount(self.leads, minlength=len(contrasts)).cumsum())
