"""The part of the markers' kinship that comes from relatives, subpopulations or repeated lines.

Any of these correlates markers that are too far apart to be linked. The rest of the kinship is
only what the markers of unrelated individuals share by chance or by linkage. The structure is the
excess of the kinship's eigenvalues over a level: the highest at which capping them leaves distant
markers uncorrelated. As the correlation fades, that level rises and the structure fades away.

Where there are few chromosomes for the rows, as in a large cross, the leading eigenvectors are
single chromosomes, and capping them would hide their QTL. So the structure counts only as far as
the two halves of the genome agree on some leading eigenvector.

Close relatives shape all of the spectrum, also where that test cannot see them. So the level is
lowered as the eigenvectors above it hold more of the kinship, until the structure is all of it.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.model.background.components import Covariance
from gmjmcmc.model.background.markers import Counts, MarkerCounts, MarkerKinship
from gmjmcmc.model.background.spectrum import Spectrum, WeightedCovariance

_MARKERS_A_SIDE = 256
# Without two chromosomes, fewer markers a side or a shorter stretch may all be linked.
_LEAST_UNDIVIDED, _LOCUS = 32, 20.0  # markers; cM or Mb
_STANDARD_ERRORS = 3  # of the inflation, which chance is taken to explain
_HALVINGS = 12
# Between these correlations of the two halves, the structure's weight rises from 0 to 1. Single
# chromosomes of real crosses have about 0.1, and from 0.5 on most of the variance is shared.
_AGREEMENT, _AXES = (0.25, 0.5), 32
_MOST_OF_IT = 0.5  # the share of the kinship at which the level has fallen to 0


def _distant_markers(data: Dataset, markers: MarkerCounts) -> list[IntArray]:
    """Choose the two sides of the middle border between chromosomes, or else the outer thirds."""
    leaves = markers.leaves[:, 0]
    chromosomes = data.chromosomes[leaves]
    places = data.centimorgans[leaves] if len(data.centimorgans) else data.centimorgans
    count, borders = len(chromosomes), np.flatnonzero(np.diff(chromosomes)) + 1
    end, start, places = count // 3, count - count // 3, places[np.isfinite(places)]
    if len(borders):
        end = start = int(borders[np.abs(borders - count / 2).argmin()])
    elif end < _LEAST_UNDIVIDED or (len(places) and np.ptp(places) < _LOCUS):
        end, start = 0, count
    return [np.arange(end), np.arange(start, count)]


def _excess_correlation(sides: list[Counts]) -> float:
    """Compute by how much the mean chi-square between two sides exceeds 1, beyond chance.

    It scales the sides in place, as they are large.
    """
    if not all(map(len, sides)):
        return 0.0
    for side in sides:
        side /= np.linalg.norm(side, axis=1, keepdims=True) + 1e-2
    left, right = sides
    # The sum of the squared correlations that independent sides would have.
    by_chance = np.einsum("ij,ij->j", left, left) @ np.einsum("ij,ij->j", right, right)
    excess = ((left @ right.T) ** 2).sum() / max(by_chance, 1e-9) - 1
    error = np.sqrt(2 * np.mean((left @ left.T) ** 2) * np.mean((right @ right.T) ** 2))
    return max(float(excess - _STANDARD_ERRORS * error), 0.0)


class DistantMarkers:
    """Two sets of unlinked markers, in weighted rows and beside the fixed columns of ``basis``."""

    def __init__(self, data: Dataset, roots: FloatArray, basis: FloatArray) -> None:
        self.data, self.roots, self.basis = data, roots, basis
        self.inflation = 1 + _excess_correlation(self._sides())

    def _sides(self) -> list[Counts]:
        """Unpack both sets, each as [marker, row]. Among many rows they are too large to keep."""
        markers, short, sides = MarkerCounts(self.data), self.basis.astype(np.float32), []
        for side in _distant_markers(self.data, markers):
            counts = markers.counts(side[:: len(side) // _MARKERS_A_SIDE + 1])
            counts *= self.roots.astype(np.float32)
            counts -= counts @ short.T @ short
            sides.append(counts)
        return sides

    def inflation_left(self, scores: FloatArray) -> float:
        """Estimate the mean chi-square of distant markers' products, given a fit's row scores.

        It exceeds 1 where relatives share what the fit leaves. Real epistasis raises it too, so
        it is never taken as more than the markers' own inflation.
        """
        if self.inflation == 1:
            return 1.0
        left, right = self._sides()
        left *= (scores / self.roots / (scores.std() or 1.0)).astype(np.float32)
        return min(1 + _excess_correlation([left, right]), self.inflation)

    def _level(self, kinship: Spectrum) -> float:
        """Find, by bisection, the highest cap on the eigenvalues that leaves no inflation."""
        vectors, sides = kinship.vectors.astype(np.float32), self._sides()
        loadings = [side @ vectors.T for side in sides]
        low, high = max(kinship.floor, kinship.values[-1] / 2), kinship.values[0]
        for _ in range(_HALVINGS):
            level = (low * high) ** 0.5
            taken_out = (1 - np.sqrt(np.minimum(level / kinship.values, 1))).astype(np.float32)
            capped = [
                side - got * taken_out @ vectors for side, got in zip(sides, loadings, strict=True)
            ]
            low, high = (low, level) if _excess_correlation(capped) else (level, high)
        return float(high)

    def agreement(self, markers: MarkerKinship) -> float:
        """Say, from 0 to 1, how far the genome's halves agree on some leading eigenvector v.

        That follows the largest correlation of K v between the two halves' kinships K.
        """
        covariance = WeightedCovariance([(markers, 1.0)], self.roots, self.basis)
        count = min(_AXES, markers.rank, len(self.roots) - len(self.basis))
        values, vectors = covariance.leading_eigenvectors(count, 2)
        sides = _distant_markers(self.data, markers.markers)
        halves = markers.times_by_side(vectors[values >= 1] * self.roots, sides) * self.roots
        halves -= halves @ self.basis.T @ self.basis
        halves /= np.linalg.norm(halves, axis=2, keepdims=True) + 1e-9
        correlations = (halves[0] * halves[1]).sum(axis=1)
        return float(np.interp(correlations.max(initial=0), _AGREEMENT, (0, 1)))

    def structure_of(self, kinship: Spectrum, weight: float) -> Spectrum:
        """Extract the structure from the kinship's spectrum. If that is all, give ``kinship``."""
        if not len(kinship.values):
            return kinship
        level, values, rows = self._level(kinship), kinship.values, kinship.vectors.shape[1]
        level = level**weight * values[0] ** (1 - weight)  # so that the axes come one by one
        total = values.sum() + kinship.floor * (rows - len(values))
        # Squared, so that a few axes of ancestry hardly lower it into the unrelated part.
        level *= 1 - (values[values > level].sum() / total / _MOST_OF_IT) ** 2
        if level <= kinship.floor:
            return kinship
        return Spectrum(kinship.vectors[values > level], values[values > level] - level)


class Structure(Covariance):
    """The kinship's structure as a covariance of unweighted rows, for mixing with groups."""

    name = "(structure)"

    def __init__(self, spectrum: Spectrum, roots: FloatArray) -> None:
        self.factors = spectrum.vectors * np.sqrt(spectrum.values)[:, None] / roots
        self.rank, self.diagonal = len(self.factors), (self.factors**2).sum(axis=0)

    def times(self, vectors: FloatArray) -> FloatArray:
        return vectors @ self.factors.T @ self.factors

    def dense(self) -> FloatArray:
        return self.factors.T @ self.factors
