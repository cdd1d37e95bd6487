"""A trait's learnt shape, between its recorded values and the latent scale on which effects add."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.scales import Scale
from gmjmcmc.model.shape.intervals import cuts_between


def _extended(values: FloatArray, knots: FloatArray, heights: FloatArray) -> FloatArray:
    """Interpolate between the knots, and go straight on beyond them."""
    segments = np.clip(knots.searchsorted(values) - 1, 0, len(knots) - 2)
    slopes = np.diff(heights) / np.diff(knots)
    return np.asarray(heights[segments] + slopes[segments] * (values - knots[segments]))


@dataclass(frozen=True, kw_only=True, eq=False)
class LearntScale(Scale):
    """The mean curve of the chains. Effects on it are in the trait's units, on average."""

    knots: FloatArray
    heights: FloatArray
    is_censored: bool  # then a latent value stands for the true one, and not for the recorded one

    @property
    def is_identity(self) -> bool:
        return False

    def apply(self, trait: FloatArray) -> FloatArray:
        return _extended(trait, self.knots, self.heights)

    def undo(self, values: FloatArray, trait: FloatArray) -> FloatArray:
        """Give the value of the fitted trait in whose interval each latent value lies."""
        straightened = _extended(values, self.heights, self.knots)
        if self.is_censored:
            return straightened
        levels, cuts, _ = cuts_between(trait)
        return np.asarray(levels[cuts.searchsorted(straightened)])
