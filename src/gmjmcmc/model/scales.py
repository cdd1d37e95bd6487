"""The scales on which a Gaussian trait may be modelled: powers of Box and Cox (1964)."""

import math
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.errors import InputError

POWERS = (1.0, 2.0, 1.5, 1.25, 0.75, 0.5, 0.25, 0.0, -0.25, -0.5, -1.0)
_LEAST_DISTINCT = 10
_GAP = 0.1  # a shifted trait starts this share of the way from 0 to its median


@dataclass(frozen=True)
class Scale:
    """A power of the shifted trait, with slope 1 at its geometric mean, so without a Jacobian."""

    power: float = 1.0
    shift: float = 0.0
    centre: float = 1.0

    def apply(self, trait: FloatArray) -> FloatArray:
        """The trait on this scale."""
        if self.power == 1:
            return trait
        logs = np.log((trait + self.shift) / self.centre)
        return self.centre * (np.expm1(self.power * logs) / self.power if self.power else logs)

    def log_slopes(self, trait: FloatArray) -> FloatArray:
        """Over all rows of the fitted trait they add up to 0."""
        if self.power == 1:
            return np.zeros(len(trait))
        return (self.power - 1) * np.log((trait + self.shift) / self.centre)

    def undo(self, values: FloatArray, trait: FloatArray) -> FloatArray:
        """Back on the trait's own scale, and within a factor of 10 beyond the fitted trait."""
        if self.power == 1:
            return values
        ends = (np.array([trait.min(), trait.max()]) + self.shift) * (0.1, 10) - self.shift
        scaled = values.clip(*self.apply(ends)) / self.centre
        logs = np.log1p(self.power * scaled) / self.power if self.power else scaled
        return np.asarray(self.centre * np.exp(logs) - self.shift)

    def shown(self, trait: FloatArray) -> FloatArray:
        """The values of the formula that ``name`` gives."""
        if self.power == 1:
            return trait
        shifted = trait + self.shift
        return np.sign(self.power) * shifted**self.power if self.power else np.log(shifted)

    @property
    def unit(self) -> float:
        """Turns an effect on this scale into one on the formula that ``name`` gives."""
        return float(self.centre ** (self.power - 1) * (abs(self.power) or 1))

    def name(self, trait: str) -> str:
        """A formula that rises with the trait, such as log(weight)."""
        shifted = f"{trait} + {self.shift:.12g}" if self.shift else trait
        if self.power in (0, 1):
            return trait if self.power else f"log({shifted})"
        base = f"({shifted})" if self.shift else trait
        return f"{'-' * (self.power < 0)}{base}^{self.power:g}"


def _rounded_up(shift: float, gap: float) -> float:
    """To a number that a report can print, changing the gap above 0 by at most a tenth."""
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return float(f"{math.ceil(shift / step) * step:.12g}")


def scales_for(trait: FloatArray, transform: str | None) -> list[Scale]:
    """The scales among which the sampler chooses. The first has half of the prior."""
    lowest = float(trait.min())
    if transform == "log":
        if lowest <= 0:
            raise InputError(
                f"--transform log needs a positive trait, but it goes down to {lowest:g}. "
                "Use --transform auto, which shifts it."
            )
        return [Scale(0.0, 0.0, float(np.exp(np.log(trait).mean())))]
    if transform != "auto" or len(np.unique(trait)) < _LEAST_DISTINCT:
        return [Scale()]
    median = float(np.median(np.append(lowest, trait[trait > lowest])))  # a pile counts once
    shift = 0.0 if lowest > 0 else _GAP * (median - lowest) - lowest
    shift = _rounded_up(shift, shift + lowest)
    centre = float(np.exp(np.log(trait + shift).mean()))
    return [Scale(power, shift, centre) for power in POWERS]
