"""The replication of a result's findings in an independent sample, with one test for each."""

import dataclasses
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.threads import one_thread
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.traits import read_trait
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Request
from gmjmcmc.posterior.findings import Finding, Row, findings_of
from gmjmcmc.posterior.overlap import fitted_rows
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.score_test import NewSample, Test, fitted_directions
from gmjmcmc.posterior.stand_ins import Match, SharedMarkers, StandIns
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.tables import Z_95, Table
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading, file_reading

LEVEL = 0.05  # a finding is replicated if its p-value is below this, in the fit's direction
_LEAST_ROWS = 20  # since the p-value is a normal approximation
# The table's columns, each with its value for a finding that could not be tested.
_COLUMNS: dict[str, Any] = {
    "expression": "", "kind": "", "probability": math.nan, "p_value": math.nan,
    "replicated": None, "same_direction": None, "effect": math.nan, "effect_lower": math.nan,
    "effect_upper": math.nan, "effect_in_fit": math.nan, "rows": 0, "settled": False,
    "chromosome": "", "stand_ins": "", "note": "",
}  # fmt: skip


def _coded(record: FitRecord, data: Any, trait: str, given: Reading) -> CodedFile:
    """Read all markers of the new file, with the covariates and other roles of the fit."""
    stored = Reading.picked_from(record.description.reading)
    reading = stored.for_new_file(given)
    coded = CodedFile(data, reading, Request([trait], is_for_sampler=True))
    if excluded := tuple(sorted(set(stored.exclude) & set(coded.markers.leaves.marker))):
        reading = dataclasses.replace(reading, exclude=excluded)
        coded = CodedFile(data, reading, Request([trait], is_for_sampler=True))
    if len(coded.traits) > 1:
        raise InputError(f"{coded.name}: {trait!r} matches several columns. Name one with --trait.")
    return coded


def _new_rows(coded: CodedFile, shared: SharedMarkers, notes: Notes) -> Dataset | None:
    """Give the data set of the individuals who were not in the fit, if there are enough."""
    fitted, family = shared.record.description, shared.record.settings.family
    column = coded.traits[0]
    values = read_trait(column, family, coded.reading, Notes()).values
    is_usable = coded.has_calls & ~np.isnan(values)
    is_old, can_tell = fitted_rows(shared, values)
    if not can_tell:
        notes.warn(
            f"{coded.name}: shares too few markers with the fit to tell whether it has the same "
            "individuals. The p-values hold only if it has none of them"
        )
    if (is_old := is_old & is_usable).any():
        notes.warn(
            f"{coded.name}: {is_old.sum():,} of its {counted(int(is_usable.sum()), 'individual')} "
            "were in the fit, by their genotypes. They are not independent, and are left out"
        )
    coded.has_calls &= ~is_old
    if (is_usable & ~is_old).sum() < _LEAST_ROWS:
        notes.warn(f"{coded.name}: a test needs at least {_LEAST_ROWS} new individuals")
        return None
    dataset = coded.dataset(column, family, is_last=True)
    if dataset.description.checksum == fitted.checksum:
        notes.warn(f"{coded.name}: its individuals were in the fit, so nothing can be tested")
        return None
    if (classes := dataset.description.classes) != fitted.classes:
        notes.warn(
            f"The directions assume that {classes[-1]} means {fitted.classes[-1]} in the fit"
        )
    for text in dataset.description.warnings:
        notes.warn(text)
    return dataset


def _settings(record: FitRecord, data: Dataset, notes: Notes) -> Settings:
    """Keep the fit's family, scale and background. Other searches get the sampler's defaults."""
    fitted, kept = record.settings, dict[str, Any]()
    if fitted.samples:
        kept = {"transform": fitted.transform, "kinship": fitted.kinship}
    if fitted.kinship_file:
        kept["kinship"] = "auto"
        notes.warn("Relatives are allowed for by the new markers, and not by the fit's kinship")
    sizes = data.bits.rows, data.bits.columns, data.covariates.shape[1]
    return Settings(family=fitted.family, **kept).resolved(data.family, *sizes)


def _outcome(test: Test, direction: float, matches: Sequence[Match]) -> Row:
    """Fill a finding's cells, from its test and from the sign that the test had in the fit."""
    if math.isnan(test.z):
        return {"note": "the new genotypes cannot tell it from other effects"}
    row: Row = {"p_value": max(math.erfc(abs(test.z) / 2**0.5), sys.float_info.min)}
    if not all(match.is_phased for match in matches):
        return row | {"note": "the alleles could not be matched, so it has no direction"}
    agrees = None if math.isnan(direction) else bool(test.z * direction > 0)
    return row | {
        "replicated": agrees and row["p_value"] < LEVEL,
        "same_direction": agrees,
        "effect": test.effect,
        "effect_lower": test.effect - Z_95 * test.error,
        "effect_upper": test.effect + Z_95 * test.error,
    }


def _test_all(stand_ins: StandIns, subjects: Sequence[Subject], notes: Notes) -> list[Row]:
    """Test each subject whose markers the new rows have, or can stand in for."""
    record, data = stand_ins.record, stand_ins.data
    rows, matches = dict[Subject, Row](), dict[Subject, list[Match]]()
    for subject in subjects:
        names = [record.leaves.marker[record.contrasts.homes[got]] for got in subject.contrasts]
        found = list(zip(names, map(stand_ins.match, subject.contrasts), strict=True))
        if absent := [name for name, match in found if not match]:
            rows[subject] = {"note": f"no marker at or near {', '.join(absent)}"}
            continue
        used = [f"{got.marker} for {name}" for name, got in found if got and got.marker != name]
        rows[subject] = {"stand_ins": ", ".join(used), "rows": data.bits.rows}
        matches[subject] = [match for _, match in found if match]
    if not matches:
        raise InputError(
            f"{data.description.source}: has {rows[subjects[0]]['note']}, or any other finding. "
            "Name the markers as in the fitted data, or give a map of the same assembly with --map."
        )
    markers = {match.marker for found in matches.values() for match in found}
    notes.warn(
        "The rarer allele of the fit is the commoner one here. Check that the strand and the "
        "counted allele are the same, or the directions are reversed, at",
        [name for name in stand_ins.shared.flipped() if name in markers],
    )
    sample = NewSample(data, _settings(record, data, notes), matches)
    if sample.data.family != data.family:
        notes.warn("The new trait looks like counts, so it is tested on the log of its mean")
    for text in sample.pilot.warnings:
        notes.warn(text)
    for subject, direction in zip(matches, fitted_directions(record, list(matches)), strict=True):
        rows[subject] |= _outcome(sample.test(subject), direction, matches[subject])
    return list(rows.values())


def _table(findings: Sequence[Finding], outcomes: Sequence[Row]) -> Table:
    rows = [
        {key: found.row[key] for key in ("expression", "probability", "settled", "chromosome")}
        | {"kind": found.kind, "effect_in_fit": found.row["effect"]}
        | outcome
        for found, outcome in zip(findings, outcomes, strict=True)
    ]
    types = {key: object if got in ("", None) else type(got) for key, got in _COLUMNS.items()}
    return {
        key: np.array([row.get(key, blank) for row in rows], types[key])
        for key, blank in _COLUMNS.items()
    }


def replicate(
    posterior: Posterior,
    data: Any,
    trait: str | None,
    min_probability: float | None,
    options: dict[str, Any],
) -> tuple[Table, list[str]]:
    """Give one row for each finding, and the warnings about the new sample.

    The trait's column has its name in the fit, unless another is given.
    """
    record, reading, notes = posterior.record, file_reading(options, "a replication"), Notes()
    findings = findings_of(posterior, min_probability)
    coded = _coded(record, data, trait or record.description.trait, reading)
    shared = SharedMarkers(record, data, reading, coded.markers.leaves, coded.markers.position_unit)
    outcomes: list[Row] = [{"note": "too few new individuals"}] * len(findings)
    with one_thread():
        if findings and (dataset := _new_rows(coded, shared, notes)):
            stand_ins = StandIns(shared, dataset, coded.used_rows)
            outcomes = _test_all(stand_ins, [got.subject for got in findings], notes)
    return _table(findings, outcomes), notes.sentences(warnings=True)
