"""New rows, coded as the fitted data was."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.adjustments import DIRECTION, SEX, adjustment
from gmjmcmc.dataset.covariates import covariate_design
from gmjmcmc.dataset.dataset import Description, LeafTable
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import UNKNOWN, GenotypeFile, Request
from gmjmcmc.formats.cells.column import find_name
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.genotypes.complete import fill_from_map
from gmjmcmc.genotypes.cross import remove_impossible_calls
from gmjmcmc.genotypes.impute import Breeding, can_use_map
from gmjmcmc.genotypes.sex import Sexes, find_sexes
from gmjmcmc.settings.reading import FILE_OPTIONS, Reading


@dataclass
class NewRows:
    """The needed leaves by their number in the result, and the covariates."""

    leaves: dict[int, NDArray[np.bool_]]
    covariates: NDArray[np.float64]
    ids: list[str] | None
    notes: Notes


def _spellings(label: str) -> set[str]:
    """A heterozygote's alleles may come in either order, and one nucleotide is its homozygote."""
    if len(label) == 1 and label in "ACGT":
        return {label, 2 * label}
    if len(label) == 2:
        return {label, label[::-1], label[0] if label in ("AA", "CC", "GG", "TT") else label}
    return {label} - {""}


def _code_leaf(
    source: GenotypeFile, marker: int, table: LeafTable, leaf: int
) -> tuple[NDArray[np.bool_], int]:
    """The leaf's column, and the number of calls that did not decide it."""
    calls = source.markers.calls(np.array([marker]))[0]
    true, false = table.true_genotypes[leaf].split("\t"), table.false_genotypes[leaf].split("\t")
    true_bits = 0
    for genotype, label in enumerate(source.markers.labels[marker]):
        bit = 1 << genotype
        spellings = _spellings(label)
        if spellings & set(true):
            true_bits |= bit
        elif (
            not spellings & set(false) and not false[0].startswith("not ") and (calls == bit).any()
        ):
            raise InputError(
                f"{source.name}, data row {np.argmax(calls == bit) + 1}, marker "
                f"{table.marker[leaf]}: the genotype {label!r} was not in the fitted data, which "
                f"had {', '.join(sorted(true + false))}. Code the alleles as they were there."
            )
    undecided = (np.bitwise_count(calls) > 1) & (calls & ~np.uint8(true_bits) > 0)
    undecided &= (calls & true_bits > 0) | (calls == UNKNOWN)
    return np.where(undecided, table.commonest[leaf], calls & true_bits > 0), int(undecided.sum())


def _covariates(
    source: GenotypeFile, fitted: Description, sexes: Sexes, reading: Reading, notes: Notes
) -> NDArray[np.float64]:
    names = [column.name for column in source.columns]
    parts = [np.empty((source.markers.rows, 0))]
    for covariate in fitted.covariates:
        if covariate.name in (SEX, DIRECTION):
            parts.append(adjustment(covariate.name, sexes)[:, None])
            unknown = counted(int(np.isnan(sexes.maleness).sum()), "row")
            notes.warn(
                f"The prediction lies between the sexes for {unknown} without a sex",
                None if np.isnan(sexes.maleness).any() else [],
            )
            continue
        column = source.columns[find_name(covariate.name, names, source.name, "covariate")]
        parts.append(covariate_design(column, covariate, reading, notes))
    design = np.hstack(parts)
    if lacking := int(np.isnan(design).any(axis=1).sum()):
        notes.warn(f"No prediction for {counted(lacking, 'row')} without all covariates")
    return design


def code_new_rows(
    data: Any, given: Reading, fitted: Description, table: LeafTable, needed: Sequence[int]
) -> NewRows:
    """Markers are matched by name. Only those of the needed leaves must be present."""
    stored = Reading.picked_from(fitted.reading)
    own = {name: getattr(given, name) for name in FILE_OPTIONS}
    own["missing"] = given.missing or stored.missing
    own["genotypes"] = given.genotypes or stored.genotypes
    reading = dataclasses.replace(stored, **own, exclude=(), include=(), markers=None, region=())
    wanted = list(dict.fromkeys(table.marker[leaf] for leaf in needed))
    request = Request(markers=wanted)
    source, notes = load_source(data, reading, request), request.notes
    places = {name.casefold(): place for place, name in enumerate(source.markers.names)}
    places |= {name: place for place, name in enumerate(source.markers.names)}
    if absent := [name for name in wanted if name not in places and name.casefold() not in places]:
        raise InputError(
            f"{source.name}: lacks {counted(len(absent), 'marker')} that the models use: "
            f"{listed(absent)}. Add them, under the names that they had in the fitted data."
        )
    breeding, sexes = (
        Breeding(reading.cross or "none", reading.ail_generations or 2),
        find_sexes(source, reading, notes),
    )
    remove_impossible_calls(source.markers, sexes, breeding.kind, notes)
    if can_use_map(source.markers, breeding.kind, sexes):
        fill_from_map(source.markers, breeding, sexes, reading, notes)
    leaves, undecided = {}, 0
    for leaf in needed:
        name = table.marker[leaf]
        marker = places[name if name in places else name.casefold()]
        leaves[leaf], guessed = _code_leaf(source, marker, table, leaf)
        undecided += guessed
    if undecided:
        notes.warn(
            f"{counted(undecided, 'missing value')} of leaves got the fitted data's commonest"
        )
    ids = row_ids(source.columns, reading.id_column)
    return NewRows(
        leaves,
        _covariates(source, fitted, sexes, reading, notes),
        ids.texts() if ids else None,
        notes,
    )
