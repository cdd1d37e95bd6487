"""The additive terms that a set of leaves allows, and their dosages."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.bits import Words
from gmjmcmc.common.memory import release
from gmjmcmc.dataset.dataset import STEPS_PER_COPY, AdditiveTable
from gmjmcmc.formats.calls import Markers, chunks
from gmjmcmc.formats.dosages import Steps, no_dosages


class AlleleCounts:
    """What additive terms need of a file's markers, once these are coded as leaves.

    ``origins`` has each leaf's marker, and the first and last genotype for which it is true. The
    last is the homozygote of the allele that is counted.
    """

    def __init__(self, markers: Markers, origins: IntArray) -> None:
        self.names, self.labels, self.origins = markers.names, markers.labels, origins
        self.has_dosages = markers.has_dosages()
        self._dosages = markers.dosages if self.has_dosages.any() else no_dosages()

    def _pairs(self, twins: IntArray) -> IntArray:
        """Give each additive term's two leaves as [term, 2], as indices among all leaves.

        Markers with the same hard calls share a term. ``twins`` comes from `distinct_leaves`.
        """
        each = np.arange(len(self.names))
        first, end = (self.origins[:, 0].searchsorted(each, side) for side in ("left", "right"))
        pairs = np.column_stack([first, end - 1])
        hard = pairs[~self.has_dosages]
        hard = hard[(twins[hard].min(axis=1) >= 0) & (np.ptp(twins[hard], axis=1) > 0)]
        hard = hard[np.unique(np.sort(twins[hard], axis=1), axis=0, return_index=True)[1]]
        soft = pairs[self.has_dosages & (twins[pairs].max(axis=1) >= 0)]
        return np.vstack([hard, np.where(twins[soft] >= 0, soft, soft[:, ::-1])])

    def terms(
        self, words: Words, kept: IntArray, twins: IntArray, map_order: IntArray
    ) -> tuple[AdditiveTable, IntArray]:
        """Give the additive terms in map order, and for each a leaf of its own marker.

        ``words`` holds all leaves, of which ``kept`` are distinct in these rows.
        """
        pairs = self._pairs(twins)
        is_own = kept[twins[pairs]] == pairs
        home = np.where(is_own[:, 0], twins[pairs[:, 0]], twins[pairs[:, 1]])
        order = np.argsort(np.argsort(map_order)[home], kind="stable")
        pairs, home = pairs[order], home[order]
        markers, _, counted = self.origins[pairs[:, 0]].T.tolist()
        genotypes = [
            "\t".join(self.labels[marker][:: 1 if allele else -1])
            for marker, allele in zip(markers, counted, strict=True)
        ]
        negated = (words[pairs, 0] ^ words[kept[twins[pairs]], 0]) & 1
        names = [self.names[marker] for marker in markers]
        return AdditiveTable(twins[pairs], negated, home, names, genotypes), pairs[:, 0]

    def dosages(self, leaves: IntArray, rows: NDArray[np.bool_], uses_up: bool) -> Steps:
        """Give the counted allele's dosages at the markers of some leaves, as [leaf, row]."""
        markers, _, counted = self.origins[leaves].T
        if not self.has_dosages[markers].any():
            return no_dosages()
        found, order = np.empty((len(leaves), int(rows.sum())), np.uint8), np.argsort(markers)
        for part in chunks(len(order), len(rows)):
            terms = order[part]
            steps = np.compress(rows, self._dosages[markers[terms]], axis=1)
            found[terms] = np.where(counted[terms, None] > 0, steps, 2 * STEPS_PER_COPY - steps)
            if uses_up:
                release(self._dosages, slice(markers[terms[0]], markers[terms[-1]] + 1))
        return found
