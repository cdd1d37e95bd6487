"""The test of a result's findings in an independent sample.

The fit fixes one column for each finding. The sampler's pilot then learns the new trait's shape,
background and main effects, and a score test asks what that column adds to them.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.threads import one_thread
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.traits import read_trait
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.formats.calls import Request
from gmjmcmc.model.background.spectrum import Spectrum
from gmjmcmc.model.pilot.fitting import PilotFitter
from gmjmcmc.model.pilot.normal import NormalModel, weighted_basis
from gmjmcmc.posterior.overlap import fitted_rows
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.stand_ins import Match, SharedMarkers, StandIns
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.tables import Z_95, Table
from gmjmcmc.posterior.working import WorkingTrait
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import FILE_OPTIONS, Reading

Finding = tuple[Subject, dict[str, Any]]  # with its row of the regions or the rules
_COLUMNS: dict[str, Any] = {
    "expression": "", "kind": "", "probability": math.nan, "p_value": math.nan,
    "same_direction": None, "effect": math.nan, "effect_lower": math.nan,
    "effect_upper": math.nan, "effect_in_fit": math.nan, "rows": 0, "settled": False,
    "stand_ins": "", "note": "",
}  # fmt: skip
_LEAST_ROWS = 20  # the p-value is a normal approximation
_LINKED = 4.0  # standard errors of a correlation


def _beside(columns: FloatArray, others: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Give the residuals of columns beside others, all as [column, row], and the rows' leverages."""
    values, vectors = np.linalg.eigh(others @ others.T)
    kept = values > 1e-9 * values.max(initial=0)
    span = (vectors[:, kept] / np.sqrt(values[kept])).T @ others
    return columns - columns @ span.T @ span, (span**2).sum(axis=0)


def _regression(
    model: NormalModel, trait: FloatArray, column: FloatArray, others: Sequence[FloatArray]
) -> tuple[float, float, float]:
    """Give a column's coefficient beside others, its error, and the z of its score test.

    Each row has its own variance, since an interaction is easily mimicked by unequal ones.
    """
    whitened = model.whitened(np.array([column, trait, *others]))
    (column, residuals), leverages = _beside(whitened[:2], whitened[2:])
    if (squares := column @ column) <= 1e-9 * max(whitened[0] @ whitened[0], 1):
        return math.nan, math.nan, math.nan
    score, weights = column @ residuals, column**2 / np.maximum(1 - leverages, 1e-3)
    error = math.sqrt(weights @ (residuals - score / squares * column) ** 2) / squares
    return score / squares, error, score / math.sqrt(weights @ residuals**2 + 1e-300)


def _plain_model(covariates: FloatArray, weights: FloatArray) -> NormalModel:
    basis = weighted_basis(covariates, weights)
    return NormalModel(0.0 * weights, weights, basis, Spectrum.none(len(weights)), 0.0, 1.0)


def _directions(record: FitRecord, subjects: Sequence[Subject]) -> list[float]:
    """Give the sign of each tested column in the fitted rows, on the model's scale."""
    training, rows = record.training, record.training.rows
    numbers = {number for subject in subjects for number in subject.contrasts}
    values = {got: record.contrasts.values(got, rows, rows) for got in sorted(numbers)}
    columns = [subject.column(values.__getitem__) for subject in subjects]
    working = WorkingTrait(record).beside(np.array(columns))
    model, signs = _plain_model(training.covariates, training.outcome.weights), []
    for subject, column in zip(subjects, columns, strict=True):
        others = [values[got] for got in subject.contrasts] * (subject.kind != "region")
        others += [
            got
            for other, got in zip(subjects, columns, strict=True)
            if other.kind == "region" and not other.leads & subject.leads
        ]
        signs.append(np.sign(_regression(model, working.values - working.offsets, column, others)[0]))
    return signs


class _Sample:
    """The new rows, with the pilot's fit and the main effects of the regions that were found."""

    def __init__(self, data: Dataset, settings: Settings, regions: dict[int, Match]) -> None:
        compile_kernels()
        self.data, self.regions, fitter = data, regions, PilotFitter(data, settings)
        self.pilot, self.family = fitter.run(), family_named(data.family)
        self.signals = fitter.effects.columns(self.pilot.terms)

    def _elsewhere(self, subject: Subject, matches: Sequence[Match]) -> list[FloatArray]:
        """List the main effects that cannot stand for those of the subject's own loci."""
        others = [got.values for lead, got in self.regions.items() if lead not in subject.leads]
        for signal in self.signals:
            likeness = max(abs(np.corrcoef(signal, got.values)[0, 1]) for got in matches)
            others += [signal] * bool(likeness < min(_LINKED / len(signal) ** 0.5, 0.5))
        return others

    def test(self, subject: Subject, matches: Sequence[Match]) -> tuple[float, float, float]:
        """Give the effect in the trait's own units, its error, and the z on the model's scale."""
        values = {at: got.values for at, got in zip(subject.contrasts, matches, strict=True)}
        column, elsewhere = subject.column(values.__getitem__), self._elsewhere(subject, matches)
        model, others = self.pilot.main_fit.model, elsewhere
        if subject.kind != "region":
            own = [column for match in matches for column in match.main_effects]
            found = [got.values for got in self.regions.values()]
            model, others = self.pilot.fit.model, [*own, *found, *self.signals]
        z = _regression(model, model.trait, column, others)[2]
        trait = model.trait if self.family.is_censored else self.data.response
        if not (self.family.has_scales or self.family.is_censored):
            model = _plain_model(self.data.covariates, self.data.outcome.weights)
        effect, error, _ = _regression(model, trait, column, elsewhere if subject.rule else others)
        return effect, error, z


def _settings(record: FitRecord, notes: Notes) -> Settings:
    """Keep the fit's family, scale and background. Other searches get the sampler's defaults."""
    fitted = record.settings
    if not fitted.samples:
        return Settings(family=fitted.family)
    if fitted.kinship_file:
        notes.warn("Relatives are allowed for by the new sample's markers, not by the fit's kinship")
    kinship = "auto" if fitted.kinship_file else fitted.kinship
    return Settings(family=fitted.family, transform=fitted.transform, kinship=kinship)


def _coded(record: FitRecord, data: Any, trait: str, given: Reading) -> CodedFile:
    stored = Reading.picked_from(record.description.reading)
    own = {name: getattr(given, name) for name in FILE_OPTIONS}
    own |= {name: own[name] or getattr(stored, name) for name in ("missing", "genotypes")}
    reading = dataclasses.replace(stored, **own, exclude=(), markers=None, region=())
    coded = CodedFile(data, reading, Request([trait], is_for_sampler=True))
    if len(coded.traits) > 1:
        raise InputError(f"{coded.name}: {trait!r} matches several columns. Name one with --trait.")
    return coded


def _tested(sample: _Sample, subject: Subject, matches: list[Match], sign: float) -> dict[str, Any]:
    effect, error, z = sample.test(subject, matches)
    if math.isnan(z):
        return {"note": "the new genotypes cannot tell it from other effects"}
    row = {"p_value": math.erfc(abs(z) / 2**0.5), "rows": sample.data.bits.rows}
    row |= {"effect": effect, "effect_lower": effect - Z_95 * error}
    row |= {"effect_upper": effect + Z_95 * error}
    if not all(match.is_phased for match in matches):
        return row | {"note": "the alleles could not be matched, so the sign is arbitrary"}
    return row | {"same_direction": None if math.isnan(sign) else bool(z * sign > 0)}


def _test_all(
    stand_ins: StandIns, subjects: Sequence[Subject], settings: Settings, notes: Notes
) -> list[dict[str, Any]]:
    record, data, rows = stand_ins.record, stand_ins.data, []
    regions = {
        min(subject.leads): match
        for subject in subjects
        if subject.kind == "region" and (match := stand_ins.match(subject.contrasts[0]))
    }
    sizes = data.bits.rows, data.bits.columns, data.covariates.shape[1]
    sample = _Sample(data, settings.resolved(data.family, *sizes), regions)
    for text in sample.pilot.warnings:
        notes.warn(text)
    for subject, sign in zip(subjects, _directions(record, subjects), strict=True):
        names = [record.leaves.marker[record.contrasts.homes[got]] for got in subject.contrasts]
        found = list(zip(names, map(stand_ins.match, subject.contrasts), strict=True))
        if absent := [name for name, match in found if not match]:
            rows.append({"note": f"no marker at or near {', '.join(absent)}"})
            continue
        used = [f"{got.marker} for {name}" for name, got in found if got and got.marker != name]
        matches = [match for _, match in found if match]
        rows.append(_tested(sample, subject, matches, sign) | {"stand_ins": ", ".join(used)})
    if all(row.get("note", "").startswith("no marker") for row in rows):
        raise InputError(
            f"{data.description.source}: has {rows[0]['note']}, or at any other finding. Name "
            "the markers as in the fitted data, or give a map of the same assembly with --map."
        )
    return rows


def _outcomes(
    record: FitRecord, subjects: Sequence[Subject], data: Any, trait: str, given: Reading
) -> tuple[list[dict[str, Any]], list[str]]:
    coded, notes = _coded(record, data, trait, given), Notes()
    settings, column = _settings(record, notes), coded.traits[0]
    shared = SharedMarkers(record, data, given, coded.markers.leaves, coded.markers.position_unit)
    values = read_trait(column, settings.family, coded.reading, Notes()).values
    is_usable = coded.has_calls & ~np.isnan(values)
    if (is_old := fitted_rows(shared, values) & is_usable).any():
        notes.warn(
            f"{coded.name}: {is_old.sum():,} of its {counted(int(is_usable.sum()), 'individual')} "
            "were in the fit, by their genotypes. They are no independent evidence, and are left out"
        )
    coded.has_calls &= ~is_old
    if is_old.any() and (is_usable & ~is_old).sum() < _LEAST_ROWS:
        return [{"note": "too few new individuals"}] * len(subjects), notes.sentences(warnings=True)
    dataset = coded.dataset(column, settings.family, is_last=True)
    if dataset.description.checksum == record.description.checksum:
        notes.warn(f"{coded.name}: its individuals were in the fit, so nothing can be tested")
        return [{"note": "too few new individuals"}] * len(subjects), notes.sentences(warnings=True)
    if (theirs := dataset.description.classes) != (ours := record.description.classes):
        notes.warn(f"The directions assume that {theirs[-1]} here means {ours[-1]} in the fit")
    rows = _test_all(StandIns(shared, dataset, coded.used_rows), subjects, settings, notes)
    read = shared.rows.warnings() if shared.leaves else []
    warnings = [*notes.sentences(warnings=True), *dataset.description.warnings, *read]
    return rows, list(dict.fromkeys(warnings))


def replication_table(
    record: FitRecord, findings: Sequence[Finding], data: Any, trait: str | None, given: Reading
) -> tuple[Table, list[str]]:
    """Give one row for each finding, and the warnings about the new sample."""
    subjects, name = [subject for subject, _ in findings], trait or record.description.trait
    with one_thread():
        if findings:
            outcomes, warnings = _outcomes(record, subjects, data, name, given)
        else:  # a wrong file or trait is still refused
            outcomes, warnings = [], _coded(record, data, name, given).notes.sentences(warnings=True)
    rows = [
        {key: row[key] for key in ("expression", "probability", "settled")}
        | {"kind": subject.kind, "effect_in_fit": row["effect"]}
        | outcome
        for (subject, row), outcome in zip(findings, outcomes, strict=True)
    ]
    return {
        key: np.array(
            [row.get(key, blank) for row in rows],
            object if blank in ("", None) else type(blank),
        )
        for key, blank in _COLUMNS.items()
    }, warnings
