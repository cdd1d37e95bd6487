"""The markers' kinship K = Z Z' / m, where Z holds the standardised allele counts of m markers."""

import copy
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import count_bits, unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job, Workers, alone
from gmjmcmc.formats.unread import evenly_spaced
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.model.background.components import Component, Effects

Counts = NDArray[np.float32]  # [marker, row]
_MOST_CONSIDERED, MOST_MARKERS = 40_000, 20_000
_REDUNDANT = 0.95  # the correlation with the last marker kept, above which one is left out
_THINNING_ROWS = 4096
_CHUNK_CALLS, _KEPT_CALLS = 2**23, 2**25


class MarkerCounts:
    """Some markers in map order, each as two leaves. A lone leaf's partner has the sign 0."""

    means: Counts  # [marker, leaf]; MarkerKinship measures these two
    scales: Counts

    def __init__(self, data: Dataset) -> None:
        additive, self.bits, calls = data.additive, data.bits, data.uncertain
        lone = np.setdiff1d(np.arange(data.bits.columns - data.exposure_leaves), additive.leaves)
        leaves = np.vstack([additive.leaves, np.column_stack([lone, lone])])
        signs = np.vstack([1 - 2 * additive.negated, np.tile([1, 0], (len(lone), 1))])
        homes, self.rows = np.append(additive.home, lone), range(data.bits.rows)
        order = np.argsort(data.map_order)[homes].argsort(kind="stable")
        if data.is_spaced is not None:  # markers that the trait has chosen would explain it away
            order = order[data.is_spaced[homes[order]]]
        order = order[evenly_spaced(len(order), _MOST_CONSIDERED)]
        self.leaves, self.signs = leaves[order], signs[order]
        order = np.argsort(calls.leaves, kind="stable")
        self._doubted_leaves = calls.leaves[order]
        self._doubted_rows = np.repeat(calls.rows, np.diff(calls.starts))[order]
        self._chances = count_bits(calls.values[order, None]) / DRAWS

    def plane(self, markers: slice | IntArray, which: int, rows: range) -> Counts:
        """Unpack one of the markers' two leaves, as [marker, row], with uncertain calls' means.

        The rows must start at a multiple of 64.
        """
        leaves, signs = self.leaves[markers, which], self.signs[markers, which]
        words = self.bits.words(leaves, slice(rows.start // 64, -(-rows.stop // 64)))
        words = (words ^ signs[:, None] >> 1) * np.abs(signs[:, None])
        values = unpack_rows(words, len(rows)).astype(np.float32)
        starts, ends = (self._doubted_leaves.searchsorted(leaves, at) for at in ("left", "right"))
        for place in np.flatnonzero((ends > starts) & (signs != 0)).tolist():
            span = slice(starts[place], ends[place])
            doubted, chances = self._doubted_rows[span] - rows.start, self._chances[span]
            used = (doubted >= 0) & (doubted < len(rows))
            values[place, doubted[used]] = chances[used] * signs[place] + (signs[place] < 0)
        return values

    def counts(self, markers: slice | IntArray, rows: range | None = None) -> Counts:
        """Give markers' allele counts, as [marker, row], in all rows or in some."""
        counts = self.plane(markers, 0, rows or self.rows)
        counts += self.plane(markers, 1, rows or self.rows)
        return counts

    def standardised(self, markers: slice, rows: range | None = None) -> Counts:
        """Give their counts less their means and times their scales, once those are measured."""
        counts = self.counts(markers, rows)
        counts -= self.means[markers].sum(axis=1, keepdims=True)
        counts *= self.scales[markers, None]
        return counts

    def parts(self, rows: int | None = None) -> list[slice]:
        """Divide the markers into ranges that are small enough to unpack."""
        step = max(_CHUNK_CALLS // (rows or self.bits.rows), 64)
        return [slice(start, start + step) for start in range(0, len(self.leaves), step)]

    def row_parts(self) -> list[range]:
        """Divide the rows into ranges that are small enough to unpack in all markers."""
        step = (_CHUNK_CALLS // (64 * len(self.leaves)) + 1) * 64
        return [self.rows[start : start + step] for start in self.rows[::step]]

    def thin(self) -> None:
        """Drop markers nearly equal to the last kept, or dense stretches would weigh too much."""
        kept, rows = [], min(self.bits.rows, _THINNING_ROWS)
        last = np.zeros(rows, np.float32)
        for part in self.parts(rows):
            counts = self.counts(part, range(rows))
            counts -= counts.mean(axis=1, keepdims=True)
            counts /= np.linalg.norm(counts, axis=1, keepdims=True) + 1e-9
            for marker, column in enumerate(counts, part.start):
                if abs(column @ last) < _REDUNDANT:
                    kept.append(marker)
                    last = column
        chosen = np.array(kept, np.int64)[evenly_spaced(len(kept), MOST_MARKERS)]
        self.leaves, self.signs = self.leaves[chosen], self.signs[chosen]


def _measure(markers: MarkerCounts, part: slice) -> tuple[Counts, Counts, Counts, Counts]:
    """Give markers' means, scales, and parts of the diagonal from counts and from unsure calls."""
    first, second = (markers.plane(part, which, markers.rows) for which in range(2))
    means, counts = np.column_stack([first.mean(axis=1), second.mean(axis=1)]), first + second
    # The recessive leaf implies the dominant one, which gives the count's second moment.
    call_noise = np.maximum(first + 3 * second - counts**2, 0)
    squares = (counts - means.sum(axis=1, keepdims=True)) ** 2
    weights = 1 / (len(markers.leaves) * (squares.mean(axis=1) + call_noise.mean(axis=1)) + 1e-9)
    return means, np.sqrt(weights), weights @ squares, weights @ call_noise


def _project(vectors: Counts, markers: MarkerCounts, part: slice) -> Counts:
    return vectors @ markers.standardised(part).T


def _combine(loadings: Counts, markers: MarkerCounts, rows: range) -> Counts:
    return loadings @ markers.standardised(slice(None), rows)


@dataclass
class _OnMarkers(Job):
    """Work on each of some parts of the markers or of the rows. It travels without their bits."""

    markers: MarkerCounts
    work: Callable[[MarkerCounts, Any], Any]
    parts: Sequence[Any]

    def __post_init__(self) -> None:
        self.markers = copy.copy(self.markers)
        del self.markers.bits

    def run(self, data: Dataset, task: int, rank: int) -> Any:
        markers = copy.copy(self.markers)
        markers.bits = data.bits
        return self.work(markers, self.parts[task])


class MarkerKinship(Component):
    """The covariance of the standardised allele counts of the thinned markers.

    An uncertain call adds its variance to the diagonal, or the background would mark who was typed.
    Workers divide Z'v by markers and Z w by rows, so no sum depends on how many they are.
    """

    name = "(markers)"

    def __init__(self, data: Dataset, workers: Workers = alone) -> None:
        self.data, self.markers = data.without_names(), MarkerCounts(data)
        self.markers.thin()
        self._is_small = len(self.markers.leaves) * data.bits.rows <= _KEPT_CALLS
        self.workers = alone if self._is_small else workers
        means, scales, squares, call_noise = zip(
            *self._each(_measure, self.markers.parts()), strict=True
        )
        self.markers.means, self.markers.scales = np.vstack(means), np.concatenate(scales)
        self.call_noise = np.sum(call_noise, axis=0, dtype=float)
        self.diagonal = np.sum(squares, axis=0, dtype=float) + self.call_noise
        self.rank = len(self.markers.leaves) + int((self.call_noise > 1e-6).sum())

    def _each(self, work: Callable[[MarkerCounts, Any], Any], parts: Sequence[Any]) -> list[Any]:
        return self.workers(self.data, _OnMarkers(self.markers, work, parts), range(len(parts)))

    @functools.cached_property
    def _whole(self) -> Counts:
        return self.markers.standardised(slice(None))

    def _loadings(self, vectors: FloatArray) -> Counts:
        """Compute Z'v for vectors as [vector, row], which gives [vector, marker]."""
        short = vectors.astype(np.float32)
        if self._is_small:
            return short @ self._whole.T
        return np.hstack(self._each(functools.partial(_project, short), self.markers.parts()))

    def _combined(self, loadings: Counts) -> Counts:
        """Compute Z w for loadings as [vector, marker], which gives [vector, row]."""
        if self._is_small:
            return loadings @ self._whole
        return np.hstack(
            self._each(functools.partial(_combine, loadings), self.markers.row_parts())
        )

    def times(self, vectors: FloatArray) -> FloatArray:
        product: FloatArray = vectors * self.call_noise
        product += self._combined(self._loadings(vectors))
        return product

    def times_by_side(self, vectors: FloatArray, sides: list[IntArray]) -> FloatArray:
        """Multiply by the part of the kinship that each set of markers gives, as [side, ...]."""
        loadings, numbers = self._loadings(vectors), np.arange(len(self.markers.leaves))
        halves = np.vstack([loadings * np.isin(numbers, side) for side in sides])
        return self._combined(halves).reshape(len(sides), *vectors.shape).astype(float)

    def dense(self) -> FloatArray:
        parts = map(self.markers.standardised, self.markers.parts())
        products = (counts.T @ counts for counts in parts)
        return np.asarray(functools.reduce(np.add, products) + np.diag(self.call_noise))

    def effects(self, vector: FloatArray) -> Effects:
        markers, signs = self.markers, self.markers.signs
        steps, used = self._loadings(vector[None])[0] * markers.scales, signs != 0
        means = np.where(signs < 0, 1 - markers.means, markers.means).astype(float)
        return Effects((steps[:, None] * signs)[used], markers.leaves[used], means[used])
