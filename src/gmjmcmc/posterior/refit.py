"""One model's coefficients b and their covariance, refitted on the stored rows.

b minimises -log L(b) + sum(ridges b^2) / 2, where least squares has RSS / 2 for -log L.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Family, LikelihoodFamily
from gmjmcmc.families.outcome import Outcome

_LEAST_RIDGE = 1e-6
_SEPARATED_VARIANCE = 1e3
_SEPARATED_RIDGE = 0.01  # a normal prior with a standard deviation of 10 on the linear scale


@dataclass
class Refit:
    """A model's fitted coefficients, with the residual variance and its degrees of freedom."""

    coefficients: FloatArray
    covariance: FloatArray
    noise: float = 0.0
    freedom: float = np.inf
    dispersion: float = 1.0


def _least_squares(design: FloatArray, response: FloatArray, ridges: FloatArray) -> Refit:
    gram = design.T @ design
    inverse = np.linalg.pinv(gram + np.diag(ridges), rcond=1e-12, hermitian=True)
    coefficients = inverse @ (response @ design)
    freedom = max(len(response) - round(float(np.trace(inverse @ gram))), 1)
    noise = float(((response - design @ coefficients) ** 2).sum() / freedom)
    return Refit(coefficients, noise * inverse, noise, freedom)


@dataclass
class _Problem:
    family: LikelihoodFamily
    design: FloatArray
    outcome: Outcome
    offsets: FloatArray | float
    ridges: FloatArray

    def _at_dispersion(self, dispersion: float, start: FloatArray, ridge: float) -> Any:
        from scipy import optimize  # a Gaussian fit is spared its import

        family, design, unit = self.family, self.design, self.family.unit(self.outcome)
        penalty = np.array([1e-10] + [ridge] * (design.shape[1] - 1)) + self.ridges

        def loss(scaled: FloatArray) -> tuple[float, FloatArray]:
            predictor = design @ scaled * unit + self.offsets
            value, residuals, _ = family.terms(predictor, self.outcome, dispersion)
            return penalty @ scaled**2 / 2 - value, penalty * scaled - residuals @ design * unit

        def information(scaled: FloatArray) -> FloatArray:
            predictor = design @ scaled * unit + self.offsets
            matrix = family.information(design, predictor, self.outcome, dispersion)
            return np.asarray(matrix * unit**2 + np.diag(penalty))

        return optimize.minimize(
            loss, start, method="trust-exact", jac=True, hess=information, options={"gtol": 1e-7}
        )

    def fit(self, ridge: float, dispersion: float | None) -> Refit:
        """Maximise the penalised likelihood, over the dispersion too unless it is given."""
        from scipy import optimize

        grid, unit = self.family.dispersions(self.outcome), self.family.unit(self.outcome)
        start = np.zeros(self.design.shape[1])
        start[0] = self.family.link(self.outcome.values.mean()) / unit

        def profile(log_dispersion: float) -> float:
            found = self._at_dispersion(np.exp(log_dispersion), start, ridge)
            start[:] = found.x
            return float(found.fun)

        if dispersion is None and len(grid) > 1:
            bounds, options = np.log(grid[[0, -1]]), {"xatol": 1e-9}
            dispersion = np.exp(optimize.minimize_scalar(profile, bounds=bounds, options=options).x)
        dispersion = float(dispersion or grid[0])
        found = self._at_dispersion(dispersion, start, ridge)
        covariance = np.linalg.inv(found.hess).astype(float) * unit**2
        noise = dispersion**2 * self.family.has_scales
        return Refit(found.x * unit, covariance, noise, dispersion=dispersion)


def refit(
    family: Family,
    design: FloatArray,
    outcome: Outcome,
    offsets: FloatArray | float = 0.0,
    dispersion: float | None = None,
    ridges: FloatArray | None = None,
) -> Refit:
    """Find the most probable coefficients, given their prior precisions or else a flat prior.

    Where separation leaves no maximum, a weak prior keeps the fit finite.
    """
    ridges = np.zeros(design.shape[1]) if ridges is None else ridges
    if not isinstance(family, LikelihoodFamily):
        roots = np.sqrt(outcome.weights)
        return _least_squares(design * roots[:, None], (outcome.values - offsets) * roots, ridges)
    problem = _Problem(family, design, outcome, offsets, ridges)
    fit = problem.fit(_LEAST_RIDGE, dispersion)
    if fit.covariance.diagonal().max() > _SEPARATED_VARIANCE * family.unit(outcome) ** 2:
        return problem.fit(_SEPARATED_RIDGE, dispersion)
    return fit
