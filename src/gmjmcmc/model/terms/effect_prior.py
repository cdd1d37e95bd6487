"""The prior of the terms' effects: normal around 0, with a standard deviation that is learnt.

That size t is in units of the noise, or for a family with a link in those of its predictor. Main
effects share one size, and all other trees and products another. For each, t^2 / (4 + t^2) has the
distribution Beta(a, b).
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray

SIZES = 1.25 ** np.arange(-16.0, 32.0)  # from 0.03 to 1,000
# (a, b), for the median sizes 1, 0.5 and 2. A Gaussian trait's noise can be slight, but log odds
# have a limit: several main effects of 8 are more likely one rule in disguise, and are doubted.
# Weak trees are doubted too, since the best of many trees is always weakly associated by chance.
_MAIN_EFFECTS, _MAIN_EFFECTS_ON_A_LINK, _TREES = (1, 3), (1, 12), (3, 3)
# Jeffreys' and the robust g-prior have no size. Where a term separates the rows, they need this
# weak ridge for the fit to be finite: a normal prior with a standard deviation of 7.
WEAK_RIDGE = 0.02
# An allele count runs to 2, so its coefficient is half the difference between the homozygotes.
ADDITIVE_RIDGE = 4.0


@dataclass(frozen=True)
class EffectPrior:
    """The prior of the effects, on a grid of sizes t.

    ``ridges`` is 1 / t^2 for each size, and ``log_priors`` is [main effects or other terms, size].
    """

    is_learnt: bool
    ridges: FloatArray
    log_priors: FloatArray

    @classmethod
    def named(cls, name: str, has_link: bool, has_latent_values: bool = False) -> "EffectPrior":
        """Make the prior that ``--prior`` names."""
        if name != "learnt":
            return cls(
                False, np.array([WEAK_RIDGE * (has_link or has_latent_values)]), np.zeros((2, 1))
            )
        a, b = np.transpose([_MAIN_EFFECTS_ON_A_LINK if has_link else _MAIN_EFFECTS, _TREES])
        shares = SIZES**2 / (4 + SIZES**2)
        weights = shares ** a[:, None] * (1 - shares) ** b[:, None]  # the density of log t
        return cls(True, SIZES**-2, np.log(weights / weights.sum(axis=1, keepdims=True)))

    @property
    def start(self) -> int:
        """Give the place in the grid of the size t = 1, at which chains start."""
        return int(np.abs(self.ridges - 1).argmin())
