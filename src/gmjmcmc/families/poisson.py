"""Counts whose variance is their mean, which is exp(predictor)."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Interval, LikelihoodFamily, NewtonFamily, as_ratio
from gmjmcmc.families.mixture import TAILS, Mixture
from gmjmcmc.jit.maths import exp, log
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.vector import Floats

_MAX_COUNT = 2**31


@inline
def _cell_terms(predictor: Floats, sizes: Floats, totals: Floats) -> tuple[Floats, Floats, Floats]:
    mean = exp(predictor)
    return totals * predictor - sizes * mean, totals - sizes * mean, sizes * mean


@inline
def _first_guess(_: Floats, sizes: Floats, totals: Floats) -> tuple[Floats, Floats]:
    return totals + 0.5, log((totals + 0.5) / (sizes + 1e-9))


def count_interval(models: Mixture, overdispersion: FloatArray | float) -> Interval:
    """Give a new count's 95% range, by a negative binomial with the mixture's mean and variance."""
    from scipy import stats

    means = np.exp(models.centres)
    squares = means**2 * (1 + np.minimum(models.variances, 10)) * (1 + overdispersion)
    mean = means @ models.weights
    size = mean**2 / np.maximum(squares @ models.weights - mean**2, 1e-9 * mean**2)
    lower, upper = (stats.nbinom.ppf(level, size, size / (size + mean)) for level in TAILS)
    return lower, upper


class Counts(LikelihoodFamily):
    """What the families of counts share, which is above all the log link."""

    effect_scale = "log(mean of {})"
    needs = "counts"

    def accepts(self, values: FloatArray) -> NDArray[np.bool_]:
        return np.asarray((values >= 0) & (values % 1 == 0) & (values < _MAX_COUNT))

    def mean(self, predictor: FloatArray) -> FloatArray:
        return np.exp(predictor)

    def link(self, mean: FloatArray) -> FloatArray:
        return np.log(mean)

    def mode(self, predictor: FloatArray) -> FloatArray:
        return np.floor(np.exp(predictor))

    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        return as_ratio(f"the mean of {subject} is", estimate, lower, upper)


class Poisson(Counts, NewtonFamily):
    """The Poisson family, with the log link."""

    cell_terms = _cell_terms
    first_guess = _first_guess

    def row_terms(self, predictor: FloatArray, trait: FloatArray) -> tuple[FloatArray, ...]:
        mean = np.exp(np.minimum(predictor, 200))
        return trait * predictor - mean, trait - mean, mean

    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        return random.poisson(np.exp(predictor)).astype(float)

    def new_value_interval(self, models: Mixture) -> Interval:
        return count_interval(models, 0.0)


FAMILY = Poisson()
