"""The additive terms that a set of leaves allows."""

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.bits import Words
from gmjmcmc.dataset.dataset import AdditiveTable, LeafTable


def additive_terms(
    table: LeafTable, words: Words, kept: IntArray, twins: IntArray, map_order: IntArray
) -> AdditiveTable:
    """``table`` and ``words`` hold all leaves, of which ``kept`` are distinct in these rows."""
    markers = np.array(table.marker, object)
    pairs = np.flatnonzero(markers[:-1] == markers[1:])[:, None] + np.arange(2)
    pairs = pairs[(twins[pairs].min(axis=1) >= 0) & (np.ptp(twins[pairs], axis=1) > 0)]
    pairs = pairs[np.unique(np.sort(twins[pairs], axis=1), axis=0, return_index=True)[1]]
    is_own = kept[twins[pairs]] == pairs
    home = np.where(is_own[:, 0], *twins[pairs].T)
    order = np.argsort(np.argsort(map_order)[home], kind="stable")
    pairs, home = pairs[order], home[order]
    genotypes = [
        "\t".join([table.false_genotypes[dominant], table.true_genotypes[dominant]])
        for dominant in pairs[:, 0].tolist()
    ]
    negated = (words[pairs, 0] ^ words[kept[twins[pairs]], 0]) & 1
    return AdditiveTable(twins[pairs], negated, home, markers[pairs[:, 0]].tolist(), genotypes)
