"""Coding the markers and covariates of new rows in the same way as those of the fitted data."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.adjustments import DIRECTION, SEX, adjustment
from gmjmcmc.dataset.covariates import covariate_design
from gmjmcmc.dataset.dataset import STEPS_PER_COPY, Description, LeafTable
from gmjmcmc.dataset.exposures import exposure_values
from gmjmcmc.dataset.flips import has_flipped
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import UNKNOWN, GenotypeFile, Request, chromosome_name
from gmjmcmc.formats.cells.column import TextColumn, find_column
from gmjmcmc.formats.dosages import NO_DOSAGE
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.formats.unread import UnreadMarkers, evenly_spaced
from gmjmcmc.genotypes.complete import fill_from_map
from gmjmcmc.genotypes.cross import remove_impossible_calls
from gmjmcmc.genotypes.impute import Breeding, can_use_map
from gmjmcmc.genotypes.sex import find_sexes
from gmjmcmc.settings.reading import Reading

_MOST_CALLS = 2_000_000_000  # of a larger file, only the markers that a prediction needs are read
_SPACED, _FLANKS = 1000, 20


def _spellings(label: str) -> set[str]:
    """Give a genotype's equivalent spellings, such as AG and GA, or A and AA."""
    if len(label) == 1 and label in "ACGT":
        return {label, 2 * label}
    if len(label) == 2:
        return {label, label[::-1], label[0] if label in ("AA", "CC", "GG", "TT") else label}
    return {label} - {""}


def _marker_key(name: str) -> str:
    """Spell a name without letter case, and a place such as chr1:500 without its prefix."""
    chromosome, colon, rest = name.partition(":")
    return (chromosome_name(chromosome) + colon + rest if colon else name).casefold()


def _places_to_read(names: Sequence[str], wanted: Iterable[str], cross: str) -> IntArray:
    """List the wanted markers, spaced ones that show the sexes, and in a cross their flanks."""
    keys, reach = set(map(_marker_key, wanted)), _FLANKS * (cross != "none")
    named = np.flatnonzero([_marker_key(name) in keys for name in names])
    near = (named[:, None] + np.arange(-reach, reach + 1)).clip(0, len(names) - 1)
    return np.union1d(near, evenly_spaced(len(names), _SPACED))


def _unknown_genotype(
    source: GenotypeFile, marker: int, genotype: int, fitted: Sequence[str]
) -> InputError:
    markers = source.markers
    row = np.argmax(markers.calls_of(marker) == 1 << genotype)
    return InputError(
        f"{source.name}, data row {row + 1}, marker {markers.names[marker]}: the genotype "
        f"{markers.labels[marker][genotype]!r} was not in the fitted data, which had "
        f"{', '.join(sorted(fitted))}. Code the alleles as they were there."
    )


def _copies(source: GenotypeFile, marker: int, fitted: Sequence[str]) -> FloatArray:
    """Count the allele of the last of three fitted genotypes. NaN is a missing or partial call."""
    steps, meanings = source.markers.steps(np.array([marker]))[0], np.full(3, np.nan)
    for genotype, label in enumerate(source.markers.labels[marker]):
        known = [copies for copies, got in enumerate(fitted) if got in _spellings(label)]
        if known:
            meanings[genotype] = known[0]
        elif (source.markers.calls_of(marker) == 1 << genotype).any():
            raise _unknown_genotype(source, marker, genotype, fitted)
    copies = np.interp(steps / STEPS_PER_COPY, range(3), meanings)
    return np.where(steps == NO_DOSAGE, np.nan, copies)


def _code_leaf(
    source: GenotypeFile, marker: int, table: LeafTable, leaf: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Give the leaf's column, and the rows whose calls did not decide it."""
    calls = source.markers.calls_of(marker)
    true, false = table.true_genotypes[leaf].split("\t"), table.false_genotypes[leaf].split("\t")
    true_bits, allows_others = 0, false[0].startswith("not ")
    for genotype, label in enumerate(source.markers.labels[marker]):
        bit, spellings = 1 << genotype, _spellings(label)
        if spellings & set(true):
            true_bits |= bit
        elif not spellings & set(false) and not allows_others and (calls == bit).any():
            raise _unknown_genotype(source, marker, genotype, true + false)
    undecided = (np.bitwise_count(calls) > 1) & (calls & ~np.uint8(true_bits) > 0)
    undecided &= (calls & true_bits > 0) | (calls == UNKNOWN)
    return np.where(undecided, table.commonest[leaf], calls & true_bits > 0), undecided


class NewRows:
    """The rows of a new data set, coded as the fitted data was. Markers are matched by name.

    The data must have the markers of the ``needed`` leaves, and may lack those of the ``wished``.
    It must also have the ``additive`` terms' markers, whose leaves may be aliases of others.
    """

    def __init__(
        self,
        data: Any,
        given: Reading,
        fitted: Description,
        table: LeafTable,
        needed: Sequence[int],
        wished: Sequence[int] = (),
        additive: Sequence[str] = (),
    ) -> None:
        stored, self.fitted, self.table = Reading.picked_from(fitted.reading), fitted, table
        reading = stored.for_new_file(given)
        self.reading = dataclasses.replace(reading, include=(), event=None, weights=None)
        genetic = [
            table.marker[leaf] for leaf in needed if table.marker[leaf] not in fitted.exposures
        ]
        required = dict.fromkeys([*genetic, *additive])
        wanted = required | dict.fromkeys(table.marker[leaf] for leaf in wished)
        labels = "\t".join({*table.true_genotypes, *table.false_genotypes}).split("\t")
        request = Request(markers=list(wanted), fitted_labels=frozenset(labels))
        request.capacity = lambda rows: _MOST_CALLS // rows
        self.source, self.notes = load_source(data, self.reading, request), request.notes
        if isinstance(unread := self.source.markers, UnreadMarkers):
            places = _places_to_read(unread.names, wanted, self.reading.cross or "none")
            self.source.markers = unread.read(self.notes, places)
        self.ids = row_ids(self.source.columns, self.reading.id_column)
        names = self.source.markers.names
        self._places = {_marker_key(name): place for place, name in enumerate(names)}
        self._places |= {name: place for place, name in enumerate(names)}
        if absent := [name for name in required if self._place(name) < 0]:
            raise InputError(
                f"{self.source.name}: lacks {counted(len(absent), 'marker')} that the models use: "
                f"{listed(absent)}. Add them, under the names that they had in the fitted data."
            )
        self.guessed: dict[int, NDArray[np.bool_]] = {}  # the rows without a call, by leaf
        self._flipped: dict[str, bool] = {}
        self._lacking: list[str] = []  # the markers with a missing dosage
        self._tested = len(wanted)
        self._impute()

    def _impute(self) -> None:
        markers, reading = self.source.markers, self.reading
        breeding = Breeding(reading.cross or "none", reading.ail_generations or 2)
        self.sexes = find_sexes(self.source, reading, self.notes)
        remove_impossible_calls(markers, self.sexes, breeding.kind, self.notes)
        if can_use_map(markers, breeding.kind, self.sexes):
            fill_from_map(markers, breeding, self.sexes, reading, self.notes)

    @functools.cached_property
    def _own_leaves(self) -> dict[str, list[int]]:
        leaves: dict[str, list[int]] = {}
        for leaf, name in enumerate(self.table.marker):
            leaves.setdefault(name, []).append(leaf)
        return leaves

    def _place(self, name: str) -> int:
        return self._places.get(name, self._places.get(_marker_key(name), -1))

    def has(self, leaf: int) -> bool:
        """Say whether the new rows have a leaf's marker."""
        return self._place(self.table.marker[leaf]) >= 0

    def column(self, name: str, noun: str) -> TextColumn:
        """Find a column that is no marker, or raise an InputError."""
        return find_column(name, self.source.columns, self.source.name, noun)

    def leaf(self, leaf: int) -> NDArray[np.bool_]:
        """Give a leaf's value in each new row."""
        name = self.table.marker[leaf]
        if name in self.fitted.exposures:
            described = self.fitted.covariates[self.fitted.exposures.index(name)]
            true = self.table.true_genotypes[leaf]
            return exposure_values(self.column(name, "exposure"), described, true, self.reading)
        values, undecided = _code_leaf(self.source, self._place(name), self.table, leaf)
        self.guessed[leaf] = undecided
        if name not in self._flipped:
            shares = self._rarer_shares(leaf, values[~undecided])
            self._flipped[name] = has_flipped(shares, self._tested)
        return values

    def _rarer_shares(self, leaf: int, decided: NDArray[np.bool_]) -> FloatArray:
        """Give each called row's share of the fit's rarer allele, or else of its rarer value."""
        table, name = self.table, self.table.marker[leaf]
        # A marker's dominant leaf comes first, and is true for the carriers of its rarer allele.
        first = self._own_leaves[name][0]
        genotypes = f"{table.false_genotypes[first]}\t{table.true_genotypes[first]}".split("\t")
        if table.true_genotypes[first].count("\t") == 1 and not genotypes[0].startswith("not "):
            copies = _copies(self.source, self._place(name), genotypes)
            return np.asarray(copies[~np.isnan(copies)] / 2)
        return np.asarray(decided != table.commonest[leaf], float)

    def copies(self, marker: str, genotypes: str, mean: float) -> FloatArray:
        """Give each row's copies of the allele that an additive term counts, from 0 to 2.

        ``marker`` and ``genotypes`` are the term's entries in `AdditiveTable`. A row has its
        dosage, or else its call, or else the fitted rows' ``mean``.
        """
        if self._place(marker) < 0:
            raise InputError(f"{self.source.name}: lacks the marker {marker}. Add it.")
        if leaves := self._own_leaves.get(marker):
            self.leaf(leaves[0])  # for its warning of flipped alleles
        copies = _copies(self.source, self._place(marker), genotypes.split("\t"))
        self._lacking += [marker] * bool(np.isnan(copies).any())
        return np.nan_to_num(copies, nan=mean)

    def covariates(self) -> NDArray[np.float64]:
        """Give the design of the covariates, as [row, column], with NaN where one is missing."""
        parts = [np.empty((self.source.markers.rows, 0))]
        for covariate in self.fitted.covariates:
            if covariate.name not in (SEX, DIRECTION):
                column = self.column(covariate.name, "covariate")
                parts.append(covariate_design(column, covariate, self.reading, self.notes))
                continue
            parts.append(adjustment(covariate.name, self.sexes)[:, None])
            if unknown := int(np.isnan(self.sexes.maleness).sum()):
                rows = counted(unknown, "row")
                self.notes.warn(f"The prediction lies between the sexes for {rows} without a sex")
        design = np.hstack(parts)
        if lacking := int(np.isnan(design).any(axis=1).sum()):
            self.notes.warn(f"No prediction for {counted(lacking, 'row')} without all covariates")
        return design

    def flipped(self) -> list[str]:
        """Name the markers read so far whose rarer allele of the fit is the commoner one here."""
        return [name for name, is_flipped in self._flipped.items() if is_flipped]

    def warnings(self) -> list[str]:
        """Give the warnings about all that has been read so far."""
        self.notes.warn(
            "The rarer allele of the fitted data is the commoner one here. Check that the strand "
            "and the counted allele are the same, or the predictions are wrong, at",
            self.flipped(),
        )
        self.notes.warn("Missing allele counts got the fitted data's mean, at", self._lacking)
        guessed = sum(int(got.sum()) for got in self.guessed.values())
        text = f"{counted(guessed, 'missing value')} of leaves got the fitted data's commonest"
        return self.notes.sentences(warnings=True) + [text] * bool(guessed)
