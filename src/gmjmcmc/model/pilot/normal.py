"""A normal model for any trait: the one that a Gaussian trait has, or an approximation.

The trait's covariance is noise * (W^-1 + ratio * K), with the rows' weights W and the background K.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.threads import one_thread
from gmjmcmc.model.background.spectrum import SHARES, Spectrum
from gmjmcmc.model.inputs import MIN_UNEXPLAINED


def weighted_basis(covariates: FloatArray, weights: FloatArray) -> FloatArray:
    """Give an orthonormal basis, as [column, row], of the weighted intercept and covariates."""
    fixed = np.column_stack([np.ones(len(weights)), covariates - covariates.mean(axis=0)])
    return np.ascontiguousarray(np.linalg.qr(fixed * np.sqrt(weights)[:, None])[0].T)


@dataclass
class NormalModel:
    """A trait with its covariance, for generalised least squares.

    Columns are [column, row]. Whitened, they have independent errors of one variance.
    """

    trait: FloatArray
    weights: FloatArray  # with a mean of 1
    basis: FloatArray
    spectrum: Spectrum
    ratio: float  # of the background's variance to that of the noise
    noise: float  # the variance of a row of weight 1

    @classmethod
    def plain(cls, covariates: FloatArray, weights: FloatArray) -> "NormalModel":
        """Make a model that only weights the rows and takes out the covariates."""
        basis = weighted_basis(covariates, weights)
        return cls(0.0 * weights, weights, basis, Spectrum.none(len(weights)), 0.0, 1.0)

    @property
    def precision(self) -> float:
        """Give the inverse of the variance of a whitened row."""
        return 1 / (self.noise * self.spectrum.inflation(self.ratio))

    def _shrunk(self, columns: FloatArray) -> FloatArray:
        columns -= columns @ self.basis.T @ self.basis
        if self.ratio:
            halves, vectors = (
                1 - np.sqrt(1 - self.spectrum.shrinkage(self.ratio)),
                self.spectrum.vectors,
            )
            columns -= columns @ vectors.T * halves @ vectors
        return columns

    def whitened(self, columns: FloatArray) -> FloatArray:
        """Weight columns, project out the fixed columns, and decorrelate the background."""
        return self._shrunk(columns * np.sqrt(self.weights))

    def scores(self, whitened: FloatArray) -> FloatArray:
        """Turn whitened residuals r into s, so that s @ x = r @ whitened(x) for any column x."""
        return self._shrunk(whitened.copy()) * np.sqrt(self.weights)

    def span(self, columns: FloatArray) -> FloatArray:
        """Give an orthonormal basis of the whitened columns, as [column, row]."""
        from scipy.linalg import qr  # NumPy's makes three copies

        with one_thread():  # once more, as SciPy brings a BLAS of its own
            return np.asarray(qr(self.whitened(columns).T, overwrite_a=True, mode="economic")[0].T)

    def fit(self, whitened: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Regress the trait on whitened terms, and give the effects and the whitened residuals."""
        trait = self.whitened(self.trait)
        effects = np.linalg.lstsq(whitened @ whitened.T, whitened @ trait, rcond=1e-12)[0]
        return effects.astype(float), trait - effects @ whitened


@dataclass
class Fit:
    """The normal model and the dispersion that a fitter has found, given some terms."""

    model: NormalModel
    dispersion: float = 1.0
    offsets: FloatArray | float = 0.0  # the background's part of an approximation's trait


class GaussianFitter:
    """A fitter of a Gaussian trait, by generalised least squares."""

    def __init__(self, trait: FloatArray, weights: FloatArray, basis: FloatArray) -> None:
        self.trait, self.weights, self.basis = trait, weights, basis

    def fit(self, terms: FloatArray, spectrum: Spectrum) -> Fit:
        """Fit terms, as [term, row], at the most likely share of the background."""
        plain = NormalModel(self.trait, self.weights, self.basis, spectrum, 0.0, 1.0)
        columns = plain.whitened(np.vstack([terms, self.trait]))
        products, sums = columns @ columns.T, columns @ spectrum.vectors.T
        freedom, options = len(self.weights) - len(self.basis), []
        for share in SHARES[: None if len(spectrum.values) else 1].tolist():
            shrinkage = spectrum.shrinkage(ratio := share / (1 - share))
            gram = products - sums * shrinkage @ sums.T
            explained = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]) @ gram[:-1, -1]
            squares = max(gram[-1, -1] - explained, MIN_UNEXPLAINED * gram[-1, -1])
            options.append((np.log1p(-shrinkage).sum() - freedom * np.log(squares), ratio, squares))
        _, ratio, squares = max(options)
        noise = squares / (freedom - len(terms)) / spectrum.inflation(ratio)
        return Fit(NormalModel(self.trait, self.weights, self.basis, spectrum, ratio, noise))
