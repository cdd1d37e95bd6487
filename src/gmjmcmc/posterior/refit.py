"""One model's coefficients and their covariance, refitted on the stored rows."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Family, NewtonFamily

_WEAK_RIDGE = 1e-6
_SEPARATED_VARIANCE = 1e3
_SEPARATED_RIDGE = 0.01  # a normal prior with a standard deviation of 10 on the linear scale


@dataclass
class Refit:
    """``noise`` is the residual variance, and ``freedom`` its degrees of freedom."""

    coefficients: FloatArray
    covariance: FloatArray
    noise: float = 0.0
    freedom: float = np.inf


def _least_squares(design: FloatArray, response: FloatArray) -> Refit:
    gram = design.T @ design
    inverse = np.linalg.pinv(gram, rcond=1e-12, hermitian=True)
    coefficients = inverse @ (response @ design)
    freedom = max(len(response) - round(float(np.trace(inverse @ gram))), 1)
    noise = float(((response - design @ coefficients) ** 2).sum() / freedom)
    return Refit(coefficients, noise * inverse, noise, freedom)


def _penalised_fit(
    family: NewtonFamily, design: FloatArray, response: FloatArray, ridge: float
) -> Refit:
    penalty = np.array([1e-10] + [ridge] * (design.shape[1] - 1))

    def loss(coefficients: FloatArray) -> tuple[float, FloatArray]:
        log_likelihoods, residuals, _ = family.row_terms(design @ coefficients, response)
        pull = penalty * coefficients
        return pull @ coefficients / 2 - log_likelihoods.sum(), pull - residuals @ design

    def information(coefficients: FloatArray) -> FloatArray:
        weights = family.row_terms(design @ coefficients, response)[2]
        return np.asarray((design.T * weights) @ design + np.diag(penalty))

    start = np.zeros(design.shape[1])
    start[0] = family.link(response.mean())
    found = optimize.minimize(
        loss, start, method="trust-exact", jac=True, hess=information, options={"gtol": 1e-7}
    )
    return Refit(found.x, np.linalg.inv(found.hess).astype(float))


def refit(family: Family, design: FloatArray, response: FloatArray) -> Refit:
    """Maximum likelihood. Where separation leaves none, a weak prior keeps the fit finite."""
    if not isinstance(family, NewtonFamily):
        return _least_squares(design, response)
    fit = _penalised_fit(family, design, response, _WEAK_RIDGE)
    if fit.covariance.diagonal().max() > _SEPARATED_VARIANCE:
        return _penalised_fit(family, design, response, _SEPARATED_RIDGE)
    return fit
