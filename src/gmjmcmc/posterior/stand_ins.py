"""What the markers of a tree stand for, where they are no partners of an interaction."""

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
        self.chances = defaultdict[tuple[int, str], float](float)  # by region and context
        for (leaf, partner), number, chance in zip(pairs, numbers, layer.probability, strict=True):
            self.contexts[leaf, partner] = context = record.parts.contexts[number]
            self.chances[int(record.regions[leaf]), context] += chance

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
        likely = (key for key, chance in self.chances.items() if chance > 0.5)
        return ", ".join(context for lead, context in likely if [lead] == list(leads))
