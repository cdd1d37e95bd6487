"""Two classes, by logistic regression: P(y = 1) = 1 / (1 + exp(-predictor))."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import NewtonFamily, as_ratio
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.jit.intrinsics import select
from gmjmcmc.jit.maths import exp, log
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.vector import Floats


@inline
def _cell_terms(predictor: Floats, sizes: Floats, totals: Floats) -> tuple[Floats, Floats, Floats]:
    positive = predictor > 0.0
    odds = exp(select(positive, 0.0 - predictor, predictor))
    larger = 1.0 / (1.0 + odds)
    smaller = odds * larger
    cumulant = log(1.0 + odds) + select(positive, predictor, 0.0)
    residuals = totals - sizes * select(positive, larger, smaller)
    return totals * predictor - sizes * cumulant, residuals, sizes * (larger * smaller)


class Binomial(NewtonFamily):
    """The binomial family, with the logit link."""

    is_binary = True
    effect_scale = "log(odds of {})"
    needs = "two values"
    cell_terms = _cell_terms

    def accepts(self, values: FloatArray) -> NDArray[np.bool_]:
        return np.isin(values, (0, 1)) | (len(np.unique(values)) <= 2)

    def mean(self, predictor: FloatArray) -> FloatArray:
        return np.exp(-np.logaddexp(0, -predictor))

    def link(self, mean: FloatArray) -> FloatArray:
        return np.log(mean / (1 - mean))

    def row_terms(self, predictor: FloatArray, trait: FloatArray) -> tuple[FloatArray, ...]:
        signed = (2 * trait - 1) * predictor
        miss = self.mean(-signed)  # the chance of the other class, exact also where it is tiny
        return -np.logaddexp(0, -signed), (2 * trait - 1) * miss, miss * (1 - miss)

    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        return self.mode(predictor + random.logistic(size=len(predictor)))

    def mode(self, predictor: FloatArray) -> FloatArray:
        return (predictor > 0).astype(float)

    def new_value_interval(self, models: Mixture) -> None:
        return None

    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        return as_ratio(f"the odds of {subject} are", estimate, lower, upper)


FAMILY = Binomial()
