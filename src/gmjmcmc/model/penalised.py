"""Newton's method for a few fits of any family on any design, in NumPy.

It maximises log L(offsets + X b) - sum(ridges b^2) / 2. The searches fit millions of models, and
have kernels for that in trees/glm/ and terms/rows.py.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.families.outcome import Outcome

_LARGEST_MOVE = 5.0  # of a row's predictor in one step, in the family's unit
_HALVINGS, _MOST_STEPS, _LEAST_GAIN = 20, 200, 1e-12


@dataclass
class PenalisedFit:
    """The coefficients b of a [row, column] design X, on their way to the maximum."""

    family: LikelihoodFamily
    outcome: Outcome
    design: FloatArray
    ridges: FloatArray
    effects: FloatArray
    offsets: FloatArray | float = 0.0

    def objective(self, effects: FloatArray, dispersion: float) -> float:
        """Compute the penalised log-likelihood of some coefficients."""
        value = self.family.terms(self.design @ effects + self.offsets, self.outcome, dispersion)[0]
        return float(value - self.ridges @ effects**2 / 2)

    def step(self, dispersion: float) -> tuple[FloatArray, float]:
        """Take one step, halved until it loses nothing. Give the inverse information and gain."""
        family, design, effects = self.family, self.design, self.effects
        point = design @ effects + self.offsets, self.outcome, dispersion
        value, residuals, _ = family.terms(*point)
        value -= float(self.ridges @ effects**2) / 2
        information = family.information(design, *point) + np.diag(self.ridges)
        inverse = np.linalg.inv(information).astype(float)
        step = inverse @ (residuals @ design - self.ridges * effects)
        step /= max(np.abs(design @ step).max() / (_LARGEST_MOVE * family.unit(self.outcome)), 1)
        for trial in effects + 0.5 ** np.arange(_HALVINGS)[:, None] * step:
            if (gain := self.objective(trial, dispersion) - value) >= 0:
                self.effects = trial
                return inverse, gain
        return inverse, 0.0

    def maximise(self, dispersion: float | None = None) -> tuple[FloatArray, float]:
        """Give the covariance at the maximum, and the dispersion, which is fitted unless given."""
        grid = self.family.dispersions(self.outcome)

        def profile(log_dispersion: float) -> float:
            _, tried = self.maximise(np.exp(log_dispersion))
            return -self.objective(self.effects, tried)

        if dispersion is None and len(grid) > 1:
            from scipy.optimize import minimize_scalar  # other fits are spared its import

            bounds, options = np.log(grid[[0, -1]]), {"xatol": 1e-9}
            dispersion = np.exp(minimize_scalar(profile, bounds=bounds, options=options).x)
        dispersion = float(dispersion or grid[0])
        for _ in range(_MOST_STEPS):
            covariance, gain = self.step(dispersion)
            if gain < _LEAST_GAIN:
                break
        return covariance, dispersion
