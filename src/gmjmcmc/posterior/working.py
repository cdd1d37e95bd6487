"""The working response: the trait on the model's scale, where least squares can measure it.

With a link, it is eta + score / mean(weight), where eta is the linear predictor.
"""

import math
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.refit import refit
from gmjmcmc.posterior.trait_model import averaged, chosen_scale


@dataclass
class Working:
    """A working response, whose values include the background that ``offsets`` estimates."""

    values: FloatArray
    offsets: FloatArray
    least_noise: float = 0.0  # mean latent values hide the noise within a tie
    link_noise: float | None = None  # the variance that a link implies around its predictor


class WorkingTrait:
    """A maker of each model's working response.

    A trait with a link is refitted for each model, always with the first one's dispersion.
    """

    def __init__(self, record: FitRecord) -> None:
        self.record, self.family = record, record.family
        background = record.background() if record.parts.background == "all" else None
        self.offsets = background.offsets if background else 0.0 * record.training.response
        self.dispersion: float | None = None

    def _link_noise(self, predictor: FloatArray) -> float:
        """Give the variance of the link's error (Nakagawa, Johnson and Schielzeth 2017)."""
        if self.family.is_binary or self.family.is_time:
            return math.pi**2 / (3 if self.family.is_binary else 6)
        means = self.family.mean(predictor)
        return math.log1p(((self.record.training.response - means) ** 2).sum() / (means @ means))

    def beside(self, terms: FloatArray) -> Working:
        """Give the working response for a model whose terms are [term, row]."""
        record, family, training = self.record, self.family, self.record.training
        if record.has_latent:
            noise = float(averaged(record, "noise"))
            return Working(averaged(record, "latent"), self.offsets, noise)
        if not isinstance(family, LikelihoodFamily) or family.has_scales:
            return Working(chosen_scale(record).apply(training.response), self.offsets)
        fixed, outcome = training.fixed_columns(training.covariates), training.outcome
        design, ridges = np.hstack([fixed, terms.T]), np.zeros(fixed.shape[1] + len(terms))
        if record.settings.prior == "learnt":  # the weaker of the two keeps a rule's effect finite
            ridges[fixed.shape[1] :] = averaged(record, "ridges").min()
        fit = refit(family, design, outcome, self.offsets, self.dispersion, ridges)
        self.dispersion, predictor = fit.dispersion, design @ fit.coefficients + self.offsets
        _, residuals, weights = family.terms(predictor, outcome, fit.dispersion)
        values = predictor + residuals / weights.mean()
        return Working(values, self.offsets, link_noise=self._link_noise(predictor))
