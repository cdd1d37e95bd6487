"""A background's covariance as its leading eigenvectors, and one value for all the others.

With those vectors as the rows of U, it is floor * I + U' diag(values - floor) U.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.background.components import Covariance

Mix = Sequence[tuple[Covariance, float]]  # with their weights

# The background's share of the variance that the terms leave. Result files hold places on this
# grid, so it may only grow at its end. Half of the prior is on 0, and the rest is uniform.
SHARES = np.array([0.0, 0.025, *np.arange(1, 20) / 20, *1 - 0.05 / 2.0 ** np.arange(1, 13)])
SHARE_PRIOR = np.append(1.0, np.diff(SHARES)) / 2
EXACT_ROWS = 4000  # above, the same eigenvectors are found faster by iteration
_MOST_VALUES = 24_000_000  # in the eigenvectors
_SPARE_VECTORS, _PASSES = 64, 3
_ROUNDING = 1e-5  # a smaller eigenvalue is 0, as the genotypes are multiplied in single precision


@dataclass
class Spectrum:
    """The leading eigenpairs of a covariance between weighted rows, beside the fixed columns."""

    vectors: FloatArray  # [vector, row]
    values: FloatArray
    floor: float = 0.0  # the mean of the other eigenvalues
    roughness: float = 0.0  # the root mean square error of all eigenvalues

    @classmethod
    def none(cls, rows: int) -> "Spectrum":
        """Make the empty spectrum, which stands for no background."""
        return cls(np.zeros((0, rows)), np.zeros(0))

    def inflation(self, ratio: float) -> float:
        """Give the factor that the floor puts on the noise, at a ratio of background to noise."""
        return 1 + ratio * self.floor

    def shrinkage(self, ratio: float) -> FloatArray:
        """Give the share of each eigenvector that the inverse covariance removes, at that ratio."""
        return 1 - self.inflation(ratio) / (1 + ratio * self.values)


@dataclass
class WeightedCovariance:
    """A mixture of covariances between weighted rows, with the fixed columns projected out.

    ``roots`` are the square roots of the weights, and ``basis`` spans the weighted fixed columns.
    """

    mix: Mix
    roots: FloatArray
    basis: FloatArray

    def _projected(self, vectors: FloatArray) -> FloatArray:
        vectors -= vectors @ self.basis.T @ self.basis
        return vectors

    def _unprojected_times(self, vectors: FloatArray) -> FloatArray:
        product = np.zeros_like(vectors)
        for component, weight in self.mix:
            product += component.times(vectors * (weight * self.roots))
        product *= self.roots
        return product

    def trace(self) -> float:
        """Compute the trace of the covariance, with the fixed columns projected out."""
        whole = sum(weight * got.diagonal @ self.roots**2 for got, weight in self.mix)
        return float(whole - (self._unprojected_times(self.basis) * self.basis).sum())

    def all_eigenvectors(self) -> tuple[FloatArray, FloatArray]:
        """Decompose the n-by-n matrix into ascending eigenvalues and vectors, as [vector, row]."""
        matrix = np.outer(self.roots, self.roots)
        matrix *= sum(weight * component.dense() for component, weight in self.mix)
        values, vectors = np.linalg.eigh(self._projected(self._projected(matrix).T))
        return values, vectors.T

    def leading_eigenvectors(self, count: int, passes: int) -> tuple[FloatArray, FloatArray]:
        """Find the leading eigenvalues, ascending, and their vectors, as [vector, row].

        Subspace iteration (Halko, Martinsson and Tropp 2011) needs no n-by-n matrix.
        """
        product = self._projected(np.random.default_rng(0).normal(size=(count, len(self.roots))))
        product = self._projected(self._unprojected_times(product))
        for _ in range(passes):
            vectors = self._projected(np.linalg.qr(product.T)[0].T)
            product = self._projected(self._unprojected_times(vectors))
        values, rotation = np.linalg.eigh(product @ vectors.T)
        return values, rotation.T @ vectors


def _flattened(values: FloatArray, trace: float, freedom: int) -> tuple[FloatArray, FloatArray]:
    """For 0, 1, 2, ... kept eigenvalues, give the others' mean and the RMS error of using it."""
    sums, squares = (np.append(0, got.cumsum()) for got in (values, values**2))
    others = np.maximum(freedom - np.arange(len(sums)), 1)
    floors = np.maximum(trace - sums, 0) / others
    errors = squares[-1] - squares + others[-1] * floors[-1] ** 2 - others * floors**2
    return floors, np.sqrt(np.maximum(errors, 0) / freedom)


def spectrum_of(covariance: WeightedCovariance, tolerance: float, most: int) -> Spectrum:
    """Decompose a covariance into the fewest eigenvectors, up to ``most``, within a tolerance."""
    rows, rank = len(covariance.roots), sum(component.rank for component, _ in covariance.mix)
    freedom, most = rows - len(covariance.basis), min(most, _MOST_VALUES // rows)
    if rank <= min(most, freedom // 2):  # one pass spans it all
        values, vectors = covariance.leading_eigenvectors(rank, 1)
    elif rows <= EXACT_ROWS:
        values, vectors = covariance.all_eigenvectors()
    else:
        values, vectors = covariance.leading_eigenvectors(most + _SPARE_VECTORS, _PASSES)
    values = values[values > _ROUNDING][::-1][:freedom]
    floors, roughness = _flattened(values, covariance.trace(), freedom)
    kept = min(max(int((roughness > tolerance).sum()), 1), most, len(values))
    floor = min(floors[kept] * (floors[kept] > _ROUNDING), values[:kept].min(initial=np.inf))
    return Spectrum(vectors[::-1][:kept].copy(), values[:kept], floor, roughness[kept])
