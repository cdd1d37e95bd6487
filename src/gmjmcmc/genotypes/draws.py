"""Sixty-four draws of each uncertain call, among which the sampler moves.

They follow from the genotypes alone, with a fixed seed, so all chains and seeds share one model.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import Words
from gmjmcmc.formats.calls import FIRST, GENOTYPES, SECOND, Calls, Markers, pack_calls

DRAWS = 64  # one word holds a leaf's value in all of them
MAX_DRAWN_CALLS = 2_000_000
_LEAST_MISSING_SHARE = 0.02  # without a map, a marker with fewer keeps its commonest genotype


class CallDraws:
    """The draws of uncertain calls: joint within one row and one segment, and else independent."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._places: list[IntArray] = [np.empty((0, 3), np.int64)]
        self._planes: list[Words] = [np.empty((0, 3), np.int64)]

    def choose(self, weights: FloatArray, calls: Calls) -> NDArray[np.intp]:
        """Draw states as [row, draw] from weights as [row, draw or 1, state].

        The first homozygote in ``calls`` orients the draws, so the order of alleles has no effect.
        """
        points = self._random.random((len(weights), DRAWS, 1))
        if (calls == SECOND).any() and (calls[(calls == FIRST) | (calls == SECOND)][0] == SECOND):
            points = 1 - points
        cumulative = weights.cumsum(axis=2)
        return np.asarray((cumulative[..., :-1] < points * cumulative[..., -1:]).sum(axis=2))

    def add(self, segment: int, marker: int, rows: NDArray[np.intp], genotypes: Calls) -> None:
        """Store the draws of one marker's calls in some rows, given as [row, draw]."""
        self._places.append(np.column_stack(np.broadcast_arrays(segment, marker, rows)))
        self._planes.append(pack_calls(genotypes)[:, :, 0])

    def add_by_frequency(self, markers: Markers, is_wanted: NDArray[np.bool_]) -> None:
        """Draw the calls that are still uncertain from their marker's genotype counts."""
        counts = markers.counts()
        lacking = markers.rows - counts.sum(axis=1)
        for marker in np.flatnonzero(_is_patchy(lacking, markers.rows) & is_wanted).tolist():
            calls = markers.calls_of(marker)
            rows = np.flatnonzero(np.bitwise_count(calls) > 1)
            weights = (calls[rows, None] & GENOTYPES != 0) * (counts[marker] + 1e-9)
            self.add(-1 - marker, marker, rows, GENOTYPES[self.choose(weights[:, None], calls)])

    def arrays(self) -> tuple[IntArray, Words]:
        """Give each call's segment, marker and row as [call, 3], and its draws as [call, genotype].

        Bit d of a word says whether draw d has that genotype.
        """
        return np.concatenate(self._places), np.concatenate(self._planes)


def _is_patchy(lacking: IntArray, rows: int) -> NDArray[np.bool_]:
    return lacking >= max(_LEAST_MISSING_SHARE * rows, 1)


def calls_to_draw(markers: Markers, uses_map: bool) -> int:
    """Count the uncertain calls that would be drawn."""
    lacking = markers.rows - markers.counts().sum(axis=1)
    return int(lacking[uses_map | _is_patchy(lacking, markers.rows)].sum())
