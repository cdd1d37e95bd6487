"""Measurements with normal noise, y = predictor + noise, which are fitted by least squares."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import Family, Interval
from gmjmcmc.families.mixture import Mixture


class Gaussian(Family):
    """The Gaussian family, with the identity link."""

    has_scales = True

    def misfits(self, trait: str, values: FloatArray) -> list[str]:
        distinct, counts = np.unique(values, return_counts=True)
        return [
            f"{counts[end]:,} values of {trait} are {distinct[end]:g}, as if it were "
            "censored. A Gaussian model can then find false trees. If that is a limit, pass "
            f"--censor-{'above' if end else 'below'}={distinct[end]:.12g}"
            for end in ((0, -1) if len(distinct) > 10 else ())
            if counts[end] > max(0.1 * len(values), 3 * counts[1:-1].max())
        ]

    def mean(self, predictor: FloatArray) -> FloatArray:
        return predictor

    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        return predictor + random.standard_normal(len(predictor))

    def mode(self, predictor: FloatArray) -> FloatArray:
        return predictor

    def new_value_interval(self, models: Mixture) -> Interval:
        return models.interval(models.noise)

    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        sign, direction = (1, "higher") if estimate > 0 else (-1, "lower")
        low, high = sorted([sign * lower, sign * upper])
        size = f"{sign * estimate:.3g} (95% interval {low:.3g} to {high:.3g})"
        return f"{subject} is {direction} by {size}"


FAMILY = Gaussian()
