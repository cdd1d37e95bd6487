"""The pilot's fit of a trait with a link, by a normal approximation at the mode of its effects.

With a background, that is penalised quasi-likelihood (Breslow and Clayton 1993).
"""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.model.background.spectrum import Spectrum
from gmjmcmc.model.penalised import PenalisedFit
from gmjmcmc.model.pilot.normal import Fit, NormalModel, weighted_basis
from gmjmcmc.model.terms.effect_prior import WEAK_RIDGE

_MOST_STEPS, _SETTLED = 40, 0.02
_VARIANCES = 1e-4, 16.0  # the range of the background's
_LEAST_FREEDOM = 0.5  # a background that amounts to less than half a parameter is left out
_LEAST_WEIGHT = 0.02  # of the mean: a row without any would have an infinite trait


class LaplaceFitter:
    """A fitter by penalised Newton steps, in which each fit starts from the last."""

    def __init__(self, family: LikelihoodFamily, outcome: Outcome, covariates: FloatArray) -> None:
        self.family, self.outcome, self.covariates = family, outcome, covariates
        rows = len(covariates)
        self.fixed = weighted_basis(covariates, np.ones(rows)) * rows**0.5
        self.grid = family.dispersions(outcome)
        self.place, self.variance = 2 * len(self.grid) // 3, 0.5
        self.predictor = np.full(rows, family.link(outcome.values.mean()))
        self.freedom = 0.0  # that the background has used in the last fit

    def _move_dispersion(self, variances: FloatArray | float) -> bool:
        """Move the dispersion uphill along its grid, and say whether it moved.

        ``variances`` is the posterior variance of each row's predictor, or 0 without a background.
        """

        def merit(place: int) -> float:
            value, _, weights = self.family.terms(self.predictor, self.outcome, self.grid[place])
            return value - float((weights * variances).sum()) / 2

        start, best = self.place, merit(self.place)
        for step in 8, -8, 1, -1:
            while (
                0 <= self.place + step < len(self.grid) and (got := merit(self.place + step)) > best
            ):
                self.place, best = self.place + step, got
        return self.place != start

    def _maximise(self, terms: FloatArray, factors: FloatArray) -> FloatArray:
        """Fit the effects, the dispersion and the background's variance together.

        Returns the background's part of the predictor. ``terms`` and ``factors`` are [column, row].
        """
        design, first = np.vstack([self.fixed, terms, factors]).T, len(self.fixed) + len(terms)
        ridges, own = np.full(design.shape[1], WEAK_RIDGE), slice(first, None)
        ridges[0], ridges[own] = 1e-12, 1 / self.variance
        start = design.T @ design + np.diag(ridges)
        effects = np.linalg.solve(start, self.predictor @ design).astype(float)
        fit = PenalisedFit(self.family, self.outcome, design, ridges, effects)
        for _ in range(_MOST_STEPS):
            inverse, gain = fit.step(self.grid[self.place])
            effects, self.predictor = fit.effects, design @ fit.effects
            is_moving, variances = gain > _SETTLED**2, np.zeros(len(design))
            if len(factors):
                freedom = max(len(factors) - inverse.diagonal()[own].sum() / self.variance, 1e-9)
                variance = float(np.clip(effects[own] @ effects[own] / freedom, *_VARIANCES))
                is_moving = gain > _SETTLED or abs(variance / self.variance - 1) > _SETTLED
                is_moving &= freedom > _LEAST_FREEDOM or gain > _SETTLED
                self.variance, self.freedom, ridges[own] = variance, freedom, 1 / variance
            if len(self.grid) > 1:
                variances += (design @ inverse * design).sum(axis=1) if len(factors) else 0.0
                is_moving |= self._move_dispersion(variances)
            if not is_moving:
                break
        return np.asarray(effects[own] @ factors)

    def _model(self, factors: FloatArray, spectrum: Spectrum) -> NormalModel:
        _, residuals, weights = self.family.terms(
            self.predictor, self.outcome, self.grid[self.place]
        )
        weights = np.maximum(weights, max(_LEAST_WEIGHT * weights.mean(), 1e-6))
        trait, noise = self.predictor + residuals / weights, float(1 / weights.mean())
        weights *= noise
        basis, factors = weighted_basis(self.covariates, weights), factors * np.sqrt(weights)
        factors -= factors @ basis.T @ basis
        values, rotation = np.linalg.eigh(factors @ factors.T)
        values, rotation = values[values > 1e-8], rotation[:, values > 1e-8]
        vectors = (rotation / np.sqrt(values)).T @ factors
        spectrum = dataclasses.replace(spectrum, vectors=vectors, values=values + spectrum.floor)
        ratio = self.variance / noise if len(values) else 0.0
        return NormalModel(trait, weights, basis, spectrum, ratio, noise)

    def fit(self, terms: FloatArray, spectrum: Spectrum) -> Fit:
        """Fit terms, as [term, row], beside a background whose spectrum is of unweighted rows."""
        factors = spectrum.vectors * np.sqrt(spectrum.values - spectrum.floor)[:, None]
        self.variance = max(self.variance, 0.02)
        offsets = self._maximise(terms, factors)
        if len(factors) and self.freedom < _LEAST_FREEDOM:
            return self.fit(terms, Spectrum.none(len(offsets)))
        model = self._model(factors, spectrum)
        return Fit(model, float(self.grid[self.place]), offsets)
