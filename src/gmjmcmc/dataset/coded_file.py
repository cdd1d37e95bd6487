"""A data file that is read and coded once, and then gives a data set for each trait."""

import copy
import dataclasses
import json
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.adjustments import adjustments_for
from gmjmcmc.dataset.coded_markers import CodedMarkers
from gmjmcmc.dataset.dataset import Dataset, Description, checksum
from gmjmcmc.dataset.fixed_part import FixedPart
from gmjmcmc.dataset.groups import grouping_of
from gmjmcmc.dataset.kinship import kinship_of_rows, matched_kinship
from gmjmcmc.dataset.outcome import censored, implied_family, read_weights
from gmjmcmc.dataset.replicates import are_balanced, is_same_within, line_means, lines_of
from gmjmcmc.dataset.survival import check_intervals, read_events, warn_of_lost_times
from gmjmcmc.dataset.traits import Trait, folded, read_trait
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily, NewtonFamily
from gmjmcmc.formats.calls import GenotypeFile, Markers, Request
from gmjmcmc.formats.cells.column import TextColumn, find_name
from gmjmcmc.formats.cells.names import describes_rows, is_pattern
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.formats.unread import UnreadMarkers, evenly_spaced
from gmjmcmc.genotypes.complete import complete_genotypes
from gmjmcmc.settings.options import flag_of
from gmjmcmc.settings.reading import SAMPLER_OPTIONS, Reading

_MIN_ROWS = 4
_PROBES = 1000  # markers of a large file, which show its cross, its sexes and any relatives


def _needs_sampler(name: str) -> bool:
    family = family_named(name)
    has_no_cells = isinstance(family, LikelihoodFamily) and not isinstance(family, NewtonFamily)
    return has_no_cells or family.takes_labels


def _has_calls(markers: Markers) -> NDArray[np.bool_]:
    unknown = np.bitwise_and.reduce(markers.planes, axis=(0, 1))
    return ~unpack_rows(unknown, markers.rows)


def _describe_trait(name: str, trait: Trait, is_given: bool, notes: Notes) -> None:
    values = trait.values[~np.isnan(trait.values)]
    detail = f"from {values.min():g} to {values.max():g}"
    if trait.classes:
        cases = int(values.sum())
        detail = f"modelling {trait.classes[-1]} ({cases:,}) against {trait.classes[0]}"
    elif trait.levels:
        detail = f"counted from 1 in the order {' < '.join(trait.levels)}"
    notes.tell(f"Trait {name}: {trait.family} ({'given' if is_given else 'inferred'}), {detail}")


class CodedFile:
    """The leaves of all rows, and the columns that may be traits or covariates.

    Of a file whose markers were left ``unread``, only the evenly spaced ``probes`` are coded.
    """

    def __init__(self, data: Any, reading: Reading, request: Request) -> None:
        for name in () if request.is_for_sampler else SAMPLER_OPTIONS:
            if getattr(reading, name) not in (None, ()):
                raise InputError(f"{flag_of(name)} needs --search sampler. Leave out --search.")
        source = load_source(data, reading, request)
        self.name, self.columns, self.notes = source.name, source.columns, request.notes
        self.reading, self.is_for_sampler, markers = reading, request.is_for_sampler, source.markers
        self.ids = row_ids(self.columns, reading.id_column)
        self._read_roles(markers.rows)
        self.traits, self.named_traits = self._chosen_traits(request.traits)
        self.kinship_name = request.kinship or ""
        self.kinship = (
            matched_kinship(request.kinship, source, reading, self.notes)
            if request.kinship
            else None
        )
        if not markers.names:
            raise InputError(
                f"{self.name}: no column is a marker. A marker has two values, or three genotypes "
                "such as 0/1/2, A/H/B or AA/AG/GG, or dosages from 0 to 2. It is not polyploid, "
                "and each row is one individual."
                + "".join(
                    f" {got.name} holds {listed(got.levels, 6)}." for got in self.columns[-1:]
                )
            )
        self._describe(source.format, markers)
        self._given, self._with_draws = reading, request.with_draws
        self._first_notes = list(self.notes.entries)
        self.unread = markers if isinstance(markers, UnreadMarkers) else None
        if self.unread and request.capacity:
            count = min(_PROBES, request.capacity(markers.rows) // 4)
            self.probes = evenly_spaced(len(markers.names), count)
            markers = self.unread.read(self.notes, self.probes)
        self._source = dataclasses.replace(source, markers=self.unread) if self.unread else None
        self._code(dataclasses.replace(source, markers=markers))

    def _code(self, source: GenotypeFile) -> None:
        """Complete the genotypes of the markers that have been read, and code them as leaves."""
        markers, self.has_calls = source.markers, _has_calls(source.markers)
        done = complete_genotypes(source, self._given, self.notes, self._with_draws)
        if done.is_mapped_cross and done.draws:
            # Dropping the untyped rows would distort a trait by which the others were chosen.
            self.has_calls[:] = True
        breeding = done.breeding
        generations = breeding.generations if breeding.cross == "ail" else None
        self.reading = dataclasses.replace(
            self._given, cross=breeding.cross, cm_per_mb=done.cm_per_mb, ail_generations=generations
        )
        self.markers = CodedMarkers(self.name, markers, done, self.notes)
        self._describe_dosages()
        self.fixed.adjustments = adjustments_for(markers, done.sexes, breeding.kind, self.notes)
        self.lines = lines_of(self.ids, self.markers.words)

    def with_markers(self, markers: Markers, notes: Notes) -> "CodedFile":
        """Code other markers of a file that was left unread. Its data sets have the same rows."""
        assert self._source
        other = copy.copy(self)
        other.columns, other.fixed = self._source.columns, copy.copy(self.fixed)
        other.notes = Notes(self._first_notes + notes.entries)
        other._code(dataclasses.replace(self._source, markers=markers))
        other.has_calls, other.lines = self.has_calls, self.lines
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"columns": []}

    def _read_roles(self, rows: int) -> None:
        reading, ones = self.reading, np.ones(rows)
        covariates = list(map(self.column, reading.covariates))
        exposures, self.groups = (
            list({got.name: got for got in map(self.column, names)}.values())
            for names in (reading.exposures, reading.groups)
        )
        self.fixed = FixedPart(covariates, exposures, reading, self.is_for_sampler)
        for name in reading.categorical:
            find_name(name, [column.name for column in self.fixed.columns], self.name, "covariate")
        self.roles = {self.column(name).name: "in another option" for name in reading.named_columns}
        self.roles |= {column.name: "a covariate" for column in covariates}
        self.events = read_events(self.column(reading.event), self.notes) if reading.event else ones
        self.weights = (
            read_weights(self.column(reading.weights), reading) if reading.weights else ones
        )

    def _chosen_traits(self, names: Sequence[str]) -> tuple[list[TextColumn], set[str]]:
        """Give all traits, and the names of those named one by one. A pattern skips IDs and sex."""
        chosen: dict[str, TextColumn] = {}
        named = set()
        free = [
            got
            for got in self.columns
            if got.name not in self.roles and got is not self.ids and not describes_rows(got.name)
        ]
        for name in names:
            if self._is_name(name):
                matches = [self.column(name)]
                named.add(matches[0].name)
            elif not (matches := [got for got in free if fnmatchcase(got.name, name)]):
                known = listed([got.name for got in free]) or "none"
                raise InputError(
                    f"{self.name}: no column matches {name!r}. The traits are: {known}."
                )
            chosen |= {column.name: column for column in matches}
        return list(chosen.values()), named

    def as_spelt(self, given: Sequence[str]) -> list[str]:
        """Give the traits' names, in the user's spelling where they were named one by one."""
        spelt = {self.column(name).name: name for name in given if self._is_name(name)}
        return [spelt.get(column.name, column.name) for column in self.traits]

    def _is_name(self, text: str) -> bool:
        """Say whether a text is a column's name, and not a pattern."""
        return not is_pattern(text) or any(column.name == text for column in self.columns)

    def column(self, name: str) -> TextColumn:
        """Find a column that is no marker, or raise an InputError."""
        names = [column.name for column in self.columns]
        try:
            return self.columns[find_name(name, names, self.name)]
        except InputError as error:
            if self.reading.phenotypes or len(names) > 3 or "Did you mean" in str(error):
                raise
            raise InputError(f"{error} Traits in another file need --phenotypes.") from None

    def _describe(self, file_format: str, markers: Markers) -> None:
        size = f"{counted(markers.rows, 'row')}, {counted(len(markers.names), 'marker')}"
        if chromosomes := set(markers.chromosomes) - {""}:
            unit = f" (map in {markers.position_unit})" if markers.position_unit else ""
            size += f" on {counted(len(chromosomes), 'chromosome')}{unit}"
        first = Notes()
        first.tell(f"{self.name}: {file_format}, {size}")
        first.tell("Markers", markers.names)
        used = {column.name for column in self.traits} | self.roles.keys()
        unused = [column.name for column in self.columns if column.name not in used]
        first.tell("Columns that are not used" if used else "Other columns", unused)
        self.notes.entries[:0] = first.entries

    def _describe_dosages(self) -> None:
        if not (count := int(self.markers.alleles.has_dosages.sum())):
            return
        found = f"Dosages in {counted(count, 'marker')}"
        if self.is_for_sampler:
            self.notes.tell(f"{found}: additive terms use them, and leaves the nearest genotype")
        else:
            self.notes.warn(f"{found} got the nearest genotype. Only the sampler uses them")

    def _usable_rows(self, column: TextColumn, trait: Trait, notes: Notes) -> NDArray[np.bool_]:
        kept = np.ones(len(trait.values), bool)
        present = {f"a value of {column.name}": ~np.isnan(trait.values)}
        present["any genotype"] = self.has_calls
        if column.name in self.roles:
            raise InputError(
                f"{column.name} is both the trait and {self.roles[column.name]}. Choose one."
            )
        present |= self.fixed.rows_with_values(notes)
        present[f"a value of {self.reading.event}"] = ~np.isnan(self.events)
        present["a weight above 0"] = ~np.isnan(self.weights)
        for what, has_it in present.items():
            if dropped := int((kept & ~has_it).sum()):
                notes.tell(f"Dropped {counted(dropped, 'row')} without {what}")
            kept &= has_it
        if kept.sum() < _MIN_ROWS:
            raise InputError(
                f"{self.name}: only {counted(int(kept.sum()), 'row')} can be used for "
                f"{column.name}. At least {_MIN_ROWS} must have the trait and all covariates."
            )
        if np.ptp(trait.values[kept]) == 0:
            raise InputError(f"{self.name}: the trait {column.name} is constant. Choose another.")
        return kept

    def _has_replicates(self, kept: NDArray[np.bool_]) -> bool:
        return self.lines is not None and len(np.unique(self.lines[kept])) < kept.sum()

    def _without_replicates(
        self, kept: NDArray[np.bool_], trait: Trait, notes: Notes
    ) -> NDArray[np.bool_]:
        """A plain Gaussian trait becomes the means of its lines, if they have as many rows."""
        if self.lines is None or not self._has_replicates(kept):
            return kept
        is_first, means = line_means(self.lines, kept, trait.values)
        found = f"The {kept.sum():,} rows are replicates of {counted(int(is_first.sum()), 'line')}"
        if not self.is_for_sampler:
            notes.warn(
                f"{found}, but count as independent, which gives false findings. Give one value "
                "for each line"
            )
            return kept
        is_plain = trait.family == "gaussian" and not (self.groups or self.reading.weights)
        is_plain &= all(is_same_within(self.lines, kept, folded(got)) for got in self.fixed.columns)
        if not (is_plain and is_first.sum() >= _MIN_ROWS and are_balanced(self.lines[kept])):
            notes.tell(found)
            return kept
        notes.tell(f"{found}, so each line's mean is used")
        trait.values = means
        return is_first

    def _weights_and_censoring(
        self, column: TextColumn, trait: Trait, kept: NDArray[np.bool_], notes: Notes
    ) -> dict[str, Any]:
        """Give the fields of a Dataset that say what was measured."""
        values, censoring = trait.values[kept], None
        if self.reading.weights and trait.family != "gaussian":
            raise InputError(
                f"--weights needs a Gaussian trait, but {column.name} has two values. Leave it "
                "out, or pass --family gaussian."
            )
        if family_named(trait.family).is_censored:
            values, censoring = censored(values, self.events[kept], column, self.reading, notes)
        weights = self.weights[kept] if self.reading.weights else None
        notes.tell(f"Weighted by {self.reading.weights}", None if self.reading.weights else [])
        return {"response": values, "censoring": censoring, "weights": weights}

    def _relatedness(self, kept: NDArray[np.bool_], notes: Notes) -> dict[str, Any]:
        """Give the fields that say which rows are alike. Remaining replicates are a group."""
        rows, columns = np.flatnonzero(kept), list(self.groups)
        if self.ids and self.is_for_sampler and self._has_replicates(kept):
            columns += [self.ids] * all(got.name != self.ids.name for got in columns)
        ids, kinship = self.ids.texts() if self.ids and self.kinship else [], self.kinship
        return {
            "groups": [grouping_of(column, rows, notes) for column in columns],
            "kinship": kinship and kinship_of_rows(kinship, kept, ids, self.kinship_name),
        }

    def dataset(
        self,
        column: TextColumn,
        family: str | None,
        notes: Notes | None = None,
        is_last: bool = False,
    ) -> Dataset:
        """Build one trait's data set, of the rows that have it. Its own notes go to ``notes``.

        The last data set may use up the leaves of the file, which halves the memory.
        """
        notes, given = Notes() if notes is None else notes, family
        trait = read_trait(column, implied_family(family, self.reading), self.reading, notes)
        if not self.is_for_sampler and _needs_sampler(trait.family):
            raise InputError(f"--family {trait.family} needs --search sampler. Leave out --search.")
        kept = self._usable_rows(column, trait, notes)
        if self.reading.event:
            warn_of_lost_times(column.name, trait.values, self.events, notes)
            times = np.where(kept, trait.values, np.nan)
            check_intervals(self.columns, self.ids, times, self.events, notes)
        self.used_rows = kept = self._without_replicates(kept, trait, notes)
        _describe_trait(column.name, trait, given is not None, notes)
        measured = self._weights_and_censoring(column, trait, kept, notes)
        if not self.is_for_sampler:  # the sampler's pilot warns only if the shape is fixed
            for doubt in family_named(trait.family).doubts(column.name, measured["response"]):
                notes.warn(doubt)
        related, fixed = self._relatedness(kept, notes), self.fixed
        covariates, design = fixed.design(kept, measured["response"], notes)
        genotypes = self.markers.for_rows(
            kept, fixed.exposure_leaves(kept, covariates), notes, is_last
        )
        everything = Notes(self.notes.entries + notes.entries)
        likeness = [got.codes for got in related["groups"]]
        likeness += [self.kinship.values, self.kinship.rows] if self.kinship else []
        response, *details = measured.values()
        description = Description(
            source=self.name,
            trait=column.name,
            classes=trait.classes,
            covariates=covariates,
            position_unit=self.markers.position_unit,
            reading=json.loads(json.dumps(vars(self.reading))),  # as a result file gives it back
            summary=everything.sentences(warnings=False),
            warnings=everything.sentences(warnings=True),
            checksum=checksum(
                genotypes["bits"], response, design, *details, *likeness, genotypes["dosages"]
            ),
            exposures=[got.name for got in fixed.exposures],
        )
        return Dataset(
            covariates=design,
            family=trait.family,
            description=description,
            **genotypes | measured | related,
        )
