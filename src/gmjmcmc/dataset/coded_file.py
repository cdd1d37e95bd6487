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
from gmjmcmc.dataset.adjustments import adjusted, adjustments_for
from gmjmcmc.dataset.coded_markers import CodedMarkers
from gmjmcmc.dataset.column_roles import ColumnRoles
from gmjmcmc.dataset.dataset import Dataset, Description, GivenKinship, checksum
from gmjmcmc.dataset.exposures import exposure_leaves
from gmjmcmc.dataset.kinship import kinship_of_rows, matched_kinship
from gmjmcmc.dataset.outcome import implied_family
from gmjmcmc.dataset.replicates import lines_of
from gmjmcmc.dataset.survival import check_intervals, warn_of_lost_times
from gmjmcmc.dataset.traits import describe_trait, read_trait
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily, NewtonFamily
from gmjmcmc.formats.calls import GenotypeFile, Markers, Request
from gmjmcmc.formats.cells.column import TextColumn, find_column, name_key
from gmjmcmc.formats.cells.names import describes_rows, is_pattern
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.formats.unread import UnreadMarkers, evenly_spaced
from gmjmcmc.genotypes.complete import complete_genotypes
from gmjmcmc.settings.options import flag_of
from gmjmcmc.settings.reading import SAMPLER_OPTIONS, Reading

_PROBES = 1000  # markers of a large file, which show its cross, its sexes and any relatives


def _needs_sampler(name: str) -> bool:
    family = family_named(name)
    has_no_cells = isinstance(family, LikelihoodFamily) and not isinstance(family, NewtonFamily)
    return has_no_cells or family.takes_labels


def _has_calls(markers: Markers) -> NDArray[np.bool_]:
    unknown = np.bitwise_and.reduce(markers.planes, axis=(0, 1))
    return ~unpack_rows(unknown, markers.rows)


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
        self._warn_of_absent_ids()
        self.roles = ColumnRoles(source, self.column, self.ids, reading, request)
        self.traits, self.named_traits = self._chosen_traits(request.traits)
        self.kinship_name = request.kinship or ""
        self.kinship: GivenKinship | None = None
        if request.kinship:
            self.kinship = matched_kinship(request.kinship, source, reading, self.notes)
        if not markers.names:
            held = [f" {got.name} holds {listed(got.levels, 6)}." for got in self.columns[-1:]]
            raise InputError(
                f"{self.name}: no column is a marker. A marker has two values, or three genotypes "
                "such as 0/1/2, A/H/B or AA/AG/GG, or dosages from 0 to 2. It is not polyploid, "
                f"and each row is one individual.{''.join(held)}"
            )
        self._describe(source.format, markers)
        self._given, self._with_draws = reading, request.with_draws
        self._first_notes = list(self.notes.entries)
        self.unread = markers if isinstance(markers, UnreadMarkers) else None
        if self.unread and request.capacity:
            count = min(_PROBES, request.capacity(markers.rows) // 4)
            self.probes = evenly_spaced(len(markers.names), count)
            markers = self.unread.read(self.notes, self.probes)
        self._source = source if self.unread else None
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
        self.adjustments = adjustments_for(markers, done.sexes, breeding.kind, self.notes)
        self.lines = lines_of(self.ids, self.markers.words)

    def with_markers(self, markers: Markers, notes: Notes) -> "CodedFile":
        """Code other markers of a file that was left unread. Its data sets have the same rows."""
        assert self._source
        other = copy.copy(self)
        other.columns = self._source.columns
        other.notes = Notes(self._first_notes + notes.entries)
        other._code(dataclasses.replace(self._source, markers=markers))
        other.has_calls, other.lines = self.has_calls, self.lines
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"columns": []}

    def _chosen_traits(self, names: Sequence[str]) -> tuple[list[TextColumn], set[str]]:
        """Give all traits, and the names of those named one by one. A pattern skips IDs and sex."""
        chosen: dict[str, TextColumn] = {}
        named = set()
        others = [got for got in self.columns if got.name not in self.roles.taken]
        free = [got for got in others if got is not self.ids and not describes_rows(got.name)]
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
        try:
            return find_column(name, self.columns, self.name)
        except InputError as error:
            if self.reading.phenotypes or len(self.columns) > 3 or "Did you mean" in str(error):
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
        used = {column.name for column in self.traits} | self.roles.taken.keys()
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

    def _warn_of_absent_ids(self) -> None:
        """Warn of an --id-column that names no column. With --phenotypes, joining checks it."""
        wanted, found = self.reading.id_column, self.ids.name if self.ids else ""
        if wanted and not self.reading.phenotypes and name_key(wanted) != name_key(found):
            used = f"the IDs are those of {found}" if found else "the rows have no IDs"
            self.notes.warn(f"--id-column {wanted} is no column of {self.name}, so {used}")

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
        notes, roles = Notes() if notes is None else notes, self.roles
        trait = read_trait(column, implied_family(family, self.reading), self.reading, notes)
        if not self.is_for_sampler and _needs_sampler(trait.family):
            raise InputError(f"--family {trait.family} needs --search sampler. Leave out --search.")
        kept = roles.usable_rows(column, trait, self.has_calls, notes)
        if self.reading.event:
            warn_of_lost_times(column.name, trait.values, roles.events, notes)
            times = np.where(kept, trait.values, np.nan)
            check_intervals(self.columns, self.ids, times, roles.events, notes)
        self.used_rows = kept = roles.without_replicates(self.lines, kept, trait, notes)
        describe_trait(column.name, trait, family is not None, notes)
        response, censoring, weights = roles.measured(column, trait, kept, notes)
        if not self.is_for_sampler:  # the sampler's pilot warns only if the shape is fixed
            for misfit in family_named(trait.family).misfits(column.name, response):
                notes.warn(misfit)
        groups = roles.groupings(self.lines, kept, notes)
        ids = self.ids.texts() if self.ids and self.kinship else []
        kinship = self.kinship and kinship_of_rows(self.kinship, kept, ids, self.kinship_name)
        covariates, design = roles.fixed.design(kept, response, notes)
        candidates = {name: values[kept] for name, values in self.adjustments.items()}
        added, design = adjusted(design, response, candidates, self.is_for_sampler, notes)
        exposed = [got.take(np.flatnonzero(kept)) for got in roles.fixed.exposures]
        exposures = exposure_leaves(exposed, covariates[: len(exposed)], roles.fixed.reading)
        genotypes = self.markers.for_rows(kept, exposures, notes, is_last)
        everything = Notes(self.notes.entries + notes.entries)
        hashed: list[Any] = [response, design, censoring, weights, *(got.codes for got in groups)]
        hashed += [self.kinship.values, self.kinship.rows] if self.kinship else []
        description = Description(
            source=self.name,
            trait=column.name,
            classes=trait.classes,
            covariates=covariates + added,
            position_unit=self.markers.position_unit,
            reading=json.loads(json.dumps(vars(self.reading))),  # as a result file gives it back
            summary=everything.sentences(warnings=False),
            warnings=everything.sentences(warnings=True),
            checksum=checksum(genotypes["bits"], *hashed, genotypes["dosages"]),
            exposures=[got.name for got in roles.fixed.exposures],
        )
        return Dataset(
            response=response,
            covariates=design,
            family=trait.family,
            description=description,
            censoring=censoring,
            weights=weights,
            groups=groups,
            kinship=kinship,
            **genotypes,
        )
