"""A trait's learnt shape: the piecewise linear h for which effects add on the latent h(y)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.model.scales import Scale
from gmjmcmc.model.shape.intervals import cuts_between

_STEPS = 64  # in one standard deviation of the noise


def _extended(values: FloatArray, knots: FloatArray, heights: FloatArray) -> FloatArray:
    """Interpolate between the knots, and go straight on beyond them."""
    segments = np.clip(knots.searchsorted(values) - 1, 0, len(knots) - 2)
    slopes = np.diff(heights) / np.diff(knots)
    return np.asarray(heights[segments] + slopes[segments] * (values - knots[segments]))


def tabulated_mean(
    value_of: Callable[[FloatArray], FloatArray], predictor: FloatArray, noise: float
) -> FloatArray:
    """Average a function with steps or kinks over normal noise around each predictor.

    It is tabulated at fixed multiples of the noise, so no row's mean depends on another row.
    """
    step, errors = noise**0.5 / _STEPS, np.arange(-6 * _STEPS, 6 * _STEPS + 1)
    chances, below = np.exp(-((errors / _STEPS) ** 2) / 2), np.unique(np.floor(predictor / step))
    grid = np.union1d(below, below + 1)
    parts = np.array_split(grid, len(grid) // 1024 + 1)
    means = [value_of((part[:, None] + errors) * step) @ chances for part in parts]
    return np.asarray(np.interp(predictor / step, grid, np.concatenate(means) / chances.sum()))


@dataclass(frozen=True, kw_only=True, eq=False)
class LearntScale(Scale):
    """The chains' mean curve h, as a scale. Effects on it are in the trait's units, on average."""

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

    def mean(self, predictor: FloatArray, noise: FloatArray, trait: FloatArray) -> FloatArray:
        return tabulated_mean(lambda values: self.undo(values, trait), predictor, noise.mean())
