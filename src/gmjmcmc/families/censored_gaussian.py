"""Normal measurements, some of which are known only to lie beyond a limit (Tobin 1958).

The sampler draws the hidden values. The likelihood here refits the models of files up to format 3.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Family, LikelihoodFamily, Terms
from gmjmcmc.families.gaussian import Gaussian
from gmjmcmc.families.outcome import OBSERVED, Outcome

_LOG_ROOT_TAU = 0.5 * math.log(math.tau)


class CensoredGaussian(Gaussian, LikelihoodFamily):
    """The Tobit family, whose dispersion is the noise's sd. Effects and means ignore the limit."""

    is_censored = True
    misfits = Family.misfits  # a pile at the limit is expected

    def unit(self, outcome: Outcome) -> float:
        return float(outcome.values.std())

    def dispersions(self, outcome: Outcome) -> FloatArray:
        return np.geomspace(0.01, 10, 300) * self.unit(outcome)

    def constant(self, outcome: Outcome, dispersion: float) -> float:
        return -int((outcome.censoring == OBSERVED).sum()) * (math.log(dispersion) + _LOG_ROOT_TAU)

    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        from scipy.special import log_ndtr

        errors, hidden = (outcome.values - predictor) / dispersion, outcome.censoring != OBSERVED
        values, weights, sides = -0.5 * errors**2, np.ones(len(errors)), outcome.censoring[hidden]
        margins = -sides * errors[hidden]
        values[hidden] = log_ndtr(margins)
        slopes = np.exp(-0.5 * margins**2 - _LOG_ROOT_TAU - values[hidden])
        errors[hidden], weights[hidden] = sides * slopes, (slopes * (slopes + margins)).clip(0, 1)
        value = values.sum() + self.constant(outcome, dispersion)
        return float(value), errors / dispersion, weights / dispersion**2

    def link(self, mean: FloatArray) -> FloatArray:
        return mean


FAMILY = CensoredGaussian()
