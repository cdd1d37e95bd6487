"""The markers' kinship K = Z Z' / m, where Z holds the standardised allele counts of m markers."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import count_bits, unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.model.background.components import Component, Effects

Counts = NDArray[np.float32]  # [marker, row]
_MOST_CONSIDERED, _MOST_MARKERS = 40_000, 20_000
_REDUNDANT = 0.95  # the correlation with the last marker kept, above which one is left out
_THINNING_ROWS = 4096
_CHUNK_CALLS, _KEPT_CALLS = 2**23, 2**25


def _evenly_spaced(markers: IntArray, most: int) -> IntArray:
    count = min(len(markers), most)
    return markers[np.arange(count) * len(markers) // max(count, 1)]


class MarkerCounts:
    """Some markers in map order, each as two leaves. A lone leaf's partner has the sign 0."""

    def __init__(self, data: Dataset) -> None:
        additive, self.bits, calls = data.additive, data.bits, data.uncertain
        lone = np.setdiff1d(np.arange(data.bits.columns - data.exposure_leaves), additive.leaves)
        leaves = np.vstack([additive.leaves, np.column_stack([lone, lone])])
        signs = np.vstack([1 - 2 * additive.negated, np.tile([1, 0], (len(lone), 1))])
        order = np.argsort(data.map_order)[np.append(additive.home, lone)].argsort(kind="stable")
        order = _evenly_spaced(order, _MOST_CONSIDERED)
        self.leaves, self.signs = leaves[order], signs[order]
        order = np.argsort(calls.leaves, kind="stable")
        self._doubted_leaves = calls.leaves[order]
        self._doubted_rows = np.repeat(calls.rows, np.diff(calls.starts))[order]
        self._chances = count_bits(calls.values[order, None]) / DRAWS

    def plane(self, markers: slice | IntArray, which: int, rows: int | None = None) -> Counts:
        """Unpack one of the markers' two leaves, as [marker, row], with uncertain calls' means."""
        leaves, signs = self.leaves[markers, which], self.signs[markers, which]
        words = (self.bits.words(leaves) ^ signs[:, None] >> 1) * np.abs(signs[:, None])
        values = unpack_rows(words, rows or self.bits.rows).astype(np.float32)
        starts, ends = (self._doubted_leaves.searchsorted(leaves, at) for at in ("left", "right"))
        for place in np.flatnonzero((ends > starts) & (signs != 0)).tolist():
            span = slice(starts[place], ends[place])
            doubted, chances = self._doubted_rows[span], self._chances[span]
            used = doubted < values.shape[1]
            values[place, doubted[used]] = chances[used] * signs[place] + (signs[place] < 0)
        return values

    def counts(self, markers: slice | IntArray, rows: int | None = None) -> Counts:
        """Give markers' allele counts, as [marker, row], in all rows or in the first ``rows``."""
        counts = self.plane(markers, 0, rows)
        counts += self.plane(markers, 1, rows)
        return counts

    def parts(self, rows: int | None = None) -> Iterator[slice]:
        """Divide the markers into ranges that are small enough to unpack."""
        step = max(_CHUNK_CALLS // (rows or self.bits.rows), 256)
        return (slice(start, start + step) for start in range(0, len(self.leaves), step))

    def thin(self) -> None:
        """Drop markers nearly equal to the last kept, or dense stretches would weigh too much."""
        kept, rows = [], min(self.bits.rows, _THINNING_ROWS)
        last = np.zeros(rows, np.float32)
        for part in self.parts(rows):
            counts = self.counts(part, rows)
            counts -= counts.mean(axis=1, keepdims=True)
            counts /= np.linalg.norm(counts, axis=1, keepdims=True) + 1e-9
            for marker, column in enumerate(counts, part.start):
                if abs(column @ last) < _REDUNDANT:
                    kept.append(marker)
                    last = column
        chosen = _evenly_spaced(np.array(kept, np.int64), _MOST_MARKERS)
        self.leaves, self.signs = self.leaves[chosen], self.signs[chosen]


class MarkerKinship(Component):
    """The covariance of the standardised allele counts of the thinned markers.

    An uncertain call adds its variance to the diagonal, or the background would mark who was typed.
    """

    name = "(markers)"

    def __init__(self, data: Dataset) -> None:
        self.markers = markers = MarkerCounts(data)
        markers.thin()
        self._kept: list[Counts] = []
        self.means = np.zeros((len(markers.leaves), 2), np.float32)
        self.scales = np.zeros(len(markers.leaves), np.float32)
        self.diagonal, self.doubts = np.zeros((2, data.bits.rows))
        for part in markers.parts():
            self._measure(part)
        self.diagonal += self.doubts
        self.rank = len(self.scales) + int((self.doubts > 1e-6).sum())

    def _measure(self, part: slice) -> None:
        first, second = self.markers.plane(part, 0), self.markers.plane(part, 1)
        self.means[part] = np.column_stack([first.mean(axis=1), second.mean(axis=1)])
        counts = first + second
        # The recessive leaf implies the dominant one, which gives the count's second moment.
        doubts = np.maximum(first + 3 * second - counts**2, 0)
        squares = (counts - self.means[part].sum(axis=1, keepdims=True)) ** 2
        weights = 1 / (len(self.scales) * (squares.mean(axis=1) + doubts.mean(axis=1)) + 1e-9)
        self.scales[part] = np.sqrt(weights)
        self.diagonal += weights @ squares
        self.doubts += weights @ doubts

    def _standardised(self) -> Iterable[Counts]:
        """Give the standardised counts in parts, each [marker, row]. A small set's are cached."""
        if not self._kept and len(self.scales) * len(self.doubts) <= _KEPT_CALLS:
            self._kept = list(self._unpacked())
        return self._kept or self._unpacked()

    def _unpacked(self) -> Iterator[Counts]:
        for part in self.markers.parts():
            counts = self.markers.counts(part)
            counts -= self.means[part].sum(axis=1, keepdims=True)
            counts *= self.scales[part, None]
            yield counts

    def times(self, vectors: FloatArray) -> FloatArray:
        product, short = vectors * self.doubts, vectors.astype(np.float32)
        for counts in self._standardised():
            product += short @ counts.T @ counts
        return product

    def times_by_side(self, vectors: FloatArray, sides: list[IntArray]) -> FloatArray:
        """Multiply by the part of the kinship that each set of markers gives, as [side, ...]."""
        products, short = np.zeros((len(sides), *vectors.shape)), vectors.astype(np.float32)
        for part, counts in zip(self.markers.parts(), self._standardised(), strict=True):
            numbers = part.start + np.arange(len(counts))
            for product, side in zip(products, sides, strict=True):
                own = counts[np.isin(numbers, side)]
                product += short @ own.T @ own
        return products

    def dense(self) -> FloatArray:
        products = (counts.T @ counts for counts in self._standardised())
        return np.asarray(functools.reduce(np.add, products) + np.diag(self.doubts))

    def effects(self, vector: FloatArray) -> Effects:
        short, signs = vector.astype(np.float32), self.markers.signs
        steps = np.concatenate([counts @ short for counts in self._standardised()]) * self.scales
        used, means = signs != 0, np.where(signs < 0, 1 - self.means, self.means).astype(float)
        return Effects((steps[:, None] * signs)[used], self.markers.leaves[used], means[used])
