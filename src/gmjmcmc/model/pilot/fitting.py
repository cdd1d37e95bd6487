"""The pilot fit as a whole: the scale, the clear main effects, and any background."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.model.background.choice import BackgroundChoice
from gmjmcmc.model.background.spectrum import Mix, Spectrum
from gmjmcmc.model.parts import ModelParts, parts_for
from gmjmcmc.model.pilot.censored_scale import best_censored_scale, piles_as_censoring
from gmjmcmc.model.pilot.laplace import LaplaceFitter
from gmjmcmc.model.pilot.main_effects import MainEffects
from gmjmcmc.model.pilot.mixing import component_weights
from gmjmcmc.model.pilot.normal import Fit, GaussianFitter, weighted_basis
from gmjmcmc.settings.fitting import Settings, term_ceiling

_MOST_ROUNDS, _TRIALS, _TRIAL_DISCOUNT = 12, 2, 5.5
_LEAST_EVIDENCE = 2.0  # the log Bayes factor at which a trait that is not Gaussian has a background
_LEAST_RATIO = 0.08  # without relatives, a smaller one is only a few effects just out of sight
_OVERDISPERSED = 1.3
_ROUGH = 0.5


@dataclass
class Pilot:
    """Plain arrays, which go to every rank."""

    parts: ModelParts
    terms: IntArray  # as numbers of MainEffects
    fit: Fit
    plain_dispersion: float  # without the background
    warnings: list[str]


class PilotFitter:
    """Its ``mix`` is the background's components, once ``run`` has weighed them."""

    def __init__(self, data: Dataset, settings: Settings) -> None:
        self.data, self.family, outcome = data, family_named(data.family), data.outcome
        self.parts = parts_for(data, settings)
        self.effects = MainEffects(data, settings.additive == "auto", settings.min_support or 1)
        self.most = term_ceiling(data.bits.rows, data.covariates.shape[1]) * 4 // 5
        basis = weighted_basis(data.covariates, outcome.weights)
        self.choice = BackgroundChoice(data, str(settings.kinship), outcome.weights, basis)
        self.mix = self.choice.mix_for_main_effects()
        self.none, self.terms = Spectrum.none(data.bits.rows), np.zeros(0, np.int64)
        self.fitter = self._new_fitter()

    def _new_fitter(self) -> GaussianFitter | LaplaceFitter:
        data, outcome = self.data, self.data.outcome
        traits = np.array([scale.apply(data.response) for scale in self.parts.scales])
        if isinstance(self.family, LikelihoodFamily):
            scaled = dataclasses.replace(outcome, values=traits[0])
            return LaplaceFitter(self.family, scaled, data.covariates)
        return GaussianFitter(traits, outcome.weights, self.choice.basis)

    def _fit(self, spectrum: Spectrum) -> Fit:
        return self.fitter.fit(self.effects.columns(self.terms), spectrum)

    def _select(self, spectrum: Spectrum) -> Fit:
        """A background hides a real effect until it is in the model, so terms first get a trial."""
        fit = self._fit(spectrum)
        for discount in [_TRIAL_DISCOUNT] * _TRIALS * bool(self.mix) + [0.0] * _MOST_ROUNDS:
            before = self.terms
            self.terms = self.effects.improved(fit.model, before, self.most, discount)
            if not np.array_equal(before, self.terms):
                fit = self._fit(spectrum)
            elif not discount:
                break
        return fit

    def _fix_scale_at_limits(self) -> None:
        """The chains could not choose it fairly, whether or not the limits were named."""
        outcome, terms = self.data.outcome, self.effects.columns(self.terms)
        if not self.family.is_censored:
            outcome = dataclasses.replace(outcome, censoring=piles_as_censoring(outcome.values))
        if self.family.is_censored or outcome.censoring.any():
            scale = best_censored_scale(self.parts.scales, outcome, self.data.covariates, terms)
            self.parts.scales = [scale]
            self.fitter = self._new_fitter()

    def _whole_mix(self, fit: Fit) -> Mix:
        components = self.choice.components
        weights = [1.0] * len(components)
        if len(components) > 1:
            weights = component_weights(components, fit.model, self.effects.columns(self.terms))
        return list(zip(components, weights, strict=True))

    def _with_or_without(self, fitter: LaplaceFitter, fit: Fit) -> tuple[Fit, float]:
        """The fit to go on with, and the dispersion without a background."""
        evidence, plain = fitter.log_evidence, self._fit(self.none)
        is_slight = fit.model.ratio < _LEAST_RATIO and not self.choice.has_relatives
        is_unclear = evidence - fitter.log_evidence < _LEAST_EVIDENCE
        if self.choice.is_automatic and (is_slight or is_unclear):
            self.choice.why_none, self.mix = "the trait shows none beside its main effects", []
            return self._select(self.none), plain.dispersion
        return fit, plain.dispersion

    def _warnings(self, fit: Fit, spectrum: Spectrum) -> list[str]:
        model, warnings = fit.model, []
        residuals = model.fit(model.whitened(self.effects.columns(self.terms)))[1]
        freedom = len(residuals) - len(model.basis) - len(self.terms)
        spread = residuals @ residuals * model.precision / freedom
        if self.data.family == "poisson" and spread > max(_OVERDISPERSED, 1 + 6 / freedom**0.5):
            warnings.append(
                f"Beside their main effects, the counts vary {spread:.1f} times as much as "
                "Poisson counts would. That gives false trees. Use --family negative-binomial"
            )
        if self.data.groups and spectrum.roughness > _ROUGH:
            warnings.append(
                "There are too many groups to allow for all of them, so findings may look surer "
                "than they are. Give each line's mean, with its number of rows as --weights"
            )
        return warnings

    def run(self) -> Pilot:
        """Main effects come first, since they change how large the background looks."""
        fit = self._select(self.choice.spectrum(self.mix))
        if len(self.parts.scales) > 1:
            self._fix_scale_at_limits()
        self.mix = self._whole_mix(fit)
        spectrum = self.choice.spectrum(self.mix)
        fit, dispersion = self._fit(spectrum), 1.0
        if isinstance(self.fitter, LaplaceFitter) and self.mix:
            fit, dispersion = self._with_or_without(self.fitter, fit)
        is_used = len(fit.model.spectrum.values) > 0
        parts = dataclasses.replace(
            self.parts,
            background=self.choice.judges if is_used else "none",
            why_no_background="" if is_used else self.choice.why_none,
            components={component.name: round(weight, 2) for component, weight in self.mix},
            inflation_by_structure=self.choice.inflation,
        )
        return Pilot(parts, self.terms, fit, dispersion, self._warnings(fit, spectrum))
