"""The scan of pairs of leaves, which all chains share.

For each anchor it finds the leaf whose two-by-two table with it best explains the pilot's
residuals, beyond what either does alone. The residuals are rounded to three binary digits, so a
pair costs four popcounts a word. The scan only nominates: the chains score exactly.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, aligned_zeros
from gmjmcmc.common.bits import BitMatrix, Words, count_bits, pack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.intrinsics import load, popcount, select, splat, store, to_floats
from gmjmcmc.jit.options import inline, kernel
from gmjmcmc.jit.struct import Float2, Int2, Int3
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.search.jobs import Job

_BUDGET = 3e10  # words of pairs, or about ten seconds
_DIGITS, _CLIP = 3, 3.5  # standard deviations
_ANCHORS_AT_ONCE = 32  # their masks stay in the cache while the leaves stream by
_MOST_TASKS = 256


@inline
def _tally(
    blocks: Int3, block: int, masks: Int3, anchor: int, mean: float
) -> tuple[Floats, Floats]:
    """For eight leaves, the rows that they share with an anchor, and the residuals' sum there."""
    count = ones = twos = fours = splat(0)
    for word in range(blocks.shape[1]):
        leaves = load(blocks, (block, word, 0))
        count += popcount(leaves & masks[anchor, word, 0])
        ones += popcount(leaves & masks[anchor, word, 1])
        twos += popcount(leaves & masks[anchor, word, 2])
        fours += popcount(leaves & masks[anchor, word, 3])
    return to_floats(count), to_floats(ones + (twos << 1) + (fours << 2)) - to_floats(count) * mean


@inline
def _explained(
    counts: tuple[Floats, Floats], totals: tuple[Floats, Floats], least: float
) -> tuple[Floats, Floats]:
    """The squares that two cells explain, as a fraction: divisions cost more than the counting."""
    first, second = (
        select(counts[0] > least, counts[0], 1e9),
        select(counts[1] > least, counts[1], 1e9),
    )
    return totals[0] * totals[0] * second + totals[1] * totals[1] * first, first * second


@kernel
def _scan(
    blocks: Int3, first: int, masks: Int3, margins: Float2, least: float, best: Float2, at: Int2
) -> None:
    """Anchor 0 is all rows. ``margins`` has each one's rows, sum and explained squares."""
    rows, mean = margins[0, 0], margins[0, 1]
    for block in range(first, len(blocks)):
        leaves, leaf_sums = _tally(blocks, block, masks, 0, mean)
        top, bottom = _explained((leaves, rows - leaves), (leaf_sums, leaf_sums), 0.5)
        alone = top / bottom
        for anchor in range(1, len(masks)):
            both, sums = _tally(blocks, block, masks, anchor, mean)
            others, other_sums = margins[anchor, 0] - both, margins[anchor, 1] - sums
            inside = _explained((both, others), (sums, other_sums), least)
            counts = leaves - both, rows - leaves - others
            outside = _explained(counts, (leaf_sums - sums, leaf_sums + other_sums), least)
            value = (inside[0] * outside[1] + outside[0] * inside[1]) / (inside[1] * outside[1])
            value -= select(alone > margins[anchor, 2], alone, margins[anchor, 2])
            old = load(best, (anchor, 0))
            better = value > old
            if better:
                store(best, (anchor, 0), select(better, value, old))
                store(at, (anchor, 0), select(better, splat(block), load(at, (anchor, 0))))


@dataclass
class PairScan(Job):
    """A task's result is [anchor, (chi-square, partner)]."""

    digits: Words  # all rows, and then the residuals' digits
    variance: float
    least_rows: int  # in a cell that counts
    anchors: IntArray
    is_complete: bool  # each leaf is an anchor, and meets only the later leaves

    @classmethod
    def of(
        cls,
        residuals: FloatArray,
        ranking: IntArray,
        least_anchors: int,
        effort: float,
        least_rows: int,
    ) -> "PairScan":
        """``ranking`` has all leaves. Where the budget is short, the first ones are the anchors."""
        clipped = (residuals - residuals.mean()).clip(*np.array([-_CLIP, _CLIP]) * residuals.std())
        levels = (clipped - clipped.min()) / (np.ptp(clipped) or 1) * (2**_DIGITS - 1)
        levels = levels.round().astype(np.int64)
        digits = pack_rows(np.vstack([levels >= 0, levels >> np.arange(_DIGITS)[:, None] & 1 > 0]))
        affordable = max(_BUDGET * effort / (len(ranking) * digits.shape[1]), least_anchors)
        is_complete = affordable >= len(ranking) / 2
        anchors = np.arange(len(ranking)) if is_complete else ranking[: int(affordable)]
        return cls(digits, float(levels.var()) or 1.0, least_rows, anchors, is_complete)

    @property
    def _task_size(self) -> int:
        return -(-len(self.anchors) // (_MOST_TASKS * _ANCHORS_AT_ONCE)) * _ANCHORS_AT_ONCE

    @property
    def tasks(self) -> range:
        """Their number depends on the data alone."""
        return range(-(-len(self.anchors) // self._task_size))

    def share(self, leaves: int) -> float:
        """Of all pairs."""
        return 1 - (1 - len(self.anchors) / leaves) ** 2

    def partners(self, bits: BitMatrix, columns: Words, first_leaf: int = 0) -> FloatArray:
        """For any packed columns as anchors."""
        masks = np.vstack([self.digits[0], columns])[:, None] & self.digits
        counts = count_bits(masks)
        sizes, sums = counts[:, 0], counts[:, 1:] @ 2.0 ** np.arange(_DIGITS)
        mean = sums[0] / bits.rows
        sums -= sizes * mean
        explained = sums**2 * bits.rows / np.maximum(sizes * (bits.rows - sizes), 1)
        margins = np.column_stack([sizes, np.append(mean, sums[1:]), explained])
        best, at = aligned_zeros((len(masks), LANES)), aligned_zeros((len(masks), LANES), np.int64)
        by_word = np.ascontiguousarray(masks.transpose(0, 2, 1))
        _scan(bits.blocks, first_leaf // LANES, by_word, margins, self.least_rows - 0.5, best, at)
        each, lanes = np.arange(len(masks)), best.argmax(axis=1)
        partners = np.minimum(at[each, lanes] * LANES + lanes, bits.columns - 1)
        return np.column_stack([best[each, lanes] / self.variance, partners])[1:]

    def run(self, data: Dataset, task: int, rank: int) -> FloatArray:
        anchors, found = self.anchors[task * self._task_size :][: self._task_size], []
        for start in range(0, len(anchors), _ANCHORS_AT_ONCE):
            part = anchors[start : start + _ANCHORS_AT_ONCE]
            found.append(
                self.partners(data.bits, data.bits.words(part), part[0] * self.is_complete)
            )
        return np.vstack(found)
