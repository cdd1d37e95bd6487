"""The pilot fit, which decides what the model is for one trait and where its chains start."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Workers, alone
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.model.background.choice import BackgroundChoice
from gmjmcmc.model.background.spectrum import Spectrum
from gmjmcmc.model.parts import MODEL_VERSION, ModelParts, fixed_scale
from gmjmcmc.model.pilot.laplace import LaplaceFitter
from gmjmcmc.model.pilot.latent import LatentFitter
from gmjmcmc.model.pilot.main_effects import MainEffects
from gmjmcmc.model.pilot.mixing import component_weights
from gmjmcmc.model.pilot.normal import Fit, GaussianFitter, weighted_basis
from gmjmcmc.model.shape.intervals import Intervals
from gmjmcmc.model.terms.contrasts import Contrasts, contexts_of
from gmjmcmc.settings.fitting import Settings, term_ceiling

_MOST_ROUNDS, _TRIALS, _TRIAL_DISCOUNT = 12, 2, 5.5
_OVERDISPERSED, _ROUGH, _INFLATED = 1.3, 0.5, 1.1  # these only raise warnings
_ANCESTRY_AXES = 10  # as association studies usually adjust for


@dataclass
class Pilot:
    """The result of the pilot fit, as plain arrays that go to every rank."""

    parts: ModelParts
    terms: IntArray  # as numbers of MainEffects
    fit: Fit  # beside the whole background
    main_fit: Fit  # beside that of the main effects; the same object where there is only one
    intervals: Intervals | None  # for a trait that is Gaussian on some scale
    latent_start: tuple[FloatArray, FloatArray, float] | None  # see LatentFitter.state
    ancestry: FloatArray  # [axis, row]: the leading eigenvectors of the structure
    warnings: list[str]

    def contrasts(self, data: Dataset) -> Contrasts:
        """List the contrasts of this fit's model."""
        return Contrasts.of(data, self.parts.additive_terms > 0, self.parts.contexts)


class PilotFitter:
    """The pilot fit of one trait. ``run`` leaves the background's components' ``weights``."""

    def __init__(self, data: Dataset, settings: Settings, workers: Workers = alone) -> None:
        self.data, self.settings, outcome = data, settings, data.outcome
        self.family, self.scale = family_named(data.family), fixed_scale(data, settings)
        self.effects = MainEffects(data, settings)
        self.most = term_ceiling(data.bits.rows, data.covariates.shape[1]) * 4 // 5
        basis = weighted_basis(data.covariates, outcome.weights)
        self.choice = BackgroundChoice(data, str(settings.kinship), outcome.weights, basis, workers)
        self.weights = [1 / len(self.choice.components) for _ in self.choice.components]
        self.terms, self.intervals = np.zeros(0, np.int64), None
        self.fitter: GaussianFitter | LaplaceFitter
        if isinstance(self.family, LikelihoodFamily) and not self.family.has_scales:
            self.fitter = LaplaceFitter(self.family, outcome, data.covariates)
            return
        outcome = dataclasses.replace(outcome, values=self.scale.apply(outcome.values))
        self.intervals = Intervals.of(outcome, is_learnt=settings.transform == "auto")
        self.fitter = GaussianFitter(outcome.values, outcome.weights, basis)
        if self.intervals.has_latent_values:
            self.fitter = LatentFitter(self.intervals, basis)

    def _fit(self, spectrum: Spectrum) -> Fit:
        return self.fitter.fit(self.effects.columns(self.terms), spectrum)

    def _select(self, spectrum: Spectrum) -> Fit:
        """Choose main effects in rounds, until the choice stays.

        A background hides an effect until it is in, so the first rounds lower a term's log cost.
        """
        fit, trials = self._fit(spectrum), _TRIALS * bool(len(spectrum.values))
        for discount in ([_TRIAL_DISCOUNT] * trials + [0.0] * _MOST_ROUNDS) * bool(self.most):
            before = self.terms
            self.terms = self.effects.improved(fit.model, before, self.most, discount)
            if not np.array_equal(before, self.terms):
                fit = self._fit(spectrum)
            elif not discount:
                break
        return fit

    def _warnings(self, fit: Fit) -> list[str]:
        model, data = fit.model, self.data
        name = data.description.trait if data.description else "the trait"
        warnings = self.family.misfits(name, data.response) * (self.settings.transform != "auto")
        residuals = model.fit(model.whitened(self.effects.columns(self.terms)))[1]
        freedom = len(residuals) - len(model.basis) - len(self.terms)
        spread = residuals @ residuals * model.precision / freedom
        if data.family == "poisson" and spread > max(_OVERDISPERSED, 1 + 6 / freedom**0.5):
            warnings.append(
                f"Beside their main effects, the counts vary {spread:.1f} times as much as "
                "Poisson counts would. That gives false trees. Use --family negative-binomial"
            )
        if data.groups and model.spectrum.roughness > _ROUGH:
            warnings.append(
                "There are too many groups to allow for all of them, so findings may look surer "
                "than they are. Give each line's mean, with its number of rows as --weights"
            )
        if (inflation := self.choice.inflation_left(model.scores(residuals))) > _INFLATED:
            warnings.append(
                "The background may not allow for all these relatives: a chi-square is about "
                f"{inflation:.1f} times too large. Unless strong epistasis causes that, it gives "
                "false findings. Name the families with --groups, or if there are thousands, keep "
                "one member of each"
            )
        if data.left_out.best_odds > 1:
            warnings.append(
                "Some markers that may have an effect did not fit into the working set. Raise "
                "--working-set"
            )
        return warnings

    def _parts(self, fit: Fit, main_fit: Fit, axes: int) -> ModelParts:
        data, settings, choice = self.data, self.settings, self.choice
        judged, why_none = "all" if len(main_fit.model.spectrum.values) else "interactions", ""
        weights = dict(zip((got.name for got in choice.components), self.weights, strict=True))
        if not len(fit.model.spectrum.values):
            if choice.is_automatic:
                why_none = "the markers show no relatives or structure"
                why_none += " that a background could hold" * (choice.distant.inflation > 1)
            why_none = "the trait shows none beside its main effects" if weights else why_none
            judged, weights = "none", {}
        is_learnt = self.intervals is not None and self.intervals.is_learnt
        return ModelParts(
            [self.scale],
            background=judged,
            why_no_background=why_none,
            additive_terms=len(data.additive.leaves) * (settings.additive == "auto"),
            drawn_leaf_values=len(data.uncertain.leaves) * (settings.imputation == "draw"),
            version=MODEL_VERSION,
            markers_left_out=data.left_out.markers,
            odds_left_out=data.left_out.best_odds,
            knots=self.intervals.knots.tolist() if self.intervals and is_learnt else [],
            contexts=contexts_of(data, axes) if settings.products == "auto" else [],
            components={name: round(weight, 2) for name, weight in weights.items()},
            inflation_by_structure=round(choice.inflation, 2),
            structure_axes=len(choice.structure.values) if choice.spares_main_effects else None,
        )

    def run(self) -> Pilot:
        """Fit the main effects first, since they change how large the background looks."""
        choice = self.choice
        fit = main_fit = self._select(choice.for_main_effects(self.weights))
        if len(self.weights) > 1:
            columns = self.effects.columns(self.terms)
            self.weights = component_weights(choice.components, fit.model, columns)
            fit = main_fit = self._fit(choice.for_main_effects(self.weights))
        if choice.spares_main_effects:
            fit = self._fit(choice.whole(self.weights))
            fit = fit if len(fit.model.spectrum.values) else main_fit
        start = self.fitter.state if isinstance(self.fitter, LatentFitter) else None
        fits = self.terms, fit, main_fit, self.intervals, start
        ancestry = choice.structure.vectors[:_ANCESTRY_AXES] / choice.roots
        return Pilot(
            self._parts(fit, main_fit, len(ancestry)), *fits, ancestry, self._warnings(fit)
        )
