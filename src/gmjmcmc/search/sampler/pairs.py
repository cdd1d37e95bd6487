"""The scan of pairs of leaves, which all chains share.

For each anchor, and each stretch of the genome, it finds the leaf that best explains the pilot's
residuals together with it. That is by their two-by-two table beyond what either does alone, or by a
product of their markers' contrasts. The residuals are rounded to three binary digits, so a pair
costs four popcounts a word. The scan only nominates: the chains score exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, aligned_zeros
from gmjmcmc.common.bits import BitMatrix, Words, count_bits, pack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.jit.intrinsics import load, popcount, select, splat, store, to_floats
from gmjmcmc.jit.options import inline, kernel
from gmjmcmc.jit.struct import Float1, Float2, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.settings.fitting import Settings

_BUDGET = 3e10  # words of pairs, or about ten seconds
_DIGITS, _CLIP = 3, 3.5  # the residuals' binary digits, and their bound in standard deviations
_ANCHORS_AT_ONCE = 32  # their masks stay in the cache while the leaves stream by
_MOST_TASKS, _KEPT_PAIRS = 256, 256  # each task keeps only so many of its best pairs
_STRETCHES, _STRETCH_BLOCKS = 8, 256  # stretches of the genome, and the most blocks in one
_PRODUCT_BONUS = 4.0  # a chi-square: a product has one degree of freedom and one spelling


@inline
def _tally(
    blocks: Int3, block: int, masks: Int3, anchor: int, mean: float
) -> tuple[Floats, Floats]:
    """Count the rows that eight leaves share with an anchor, and sum the residuals there."""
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
    """Give the squares that two cells explain, the sum of total^2 / count, as a fraction.

    Divisions would cost more than the counting. A cell of at most ``least`` rows explains nothing.
    """
    first, second = (
        select(counts[0] > least, counts[0], 1e9),
        select(counts[1] > least, counts[1], 1e9),
    )
    return totals[0] * totals[0] * second + totals[1] * totals[1] * first, first * second


class _Batch(Struct):
    """Some anchors, of which the first is all rows, and their best partners in one stretch."""

    masks: Int3  # [anchor, word, digit]
    margins: Float2  # each anchor's rows, sum of residuals and explained squares
    least: float  # a cell counts only with more rows than this
    bonus: float
    weights: Float2  # see contrast_weights
    crosses: Float2  # [anchor, leaf of the stretch]: the residuals times both centred leaves
    best: Float2  # [anchor, lane]
    blocks: Int2  # [anchor, lane]: the block of each best partner
    by_partner: Float1  # the best value of each leaf of the stretch

    def __init__(self, scan: "PairScan", rows: int, columns: Words, weights: FloatArray) -> None:
        masks = np.vstack([scan.digits[0], columns])[:, None] & scan.digits
        counts = count_bits(masks)
        sizes, sums = counts[:, 0], counts[:, 1:] @ 2.0 ** np.arange(_DIGITS)
        mean = sums[0] / rows
        sums -= sizes * mean
        explained = sums**2 * rows / np.maximum(sizes * (rows - sizes), 1)
        self.margins = np.column_stack([sizes, np.append(mean, sums[1:]), explained])
        self.masks = np.ascontiguousarray(masks.transpose(0, 2, 1))
        self.least, self.bonus = scan.least_rows - 0.5, _PRODUCT_BONUS * scan.variance
        self.weights = np.zeros((len(weights), weights.shape[1] + 1))
        self.weights[:, 1:] = weights / rows**0.5
        self.crosses = aligned_zeros((len(masks) + 1, (_STRETCH_BLOCKS + 1) * LANES))
        self.best = aligned_zeros((len(masks), LANES))
        self.by_partner = aligned_zeros(self.crosses.shape[1])
        self.blocks = aligned_zeros((len(masks), LANES), np.int64)


@inline
def _keep_best(batch: _Batch, anchor: int, block: int, place: int, values: Floats) -> None:
    others = load(batch.by_partner, place)
    store(batch.by_partner, place, select(values > others, values, others))
    old = load(batch.best, (anchor, 0))
    better = values > old
    if better:
        store(batch.best, (anchor, 0), select(better, values, old))
        old_blocks = load(batch.blocks, (anchor, 0))
        store(batch.blocks, (anchor, 0), select(better, splat(block), old_blocks))


@inline
def _scan_tables(batch: _Batch, blocks: Int3, block: int, place: int) -> None:
    """Score the two-by-two tables of eight leaves, and leave their crosses at a place."""
    masks, margins = batch.masks, batch.margins
    rows, mean = margins[0, 0], margins[0, 1]
    leaves, leaf_sums = _tally(blocks, block, masks, 0, mean)
    top, bottom = _explained((leaves, rows - leaves), (leaf_sums, leaf_sums), 0.5)
    alone, shares, means = top / bottom, leaves / rows, leaf_sums / rows
    for anchor in range(1, len(masks)):
        both, sums = _tally(blocks, block, masks, anchor, mean)
        crosses = sums - shares * margins[anchor, 1] - means * margins[anchor, 0]
        store(batch.crosses, (anchor, place), crosses)
        others, other_sums = margins[anchor, 0] - both, margins[anchor, 1] - sums
        inside = _explained((both, others), (sums, other_sums), batch.least)
        counts = leaves - both, rows - leaves - others
        outside = _explained(counts, (leaf_sums - sums, leaf_sums + other_sums), batch.least)
        value = (inside[0] * outside[1] + outside[0] * inside[1]) / (inside[1] * outside[1])
        value -= select(alone > margins[anchor, 2], alone, margins[anchor, 2])
        _keep_best(batch, anchor, block, place, value)


@inline
def _best_product(batch: _Batch, weights: Float2, anchor: int, leaf: int, place: int) -> Floats:
    """Give the most that a contrast of an anchor explains with one of each of eight leaves."""
    best, crosses = splat(0.0), batch.crosses
    for own in range(0, 4, 2):
        first, second = batch.weights[own, anchor], batch.weights[own + 1, anchor]
        here = load(crosses, (anchor, place)) * first + load(crosses, (anchor + 1, place)) * second
        beside = load(crosses, (anchor, place + 1)) * first
        beside += load(crosses, (anchor + 1, place + 1)) * second
        for other in range(0, 4, 2):
            score = here * load(weights, (other, leaf)) + beside * load(weights, (other + 1, leaf))
            best = select(score * score > best, score * score, best)
    return best


@kernel
def _scan(batch: _Batch, blocks: Int3, weights: Float2, first: int, end: int) -> None:
    """Find each anchor's best partners in a stretch of blocks."""
    for block in range(first, min(end + 1, len(blocks))):  # a marker may reach into the next
        _scan_tables(batch, blocks, block, (block - first) * LANES)
    for anchor in range(1, batch.weights.shape[1]):
        for block in range(first, end):
            place = (block - first) * LANES
            values = _best_product(batch, weights, anchor, block * LANES, place)
            _keep_best(batch, anchor, block, place, values + batch.bonus)


def contrast_weights(data: Dataset, least_rows: int) -> FloatArray:
    """Write standardised contrasts as weighted sums of a leaf and the next, as [4, padded leaf].

    The rows are the two weights of the allele count, and then those of the heterozygote. A leaf
    that begins no marker stands for itself. A term added to each variance keeps products of rare
    alleles from being nominated for a few rows.
    """
    shares, additive = data.bits.support() / data.bits.rows, data.additive
    floor, weights = (least_rows / data.bits.rows) ** 0.5 / 4, np.zeros((4, len(shares) + LANES))
    weights[0, : len(shares)] = (shares * (1 - shares) + floor) ** -0.5
    is_adjacent = np.diff(additive.leaves)[:, 0] == 1
    leaves, signs = additive.leaves[is_adjacent].T, 1 - 2 * additive.negated[is_adjacent].T
    dominant, recessive = shares[leaves] * signs + (signs < 0)
    for row, sign in (0, 1), (2, -1):
        variances = dominant + recessive * (1 + 2 * sign) - (dominant + sign * recessive) ** 2
        weights[row : row + 2, leaves[0]] = signs * [[1], [sign]] / np.sqrt(variances + floor)
    return weights


@dataclass
class PairScan(Job):
    """The scan of pairs as a job. A task's result is [pair, (chi-square, anchor, partner)]."""

    digits: Words  # all rows, and then the residuals' digits
    variance: float
    least_rows: int  # the fewest rows with which a cell counts
    weights: FloatArray
    anchors: IntArray
    is_complete: bool  # each candidate is an anchor, and meets only the later leaves
    share: float  # of all pairs, that the scan covers

    @classmethod
    def of(
        cls,
        data: Dataset,
        residuals: FloatArray,
        ranking: IntArray,
        least_anchors: int,
        settings: Settings,
    ) -> "PairScan":
        """Plan a scan. Where the budget is short, the ranking's first leaves are the anchors."""
        clipped = (residuals - residuals.mean()).clip(*np.array([-_CLIP, _CLIP]) * residuals.std())
        levels = (clipped - clipped.min()) / (np.ptp(clipped) or 1) * (2**_DIGITS - 1)
        levels = levels.round().astype(np.int64)
        digits = pack_rows(np.vstack([levels >= 0, levels >> np.arange(_DIGITS)[:, None] & 1 > 0]))
        budget = np.inf if settings.pairs == "all" else _BUDGET * settings.effort
        affordable = max(budget / (data.all_leaves * digits.shape[1]), least_anchors)
        is_complete = affordable >= len(ranking) / 2
        anchors = np.sort(ranking if is_complete else ranking[: int(affordable)])
        least_rows = max(settings.min_decided or 0, settings.min_support or 1)
        weights = contrast_weights(data, least_rows)
        share = 1 - (1 - len(anchors) / (len(ranking) + data.left_out.leaves)) ** 2
        return cls(
            digits, float(levels.var()) or 1.0, least_rows, weights, anchors, is_complete, share
        )

    @property
    def _task_size(self) -> int:
        return -(-len(self.anchors) // (_MOST_TASKS * _ANCHORS_AT_ONCE)) * _ANCHORS_AT_ONCE

    @property
    def tasks(self) -> range:
        """Number the scan's tasks, which do not depend on the number of workers."""
        return range(-(-len(self.anchors) // self._task_size))

    def _partners(self, bits: BitMatrix, batch: _Batch, first_leaf: int) -> FloatArray:
        """Give the best chi-square and its leaf, as [stretch, anchor, 2]."""
        step, found = min(-(-len(bits.blocks) // _STRETCHES), _STRETCH_BLOCKS), []
        for first in range(first_leaf // LANES, len(bits.blocks), step):
            batch.best[:] = 0.0
            _scan(batch, bits.blocks, self.weights, first, min(first + step, len(bits.blocks)))
            each, lanes = np.arange(len(batch.best)), batch.best.argmax(axis=1)
            partners = np.minimum(batch.blocks[each, lanes] * LANES + lanes, bits.columns - 1)
            found.append(np.column_stack([batch.best[each, lanes] / self.variance, partners])[1:])
        return np.array(found)

    def best_splits(self, bits: BitMatrix, columns: Words) -> FloatArray:
        """Give each packed column's best two-by-two table, as [column, (chi-square, leaf)]."""
        found = self._partners(bits, _Batch(self, bits.rows, columns, np.zeros((4, 0))), 0)
        return np.asarray(found[found[:, :, 0].argmax(axis=0), np.arange(len(columns))])

    def _batches(self, bits: BitMatrix, start: int, end: int) -> Iterator[tuple[IntArray, _Batch]]:
        for first in range(start, min(end, len(self.anchors)), _ANCHORS_AT_ONCE):
            part = self.anchors[first:][: _ANCHORS_AT_ONCE + 1]  # with a last marker's other leaf
            weights = self.weights[:, part]
            weights[1::2] *= np.append(np.diff(part) == 1, False)
            yield part, _Batch(self, bits.rows, bits.words(part), weights)

    def best_of_partners(self, bits: BitMatrix, other: Dataset) -> FloatArray:
        """Give each leaf of another data set its best chi-square with any anchor in ``bits``."""
        weights, blocks = contrast_weights(other, self.least_rows), other.bits.blocks
        best = np.zeros((len(blocks), LANES))
        for _, batch in self._batches(bits, 0, len(self.anchors)):
            for first in range(0, len(blocks), _STRETCH_BLOCKS):
                own, batch.by_partner[:] = best[first : first + _STRETCH_BLOCKS], 0.0
                _scan(batch, blocks, weights, first, first + len(own))
                np.maximum(own, batch.by_partner.reshape(-1, LANES)[: len(own)], out=own)
        return best.ravel()[: other.bits.columns] / self.variance

    def run(self, data: Dataset, task: int, rank: int) -> FloatArray:
        start, found = task * self._task_size, []
        for part, batch in self._batches(data.bits, start, start + self._task_size):
            values, partners = self._partners(data.bits, batch, part[0] * self.is_complete).T
            pairs = values.ravel(), part.repeat(values.shape[1]), partners.ravel()
            found.append(np.column_stack(pairs))
        return best_pairs(np.vstack(found), _KEPT_PAIRS)


def best_pairs(pairs: FloatArray, count: int) -> FloatArray:
    """Keep the best of some rows of a scan, in order, without any leaf that is its own partner."""
    pairs = pairs[pairs[:, 1] != pairs[:, 2]]
    return np.asarray(pairs[np.argsort(-pairs[:, 0], kind="stable")[:count]])
