"""The three ways in which the sampler scores a model, and the grids of settings that each has."""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily, NewtonFamily
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.inputs import MAX_STRATA
from gmjmcmc.model.pilot.fitting import Pilot
from gmjmcmc.model.pilot.normal import weighted_basis
from gmjmcmc.model.terms.prior import PAIRS, PAIRS_IN_A_CROSS

# Least squares; Newton's method on cells, in newton.py; conjugate gradients on rows, in rows.py.
SQUARES, CELLS, ROWS = range(3)
_FEW_TERMS = 16  # in the pilot fit
_FEW_ROWS = 500  # for which Newton's method is quick even where each is a cell


def _half_on_first(weights: FloatArray) -> FloatArray:
    """Log priors, from the weights of all options but the first. The first has 0."""
    return np.append(0.0, np.log(weights / weights.sum()))


class Variant:
    """A Gaussian trait. Its chains move among the background's shares and the trait's scales."""

    method = SQUARES
    least_share = 0

    def __init__(self, data: Dataset, pilot: Pilot) -> None:
        self.model, self.is_cross = pilot.fit.model, data.is_mapped_cross
        is_guarded = self.is_cross and pilot.parts.background != "none"
        self.pairs = PAIRS_IN_A_CROSS if is_guarded else PAIRS
        self.traits = np.array([scale.apply(data.response) for scale in pilot.parts.scales])
        self.family, self.plain_trait = data.family, self.traits[0]  # for the kernels' inputs
        # For each of the chain's settings: its place in SHARES, or among the parts' scales.
        self.shares = np.arange(len(SHARES) if len(self.model.spectrum.values) else 1)
        self.traits_of_scales = np.arange(len(self.traits))
        self.ratios = SHARES[self.shares] / (1 - SHARES[self.shares])
        self.start = int(np.abs(self.ratios - self.model.ratio).argmin()), pilot.fit.scale

    def baselines(self, lengths: FloatArray) -> FloatArray:
        """[share, scale], from the lengths of the whitened traits."""
        by_share = _half_on_first(np.diff(SHARES[self.shares]))
        by_share += [np.log1p(-self.model.spectrum.shrinkage(got)).sum() / 2 for got in self.ratios]
        if self.is_cross:  # its trait is seldom free of small effects
            by_share[1:] -= np.log(SHARES[1])
        freedom = len(self.model.weights) - len(self.model.basis)
        fits = -freedom * np.log(lengths / lengths[0, 0])
        return np.asarray(by_share[:, None] + _half_on_first(np.ones(len(self.traits) - 1)) + fits)


class CellVariant(Variant):
    """A binary or count trait with few terms and no background."""

    method = CELLS

    def __init__(self, data: Dataset, pilot: Pilot) -> None:
        super().__init__(data, pilot)
        ones = np.ones(data.bits.rows)
        basis = weighted_basis(data.covariates, ones)
        self.model = dataclasses.replace(self.model, weights=ones, basis=basis)


class RowVariant(Variant):
    """Any other. Its scales are dispersions, and with a background both are the pilot's.

    The first trait is the pilot's approximation, and the second is that without the background.
    """

    method = ROWS

    def __init__(self, data: Dataset, pilot: Pilot, family: LikelihoodFamily) -> None:
        super().__init__(data, pilot)
        fit, self.likelihood, self.likelihood_name = pilot.fit, family, data.family
        self.outcome = dataclasses.replace(data.outcome, values=self.traits[0])
        self.offsets, self.family = fit.offsets + np.zeros(data.bits.rows), "gaussian"
        start = np.full(data.bits.rows, family.link(self.outcome.values.mean()))
        self.plain_trait = family.terms(start, self.outcome, pilot.fit.dispersion)[1]
        self.traits = np.array([fit.model.trait, fit.model.trait - self.offsets])
        self.least_share = int(len(self.shares) > 1)
        if self.least_share:
            nearest = np.abs(SHARES[1:] - fit.model.ratio / (1 + fit.model.ratio)).argmin() + 1
            self.shares, self.ratios = np.array([0, nearest]), np.array([0.0, fit.model.ratio])
            self.dispersions = np.array([[pilot.plain_dispersion], [fit.dispersion]])
        else:
            self.dispersions = family.dispersions(self.outcome)[None]
        self.traits_of_scales = np.zeros(self.dispersions.shape[1], np.int64)
        self.start = self.least_share, int(np.abs(self.dispersions[-1] - fit.dispersion).argmin())

    def baselines(self, lengths: FloatArray) -> FloatArray:
        constants = [self.likelihood.constant(self.outcome, got) for got in self.dispersions.flat]
        return np.reshape(constants, self.dispersions.shape)


def variant_for(data: Dataset, pilot: Pilot) -> Variant:
    """The quickest that can fit the model."""
    family = family_named(data.family)
    if not isinstance(family, LikelihoodFamily):
        return Variant(data, pilot)
    has_cells = data.bits.rows <= _FEW_ROWS or len(np.unique(data.covariates, axis=0)) <= MAX_STRATA
    is_small = len(pilot.terms) <= _FEW_TERMS and pilot.parts.background == "none"
    if isinstance(family, NewtonFamily) and has_cells and is_small:
        return CellVariant(data, pilot)
    return RowVariant(data, pilot, family)
