"""The test of a column that was fixed beforehand, in a sample that did not choose it.

The sampler's pilot learns the new trait's shape, background and main effects. A score test then
asks what the column adds to them.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.model.background.markers import MarkerCounts
from gmjmcmc.model.pilot.fitting import Pilot, PilotFitter
from gmjmcmc.model.pilot.normal import NormalModel
from gmjmcmc.posterior.count_scale import COUNTS, prefers_counts
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.stand_ins import Match
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.working import WorkingTrait
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings

_CONTROL_PAIRS = 400  # their mean chi-square then has a standard error of 7%
_LINKED = 4.0  # standard errors of a correlation, beyond which two markers count as linked


class Test(NamedTuple):
    """A coefficient, its standard error, and the z of its score test. All are NaN or none is."""

    effect: float
    error: float
    z: float


def _beside(columns: FloatArray, others: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Give the residuals of columns beside others, all as [column, row], and the leverages."""
    values, vectors = np.linalg.eigh(others @ others.T)
    kept = values > 1e-9 * values.max(initial=0)
    span = (vectors[:, kept] / np.sqrt(values[kept])).T @ others
    return columns - columns @ span.T @ span, (span**2).sum(axis=0)


def _regression(
    model: NormalModel, trait: FloatArray, column: FloatArray, others: Sequence[FloatArray]
) -> Test:
    """Test a column beside others, by generalised least squares under a model's background.

    With x and r for the whitened residuals of the column and the trait, and h for the leverages,
    z = sum(x r) / sqrt(sum(x^2 r^2 / (1 - h))). So each row has its own variance, since unequal
    ones easily pass for an interaction. That sum is never taken as less than under equal variances:
    a rare genotype without any case would seem to have none.
    """
    whitened = model.whitened(np.array([column, trait, *others]))
    (column, residuals), leverages = _beside(whitened[:2], whitened[2:])
    if (squares := column @ column) <= 1e-9 * max(whitened[0] @ whitened[0], 1):
        return Test(math.nan, math.nan, math.nan)
    score, weights = column @ residuals, column**2 / np.maximum(1 - leverages, 1e-3)

    def spread(errors: FloatArray) -> float:
        pooled = squares * (errors @ errors) / (1 - leverages).sum()
        return math.sqrt(max(weights @ errors**2, pooled) + 1e-300)

    error = spread(residuals - score / squares * column) / squares
    return Test(score / squares, error, score / spread(residuals))


def _inflation(data: Dataset, model: NormalModel, signals: FloatArray) -> float:
    """Give the mean chi-square of the products of random pairs of markers, or 1 if that is less.

    Relatives share more than an additive kinship says, and that inflates the test of any product.
    So it is divided out, as in genomic control (Devlin and Roeder 1999).
    """
    markers, random = MarkerCounts(data), np.random.default_rng(0)
    chosen = random.integers(len(markers.leaves), size=(2, _CONTROL_PAIRS))
    first, second = (markers.counts(got).astype(float) for got in chosen)
    known = model.whitened(np.vstack([model.trait, signals]))
    residuals = _beside(known[:1], known[1:])[0][0] if len(signals) else known[0]
    chi_squares = []
    for columns in np.stack([model.whitened(got) for got in (first * second, first, second)], 1):
        (product, left), _ = _beside(np.array([columns[0], residuals]), columns[1:])
        if product @ product > 1e-6:
            chi_squares.append((product @ left) ** 2 / (product @ product) / left.var())
    return max(float(np.mean(chi_squares or 1.0)), 1.0)


def fitted_directions(record: FitRecord, subjects: Sequence[Subject]) -> list[float]:
    """Give the sign that each subject's test has in the fitted rows, on the model's scale."""
    training = record.training
    numbers = {number for subject in subjects for number in subject.contrasts}
    values = {got: record.contrast_values(got) for got in sorted(numbers)}
    columns = {subject: subject.column(values.__getitem__) for subject in subjects}
    working = WorkingTrait(record).beside(np.array(list(columns.values())))
    model, signs = NormalModel.plain(training.covariates, training.outcome.weights), []
    for subject, column in columns.items():
        others = [values[got] for got in subject.contrasts] * (subject.kind != "region")
        others += [
            columns[other]
            for other in subjects
            if other.kind == "region" and not other.leads & subject.leads
        ]
        z = _regression(model, working.values - working.offsets, column, others).z
        signs.append(float(np.sign(z)))
    return signs


def _piloted(data: Dataset, settings: Settings) -> tuple[Pilot, FloatArray]:
    """Run the pilot, and give its fit and the main effects that it chose, as [term, row]."""
    pilot = (fitter := PilotFitter(data, settings)).run()
    return pilot, fitter.effects.columns(pilot.terms)


class NewSample:
    """A new sample with the pilot's fit. ``matches`` has each subject's contrasts in its rows."""

    def __init__(
        self, data: Dataset, settings: Settings, matches: Mapping[Subject, Sequence[Match]]
    ) -> None:
        compile_kernels()
        self.pilot, self.signals = _piloted(data, settings)
        if prefers_counts(data, self.pilot, self.signals):
            data = dataclasses.replace(data, family=COUNTS)
            settings = dataclasses.replace(settings, family=COUNTS)
            self.pilot, self.signals = _piloted(data, settings)
        self.data, self.matches, self.family = data, matches, family_named(data.family)
        self.columns, self.inflation = {}, 1.0
        if self.pilot.parts.inflation_by_structure > 1:
            self.inflation = _inflation(data, self.pilot.fit.model, self.signals)
        for subject, found in matches.items():
            values = {at: got.values for at, got in zip(subject.contrasts, found, strict=True)}
            self.columns[subject] = subject.column(values.__getitem__)

    def _others(self, subject: Subject, kind: str) -> list[FloatArray]:
        """List the columns of one kind of finding, except at the subject's own loci."""
        return [
            column
            for other, column in self.columns.items()
            if other.kind == kind
            and (other.leads != subject.leads if other.rule else not other.leads & subject.leads)
        ]

    def _elsewhere(self, subject: Subject) -> list[FloatArray]:
        """List the main effects that cannot stand for those of the subject's own loci."""
        own = [match.values for match in self.matches[subject]]
        correlations = np.atleast_2d(np.corrcoef(np.vstack([own, self.signals])))
        likeness = np.abs(correlations[: len(own), len(own) :])
        is_apart = likeness.max(axis=0) < min(_LINKED / self.data.bits.rows**0.5, 0.5)
        return [*self._others(subject, "region"), *self.signals[is_apart]]

    def _effect(self, subject: Subject, model: NormalModel, others: list[FloatArray]) -> Test:
        """Measure the effect as the tables do: in the trait's own units, unless it is censored."""
        if subject.rule:
            others = self._elsewhere(subject) + self._others(subject, "rule")
        trait = model.trait if self.family.is_censored else self.data.response
        if not (self.family.has_scales or self.family.is_censored):
            model = NormalModel.plain(self.data.covariates, self.data.outcome.weights)
        return _regression(model, trait, self.columns[subject], others)

    def test(self, subject: Subject) -> Test:
        """Test a region beside the other loci, and any other subject beside all main effects.

        As in the fit, only the latter meets the whole background.
        """
        if subject.kind == "region":
            model, others = self.pilot.main_fit.model, self._elsewhere(subject)
        else:
            own = [column for match in self.matches[subject] for column in match.main_effects]
            model = self.pilot.fit.model
            others = [*own, *self._others(subject, "region"), *self.signals]
        test = _regression(model, model.trait, self.columns[subject], others)
        if math.isnan(test.z):
            return test
        z = test.z if subject.kind == "region" else test.z / self.inflation**0.5
        return self._effect(subject, model, others)._replace(z=z)
