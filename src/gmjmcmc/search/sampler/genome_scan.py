"""One pass over all markers of a large file, against the residuals of a fit to some of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.block_leaves import block_dataset
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.formats.unread import MarkerIndex
from gmjmcmc.genotypes.cross import minor_frequencies
from gmjmcmc.model.pilot.main_effects import MainEffects
from gmjmcmc.search.sampler.pairs import PairScan
from gmjmcmc.settings.fitting import Settings

# What a pass finds of each marker: the gain in log-likelihood of its best main effect, its best
# chi-square with an anchor, and the number of its leaves.
GAIN, PAIR, LEAVES = range(3)


@dataclass
class GenomeScan(Job):
    """A pass as a job. Each task is a block of the file, and gives [marker, finding].

    A column x gains (scores @ x)^2 / (2 x's sum of squares). ``rows`` are the fitted ones among
    those of the index, and the anchors of ``pairs`` are leaves of a task's data set.
    """

    index: MarkerIndex
    rows: IntArray
    scores: FloatArray
    pairs: PairScan | None
    settings: Settings
    min_frequency: float

    def __post_init__(self) -> None:
        self.parts = self.index.blocks()

    def _leaves(self, block: Dataset, counts: IntArray) -> IntArray:
        """Count each marker's distinct leaves. One below --min-frequency has none."""
        support = block.bits.support().reshape(-1, 2)
        varies = (support > 0) & (support < block.bits.rows)
        leaves = varies[:, 0] * 1 + (varies[:, 1] & (support[:, 0] != support[:, 1]))
        is_rare = minor_frequencies(counts) < self.min_frequency - 1e-12
        return np.asarray(leaves * ~(is_rare & (np.count_nonzero(counts, axis=1) > 1)))

    def run(self, data: Dataset, task: int, rank: int) -> NDArray[np.float32]:
        block, rows = self.index.read_whole(self.parts[task])
        own, counts = block_dataset(data, block.planes, rows, rows[self.rows])
        effects, found = MainEffects(own, self.settings), np.zeros((len(counts), 3), np.float32)
        gains = effects.gains(self.scores).astype(np.float32)
        np.maximum.at(found[:, GAIN], own.markers[effects.homes], gains)
        if self.pairs:
            found[:, PAIR] = self.pairs.best_of_partners(data.bits, own).reshape(-1, 2).max(axis=1)
        found[:, LEAVES] = self._leaves(own, counts)
        return found
