"""What the markers of a tree stand for, where they are no partners of an interaction."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence

from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord


class StandIns:
    """The pooled layer that search/sampler/stand_ins.py has filled, with the users' names."""

    def __init__(self, record: FitRecord, pooled: PooledChains) -> None:
        layer, self.markers = pooled.layers["stand_ins"], record.leaves.marker
        self.are_known = "stand_ins" in record.chains[0].layers
        pairs = packed_columns(layer.items[:, :2]).tolist()
        numbers = layer.items[:, 2].tolist()
        self.contexts: dict[tuple[int, int], str] = {}
        self.regions, self.trees = record.regions, pooled.layers["trees"]
        for (leaf, partner), number in zip(pairs, numbers, strict=True):
            self.contexts[leaf, partner] = record.parts.contexts[number]

    @functools.cached_property
    def _chances(self) -> dict[tuple[int, str], float]:
        """Add up the trees that hold a stand-in, by the region of its partner and the context."""
        chances = defaultdict[tuple[int, str], float](float)
        trees = packed_columns(self.trees.items).tolist() if self.contexts else []
        for leaves, chance in zip(trees, self.trees.probability, strict=False):
            pairs = self.contexts.keys() & itertools.permutations(leaves, 2)
            for key in {(int(self.regions[pair[0]]), self.contexts[pair]) for pair in pairs}:
                chances[key] += chance
        return chances

    def in_tree(self, leaves: Sequence[int]) -> str:
        """Name each of a tree's markers that stands in, as in "rs7 for population"."""
        found = (
            f"{self.markers[partner]} for {self.contexts[leaf, partner]}"
            for partner in leaves
            for leaf in leaves
            if (leaf, partner) in self.contexts
        )
        return "; ".join(dict.fromkeys(found))

    def of_region(self, leads: Sequence[int]) -> str:
        """Name the contexts for which a single region more likely than not has a stand-in."""
        likely = sorted(key for key, chance in self._chances.items() if chance > 0.5)
        return ", ".join(context for lead, context in likely if [lead] == list(leads))
