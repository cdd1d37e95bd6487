"""One model's coefficients b and their covariance, refitted on the stored rows.

b minimises -log L(b) + sum(ridges b^2) / 2, where least squares has RSS / 2 for -log L.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Family, LikelihoodFamily
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.model.penalised import PenalisedFit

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
    unit, is_slope = family.unit(outcome), np.arange(design.shape[1]) > 0
    start = np.where(is_slope, 0.0, family.link(outcome.values.mean()))
    for ridge in _LEAST_RIDGE, _SEPARATED_RIDGE:
        penalty = (np.where(is_slope, ridge, 1e-10) + ridges) / unit**2
        problem = PenalisedFit(family, outcome, design, penalty, start, offsets)
        covariance, fitted = problem.maximise(dispersion)
        if covariance.diagonal().max() <= _SEPARATED_VARIANCE * unit**2:
            break
    return Refit(problem.effects, covariance, fitted**2 * family.has_scales, dispersion=fitted)
