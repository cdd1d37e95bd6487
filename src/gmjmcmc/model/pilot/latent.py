"""The pilot's fit of a trait with latent values, by stochastic EM (Celeux and Diebolt 1985)."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.jit.random import Random
from gmjmcmc.model.background.spectrum import Spectrum
from gmjmcmc.model.pilot.normal import Fit, GaussianFitter, NormalModel
from gmjmcmc.model.shape.intervals import Intervals
from gmjmcmc.model.shape.latent import Latent, advance_latent

_DRAWS, _MOST_WORK = (6, 100), 5e7  # in one fit: the chains only start from it


class LatentFitter(GaussianFitter):
    """A fitter whose trait is the mean of drawn latent values. Each fit goes on from the last."""

    def __init__(self, intervals: Intervals, basis: FloatArray) -> None:
        self.latent, self.stream = Latent(intervals, basis), Random()
        self.latent.restart(*intervals.first_guess())
        self.stream.start(0, 0)
        self.random = np.random.default_rng(0)
        super().__init__(self.state[0], intervals.outcome.weights, basis)

    @property
    def state(self) -> tuple[FloatArray, FloatArray, float]:
        """Give the last draw of the latent values, of the curve's heights and of the inflation."""
        latent = self.latent
        return latent.values[: latent.rows].copy(), latent.curve.heights.copy(), latent.inflation

    def _draw(self, model: NormalModel, span: FloatArray) -> FloatArray:
        """Draw the predictor and then the values. ``span`` is orthonormal, for whitened terms."""
        rows, vectors, values = self.latent.rows, model.spectrum.vectors, self.state[0]
        residuals = model.whitened(values)
        residuals -= span @ residuals @ span
        noise = float(residuals @ residuals) / (rows - len(span) - len(model.basis)) + 1e-300
        deviations = (
            self.random.standard_normal(len(vectors)) * model.spectrum.shrinkage(model.ratio) ** 0.5
        )
        errors = model.scores(residuals) / model.weights
        errors += deviations @ vectors * np.sqrt(noise / model.weights)
        self.latent.predictor[:rows] = values - errors
        advance_latent(self.latent, self.stream, noise)
        return self.state[0]

    def fit(self, terms: FloatArray, spectrum: Spectrum) -> Fit:
        model = super().fit(terms, spectrum).model
        span = model.span(terms)
        work = self.latent.rows * (len(terms) + len(spectrum.values) + 100)
        draws = [self._draw(model, span) for _ in range(int(np.clip(_MOST_WORK / work, *_DRAWS)))]
        self.trait = np.mean(draws[len(draws) // 2 :], axis=0)
        return super().fit(terms, spectrum)
