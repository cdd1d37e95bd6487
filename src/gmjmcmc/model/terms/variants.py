"""The two ways in which the sampler scores a model, and the settings among which each moves."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.model.background.spectrum import SHARE_PRIOR, SHARES
from gmjmcmc.model.pilot.normal import Fit
from gmjmcmc.model.shape.intervals import Intervals
from gmjmcmc.model.terms.effect_prior import EffectPrior

SQUARES, ROWS = range(2)  # least squares, or the exact likelihood of rows.py


class Variant:
    """The settings of a trait with Gaussian values or latent values, whose share is sampled."""

    method = SQUARES
    least_share = 0

    def __init__(self, fit: Fit, prior: str, intervals: Intervals | None) -> None:
        self.model, self.plain_trait = fit.model, fit.model.trait
        self.intervals = intervals if intervals and intervals.has_latent_values else None
        self.effect_prior = EffectPrior.named(prior, self.method == ROWS, bool(self.intervals))
        rows, fixed = len(self.model.weights), len(self.model.basis)
        self.freedom = rows - (intervals.spent_rows(fixed).sum() if intervals else fixed)
        # For each of the chain's shares: its place in SHARES, and background over noise.
        self.shares = np.arange(len(SHARES) if len(self.model.spectrum.values) else 1)
        self.ratios = SHARES[self.shares] / (1 - SHARES[self.shares])
        self.start = int(np.abs(self.ratios - self.model.ratio).argmin()), 0

    def _log_determinants(self) -> FloatArray:
        """Compute log |V| of the whitened rows, for each share."""
        return np.array([-np.log1p(-self.model.spectrum.shrinkage(r)).sum() for r in self.ratios])

    def baselines(self) -> FloatArray:
        """Compute the part of the log posterior that no term changes, as [share, dispersion]."""
        priors = np.log(SHARE_PRIOR[self.shares] / SHARE_PRIOR[0])
        return np.asarray(priors - self._log_determinants() / 2)[:, None]

    def ridge_units(self) -> FloatArray:
        """Compute what a ridge of 1 adds to a whitened cross-product, for each share.

        Sizes are in units of a typical row's noise and background together, which is |V|^(1/2n).
        """
        return np.exp(-self._log_determinants() / len(self.model.weights))


class RowVariant(Variant):
    """The settings of a trait with a link, whose dispersion is sampled if it has no background.

    With one, the share and the dispersion are the pilot's, and share 0 only corrects the score.
    """

    method = ROWS

    def __init__(self, fit: Fit, prior: str, data: Dataset, family: LikelihoodFamily) -> None:
        super().__init__(fit, prior, None)
        self.likelihood, self.likelihood_name, self.outcome = family, data.family, data.outcome
        self.offsets = fit.offsets + np.zeros(data.bits.rows)
        start = np.full(data.bits.rows, family.link(self.outcome.values.mean()))
        self.plain_trait = family.terms(start, self.outcome, fit.dispersion)[1]
        self.least_share = int(len(self.shares) > 1)
        self.dispersions = family.dispersions(self.outcome)
        if self.least_share:
            nearest = np.abs(SHARES[1:] - fit.model.ratio / (1 + fit.model.ratio)).argmin() + 1
            self.shares, self.ratios = np.array([0, nearest]), np.array([0.0, fit.model.ratio])
            self.dispersions = np.array([fit.dispersion])
        self.start = self.least_share, int(np.abs(self.dispersions - fit.dispersion).argmin())

    def baselines(self) -> FloatArray:
        constants = [self.likelihood.constant(self.outcome, got) for got in self.dispersions]
        return np.tile(constants, (len(self.shares), 1))

    def ridge_units(self) -> FloatArray:
        return np.array([self.model.noise * self.model.spectrum.inflation(r) for r in self.ratios])


def variant_for(data: Dataset, fit: Fit, prior: str, intervals: Intervals | None) -> Variant:
    """Choose the way to score models around one of the pilot's fits."""
    family = family_named(data.family)
    if intervals is None and isinstance(family, LikelihoodFamily):
        return RowVariant(fit, prior, data, family)
    return Variant(fit, prior, intervals)
