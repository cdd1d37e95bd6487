"""Whether the markers show relatives, subpopulations or repeated lines.

Any of these makes markers correlated that are too far apart to be linked.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.model.background.markers import Counts, MarkerCounts

_MARKERS_A_SIDE = 256
_LEAST_UNDIVIDED = 32  # markers a side where there are no chromosomes; fewer may all be linked
_LOCUS = 20.0  # cM, or Mb
_LEAST_INFLATION, _STANDARD_ERRORS = 0.2, 5


def is_one_locus(data: Dataset) -> bool:
    """Then all markers are linked, and say nothing of relatives."""
    known = np.flatnonzero(np.isfinite(data.centimorgans))
    places, chromosomes = data.centimorgans[known], data.chromosomes[known]
    return bool(len(known) and np.ptp(chromosomes) == 0 and np.ptp(places) < _LOCUS)


def _distant_markers(chromosomes: IntArray) -> list[IntArray]:
    """The two sides of the middle border between chromosomes, or else the outer thirds."""
    count, borders = len(chromosomes), np.flatnonzero(np.diff(chromosomes)) + 1
    end, start = count // 3, count - count // 3
    if len(borders):
        end = start = int(borders[np.abs(borders - count / 2).argmin()])
    sides = np.arange(end), np.arange(start, count)
    return [side[:: len(side) // _MARKERS_A_SIDE + 1] for side in sides]


def _unit_columns(counts: Counts, basis: Counts) -> Counts:
    counts -= counts @ basis.T @ basis
    counts /= np.linalg.norm(counts, axis=1, keepdims=True) + 1e-2
    return counts


def inflation_by_structure(data: Dataset, basis: FloatArray) -> float:
    """The mean chi-square between distant markers, or 1 if it is not clearly above that."""
    markers, short = MarkerCounts(data), basis.astype(np.float32)
    chromosomes = data.chromosomes[markers.leaves[:, 0]]
    sides, is_divided = _distant_markers(chromosomes), np.ptp(chromosomes) > 0
    if min(map(len, sides)) < (2 if is_divided else _LEAST_UNDIVIDED) or is_one_locus(data):
        return 1.0
    left, right = (_unit_columns(markers.counts(side), short) for side in sides)
    by_chance = np.einsum("ij,ij->j", left, left) @ np.einsum("ij,ij->j", right, right)
    excess = ((left @ right.T) ** 2).sum() / max(by_chance, 1e-9) - 1
    error = np.sqrt(2 * np.mean((left @ left.T) ** 2) * np.mean((right @ right.T) ** 2))
    is_clear = excess > max(_LEAST_INFLATION, _STANDARD_ERRORS * error)
    return round(1 + float(excess), 1) if is_clear else 1.0
