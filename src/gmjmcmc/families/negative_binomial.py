"""Counts that vary more than their mean: the variance is mean + dispersion * mean^2."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families import poisson
from gmjmcmc.families.base import Interval, Terms
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.families.outcome import Outcome, Rows
from gmjmcmc.jit.intrinsics import lane_sum, load, splat, store
from gmjmcmc.jit.maths import exp, log
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.vector import LANES

_SIMULATED_DISPERSION = 0.5


@helper
def _kernel_terms(rows: Rows) -> float:
    total = splat(0.0)
    for start in range(0, rows.count, LANES):
        counts, predictor = load(rows.values, start), load(rows.predictor, start)
        excess = exp(predictor) * rows.dispersion
        trials = (counts + 1.0 / rows.dispersion) * load(rows.present, start)
        failure = 1.0 / (1.0 + excess)
        total += counts * predictor - trials * log(1.0 + excess)
        store(rows.residuals, start, counts - trials * excess * failure)
        store(rows.weights, start, trials * excess * failure * failure)
    return float(lane_sum(total))


class NegativeBinomial(poisson.Counts):
    """The negative binomial family, with the log link. R's MASS calls 1 / dispersion theta."""

    kernel_terms = _kernel_terms

    def dispersions(self, outcome: Outcome) -> FloatArray:
        return np.geomspace(1e-4, 50, 200)

    def constant(self, outcome: Outcome, dispersion: float) -> float:
        from scipy.special import gammaln

        counts, size = outcome.values, 1 / dispersion
        ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
        return float((ways + counts * np.log(dispersion)).sum())

    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        counts, log_excess = outcome.values, predictor + np.log(dispersion)
        trials, cumulant = counts + 1 / dispersion, np.logaddexp(0, log_excess)
        expected = trials * np.exp(log_excess - cumulant)
        value = counts @ predictor - trials @ cumulant + self.constant(outcome, dispersion)
        return float(value), counts - expected, expected * np.exp(-cumulant)

    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        rates = random.gamma(1 / _SIMULATED_DISPERSION, _SIMULATED_DISPERSION * np.exp(predictor))
        return np.asarray(random.poisson(rates), float)

    def new_value_interval(self, models: Mixture) -> Interval:
        return poisson.count_interval(models, models.dispersions)


FAMILY = NegativeBinomial()
