"""Fixed scales of a Gaussian trait: the powers of Box and Cox (1964).

A fit has the trait itself or its logarithm. Files up to format 3 may have other powers and shifts.
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray

_NOISE_POINTS = 9


@dataclass(frozen=True)
class Scale:
    """The scale c (((y + shift) / c)^power - 1) / power of a trait y, with c for the centre.

    Power 0 is the logarithm, and power 1 is y itself. With the geometric mean of y + shift as the
    centre, the Jacobian is 1.
    """

    power: float = 1.0
    shift: float = 0.0
    centre: float = 1.0

    @property
    def is_identity(self) -> bool:
        """Say whether the trait is modelled as it is."""
        return self.power == 1

    def apply(self, trait: FloatArray) -> FloatArray:
        """Transform a trait to this scale."""
        if self.power == 1:
            return trait
        from scipy.special import boxcox

        return np.asarray(self.centre * boxcox((trait + self.shift) / self.centre, self.power))

    def undo(self, values: FloatArray, trait: FloatArray) -> FloatArray:
        """Transform values back to the trait's scale, at most a factor of 10 beyond its range."""
        if self.power == 1:
            return values
        from scipy.special import inv_boxcox

        ends = (np.array([trait.min(), trait.max()]) + self.shift) * (0.1, 10) - self.shift
        scaled = values.clip(*self.apply(ends)) / self.centre
        return np.asarray(self.centre * inv_boxcox(scaled, self.power) - self.shift)

    def mean(self, predictor: FloatArray, noise: FloatArray, trait: FloatArray) -> FloatArray:
        """Average the trait over normal noise around predictors, by Gauss-Hermite quadrature."""
        points, weights = np.polynomial.hermite_e.hermegauss(_NOISE_POINTS)
        values = (self.undo(predictor + point * noise**0.5, trait) for point in points)
        return np.asarray(sum(map(np.multiply, weights / weights.sum(), values)))

    def shown(self, trait: FloatArray) -> FloatArray:
        """Evaluate the formula that ``name`` gives for a trait's values."""
        if self.power == 1:
            return trait
        shifted = trait + self.shift
        return np.sign(self.power) * shifted**self.power if self.power else np.log(shifted)

    @property
    def unit(self) -> float:
        """Give the factor that turns an effect on this scale into one on ``name``'s formula."""
        return float(self.centre ** (self.power - 1) * (abs(self.power) or 1))

    def name(self, trait: str) -> str:
        """Write the scale as a formula that rises with the trait, such as log(weight)."""
        shifted = f"{trait} + {self.shift:.12g}" if self.shift else trait
        if self.power in (0, 1):
            return trait if self.power else f"log({shifted})"
        base = f"({shifted})" if self.shift else trait
        return f"{'-' * (self.power < 0)}{base}^{self.power:g}"
