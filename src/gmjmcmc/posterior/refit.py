"""One model's coefficients and their covariance, refitted on the stored rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

_WEAK_RIDGE = 1e-6
_SEPARATED_VARIANCE = 1e3
_SEPARATED_RIDGE = 0.01  # a normal prior with a standard deviation of 10 on the linear scale
_MAX_ITERATIONS = 200


@dataclass
class Refit:
    """``noise`` is the residual variance, and ``freedom`` its degrees of freedom."""

    coefficients: Floats
    covariance: Floats
    noise: float = 0.0
    freedom: float = np.inf


def inverse_link(family: str, predictor: Floats) -> Floats:
    """The mean of the response."""
    if family == "gaussian":
        return predictor
    return np.asarray(special.expit(predictor) if family == "binomial" else np.exp(predictor))


def _least_squares(design: Floats, response: Floats) -> Refit:
    gram = design.T @ design
    inverse = np.linalg.pinv(gram, rcond=1e-12, hermitian=True)
    coefficients = inverse @ (response @ design)
    freedom = max(len(response) - round(float(np.trace(inverse @ gram))), 1)
    noise = float(((response - design @ coefficients) ** 2).sum() / freedom)
    return Refit(coefficients, noise * inverse, noise, freedom)


def _newton(family: str, design: Floats, response: Floats, ridge: float) -> Refit:
    penalty = np.diag([1e-10] + [ridge] * (design.shape[1] - 1))
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = (special.logit if family == "binomial" else np.log)(response.mean())
    for _ in range(_MAX_ITERATIONS):
        mean = inverse_link(family, design @ coefficients)
        weights = mean * (1 - mean) if family == "binomial" else mean
        information = (design.T * weights) @ design + penalty
        step = np.linalg.solve(information, (response - mean) @ design - penalty @ coefficients)
        move = np.abs(design @ step).max()
        coefficients += step / max(1.0, move / 2)
        if move < 1e-7:
            break
    return Refit(coefficients, np.linalg.inv(information).astype(float))


def refit(family: str, design: Floats, response: Floats) -> Refit:
    """Maximum likelihood. Where separation leaves none, a weak prior keeps the fit finite."""
    if family == "gaussian":
        return _least_squares(design, response)
    fit = _newton(family, design, response, _WEAK_RIDGE)
    if fit.covariance.diagonal().max() > _SEPARATED_VARIANCE:
        return _newton(family, design, response, _SEPARATED_RIDGE)
    return fit
