"""A data file that is read and coded once, and then gives a data set for each trait."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.bits import BitMatrix, unpack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.additive import additive_terms
from gmjmcmc.dataset.adjustments import adjusted, adjustments_for
from gmjmcmc.dataset.coding import code_leaves, distinct_leaves, take_rows
from gmjmcmc.dataset.covariates import check_design, covariate_design, describe_covariate
from gmjmcmc.dataset.dataset import Covariate, Dataset, Description, checksum
from gmjmcmc.dataset.replicates import is_same_within, line_means, lines_of
from gmjmcmc.dataset.traits import Trait, folded, read_trait
from gmjmcmc.dataset.uncertain import uncertain_leaves
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.formats.calls import Markers, Request
from gmjmcmc.formats.cells.column import TextColumn, find_name
from gmjmcmc.formats.joining import row_ids
from gmjmcmc.formats.loading import load_source
from gmjmcmc.genotypes.complete import complete_genotypes
from gmjmcmc.settings.reading import Reading

_MIN_ROWS = 4


def _numbered(names: Sequence[str]) -> NDArray[np.int64]:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)


def _has_calls(markers: Markers) -> NDArray[np.bool_]:
    unknown = np.bitwise_and.reduce(markers.planes, axis=(0, 1))
    return ~unpack_rows(unknown, markers.rows)


def _describe_trait(name: str, trait: Trait, is_given: bool, notes: Notes) -> None:
    values = trait.values[~np.isnan(trait.values)]
    detail = f"from {values.min():g} to {values.max():g}"
    if trait.classes:
        cases = int(values.sum())
        detail = f"modelling {trait.classes[-1]} ({cases:,}) against {trait.classes[0]}"
    elif not is_given and (values % 1 == 0).all() and values.min() == 0:
        detail += "; for counts there is --family poisson"
    notes.tell(f"Trait {name}: {trait.family} ({'given' if is_given else 'inferred'}), {detail}")


class CodedFile:
    """The leaves of all rows, and the columns that may be traits or covariates."""

    def __init__(self, data: Any, reading: Reading, request: Request) -> None:
        source = load_source(data, reading, request)
        self.name, self.columns, self.notes = source.name, source.columns, request.notes
        self.reading, markers = reading, source.markers
        self.traits = [self.column(name) for name in request.traits]
        self.covariates = [self.column(name) for name in reading.covariates]
        for name in reading.categorical:
            find_name(name, [column.name for column in self.covariates], self.name, "covariate")
        if not markers.names:
            raise InputError(
                f"{self.name}: no column is a marker. A marker has two values, or three genotypes "
                "such as 0/1/2, A/H/B or AA/AG/GG, and each row is one individual."
                + "".join(
                    f" {got.name} holds {listed(got.levels, 6)}." for got in self.columns[-1:]
                )
            )
        self._describe(source.format, markers)
        self.position_unit, self.has_calls = markers.position_unit, _has_calls(markers)
        self.completion = done = complete_genotypes(source, reading, self.notes, request.with_draws)
        if done.is_mapped_cross and done.draws:
            # Dropping the untyped rows would distort a trait by which the others were chosen.
            self.has_calls[:] = True
        breeding, self.is_for_sampler = done.breeding, request.is_for_sampler
        generations = breeding.generations if breeding.cross == "ail" else None
        self.reading = dataclasses.replace(
            reading, cross=breeding.cross, cm_per_mb=done.cm_per_mb, ail_generations=generations
        )
        self.leaves, self.words, self.origins = code_leaves(
            markers, done.sole_genotypes, self.notes
        )
        self.adjustments = adjustments_for(markers, done.sexes, breeding.kind, self.notes)
        self.lines = lines_of(row_ids(self.columns, reading.id_column), self.words)

    def column(self, name: str) -> TextColumn:
        """A column that is no marker."""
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
        used = {column.name for column in self.traits + self.covariates}
        unused = [column.name for column in self.columns if column.name not in used]
        first.tell("Columns that are not used" if used else "Other columns", unused)
        self.notes.entries[:0] = first.entries

    def _usable_rows(self, column: TextColumn, trait: Trait, notes: Notes) -> NDArray[np.bool_]:
        kept = np.ones(len(trait.values), bool)
        present = {f"a value of {column.name}": ~np.isnan(trait.values)}
        present["any genotype"] = self.has_calls
        for covariate in self.covariates:
            if covariate is column:
                raise InputError(f"{column.name} is both the trait and a covariate. Choose one.")
            has_value = folded(covariate).codes >= 0
            if not describe_covariate(covariate, has_value, self.reading).levels:
                numbers = covariate_design(covariate, Covariate("", []), self.reading, notes)
                has_value = ~np.isnan(numbers[:, 0])
            present[f"a value of {covariate.name}"] = has_value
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

    def _fixed_part(
        self, kept: NDArray[np.bool_], response: NDArray[np.float64], notes: Notes
    ) -> tuple[list[Covariate], NDArray[np.float64]]:
        described = [describe_covariate(column, kept, self.reading) for column in self.covariates]
        parts = [
            covariate_design(column.take(np.flatnonzero(kept)), covariate, self.reading, Notes())
            for column, covariate in zip(self.covariates, described, strict=True)
        ]
        check_design(parts, [covariate.name for covariate in described], response)
        kinds = [
            counted(len(got.levels), "level") if got.levels else "numeric" for got in described
        ]
        notes.tell(
            "Covariates",
            [f"{got.name} ({kind})" for got, kind in zip(described, kinds, strict=True)],
        )
        for column, covariate in zip(self.covariates, described, strict=True):
            used = folded(column).take(np.flatnonzero(kept))
            lone = [
                f"{used.levels[level]!r} at {used.place_of(level)}"
                for level in np.flatnonzero(used.counts() == 1).tolist()
                if covariate.levels
            ]
            notes.warn(
                f"A level of {covariate.name} has one row, which then tells nothing. Is it "
                "mistyped",
                lone,
            )
        design = np.hstack([np.empty((len(response), 0)), *parts])
        candidates = {name: values[kept] for name, values in self.adjustments.items()}
        added, design = adjusted(design, response, candidates, self.is_for_sampler, notes)
        return described + added, design

    def _without_replicates(
        self, kept: NDArray[np.bool_], trait: Trait, notes: Notes
    ) -> NDArray[np.bool_]:
        """For the sampler, a Gaussian trait's values become the means of their lines."""
        if self.lines is None or len(np.unique(self.lines[kept])) == kept.sum():
            return kept
        is_first, means = line_means(self.lines, kept, trait.values)
        found = f"The {kept.sum():,} rows are replicates of {counted(int(is_first.sum()), 'line')}"
        is_plain = all(is_same_within(self.lines, kept, folded(got)) for got in self.covariates)
        is_measured = not isinstance(family_named(trait.family), NewtonFamily)
        if not (self.is_for_sampler and is_plain and is_measured and is_first.sum() >= _MIN_ROWS):
            notes.warn(
                f"{found}, but count as independent, which gives false findings. Give one value "
                "for each line"
            )
            return kept
        notes.tell(f"{found}, so each line's mean is used")
        trait.values = means
        return is_first

    def _genotype_part(self, kept: NDArray[np.bool_], notes: Notes) -> dict[str, Any]:
        """The fields of a Dataset that follow from the genotypes of these rows."""
        rows, words = int(kept.sum()), take_rows(self.words, kept)
        leaves, distinct, twins = distinct_leaves(self.leaves, words, rows, notes)
        if not leaves.name:
            raise InputError(f"{self.name}: no marker varies in the rows used. Check the filters.")
        notes.tell(f"Used {counted(rows, 'row')} and {counted(len(distinct), 'leaf', 'leaves')}")
        chromosomes, positions = _numbered(leaves.chromosome), np.array(leaves.position)
        map_order = np.lexsort((positions, chromosomes))
        scale = (self.completion.cm_per_mb or 1) / 1e6 if self.position_unit == "bp" else 1
        return {
            "bits": BitMatrix.from_words(
                words if len(distinct) == len(words) else words[distinct], rows
            ),
            "leaves": leaves,
            "map_order": map_order,
            "markers": _numbered(leaves.marker),
            "chromosomes": chromosomes,
            "centimorgans": positions * scale,
            "is_mapped_cross": self.completion.is_mapped_cross,
            "additive": additive_terms(self.leaves, words, distinct, twins, map_order),
            "uncertain": uncertain_leaves(self.completion.draws, self.origins[distinct], kept),
        }

    def dataset(
        self, column: TextColumn, family: str | None, notes: Notes | None = None
    ) -> Dataset:
        """For one trait, on the rows that have it. What concerns only this trait goes to notes."""
        notes = Notes() if notes is None else notes
        trait = read_trait(column, family, self.reading, notes)
        kept = self._usable_rows(column, trait, notes)
        kept = self._without_replicates(kept, trait, notes)
        _describe_trait(column.name, trait, family is not None, notes)
        covariates, design = self._fixed_part(kept, trait.values[kept], notes)
        genotypes, response = self._genotype_part(kept, notes), trait.values[kept]
        everything = Notes(self.notes.entries + notes.entries)
        description = Description(
            source=self.name,
            trait=column.name,
            classes=trait.classes,
            covariates=covariates,
            position_unit=self.position_unit,
            reading=json.loads(json.dumps(vars(self.reading))),  # as a result file gives it back
            summary=everything.sentences(warnings=False),
            warnings=everything.sentences(warnings=True),
            checksum=checksum(genotypes["bits"], response, design),
        )
        return Dataset(
            response=response,
            covariates=design,
            family=trait.family,
            description=description,
            **genotypes,
        )
