"""New rows, coded as the fitted data was."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.adjustments import DIRECTION, SEX, adjustment
from gmjmcmc.dataset.covariates import covariate_design
from gmjmcmc.dataset.dataset import Description, LeafTable
from gmjmcmc.dataset.exposures import exposure_values
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import UNKNOWN, GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, find_name
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.genotypes.complete import fill_from_map
from gmjmcmc.genotypes.cross import remove_impossible_calls
from gmjmcmc.genotypes.impute import Breeding, can_use_map
from gmjmcmc.genotypes.sex import Sexes, find_sexes
from gmjmcmc.settings.reading import FILE_OPTIONS, Reading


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


class NewRows:
    """Markers are matched by name. Those of the needed leaves must be there, the wished may be."""

    def __init__(
        self,
        data: Any,
        given: Reading,
        fitted: Description,
        table: LeafTable,
        needed: Sequence[int],
        wished: Sequence[int] = (),
    ) -> None:
        stored, self.fitted, self.table = Reading.picked_from(fitted.reading), fitted, table
        own = {name: getattr(given, name) for name in FILE_OPTIONS}
        own["missing"] = given.missing or stored.missing
        own["genotypes"] = given.genotypes or stored.genotypes
        self.reading = dataclasses.replace(
            stored, **own, exclude=(), include=(), markers=None, region=(), event=None, weights=None
        )
        genetic = [leaf for leaf in needed if table.marker[leaf] not in fitted.exposures]
        wanted = dict.fromkeys(table.marker[leaf] for leaf in [*genetic, *wished])
        request = Request(markers=list(wanted))
        self.source, self.notes = load_source(data, self.reading, request), request.notes
        names, self.ids = (
            self.source.markers.names,
            row_ids(self.source.columns, self.reading.id_column),
        )
        self._places = {name.casefold(): place for place, name in enumerate(names)}
        self._places |= {name: place for place, name in enumerate(names)}
        if absent := list(
            dict.fromkeys(table.marker[leaf] for leaf in genetic if not self.has(leaf))
        ):
            raise InputError(
                f"{self.source.name}: lacks {counted(len(absent), 'marker')} that the models use: "
                f"{listed(absent)}. Add them, under the names that they had in the fitted data."
            )
        self._guessed: dict[int, int] = {}
        self._impute()

    def _impute(self) -> None:
        markers, reading = self.source.markers, self.reading
        breeding = Breeding(reading.cross or "none", reading.ail_generations or 2)
        self.sexes = find_sexes(self.source, reading, self.notes)
        remove_impossible_calls(markers, self.sexes, breeding.kind, self.notes)
        if can_use_map(markers, breeding.kind, self.sexes):
            fill_from_map(markers, breeding, self.sexes, reading, self.notes)

    def _marker(self, leaf: int) -> int:
        name = self.table.marker[leaf]
        return self._places.get(name, self._places.get(name.casefold(), -1))

    def has(self, leaf: int) -> bool:
        """Whether the leaf's marker is there."""
        return self._marker(leaf) >= 0

    def column(self, name: str, noun: str) -> TextColumn:
        """Or an InputError."""
        names = [column.name for column in self.source.columns]
        return self.source.columns[find_name(name, names, self.source.name, noun)]

    def leaf(self, leaf: int) -> NDArray[np.bool_]:
        """Its column."""
        name = self.table.marker[leaf]
        if name in self.fitted.exposures:
            described = self.fitted.covariates[self.fitted.exposures.index(name)]
            true = self.table.true_genotypes[leaf]
            return exposure_values(self.column(name, "exposure"), described, true, self.reading)
        values, self._guessed[leaf] = _code_leaf(self.source, self._marker(leaf), self.table, leaf)
        return values

    def covariates(self) -> NDArray[np.float64]:
        """NaN where one is missing."""
        return _covariates(self.source, self.fitted, self.sexes, self.reading, self.notes)

    def warnings(self) -> list[str]:
        """About all that has been read so far."""
        guessed = sum(self._guessed.values())
        text = f"{counted(guessed, 'missing value')} of leaves got the fitted data's commonest"
        return self.notes.sentences(warnings=True) + [text] * bool(guessed)
