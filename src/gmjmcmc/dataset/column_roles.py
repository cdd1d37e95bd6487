"""The columns that the options give a role, and which rows they leave for a trait."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.dataset import Grouping
from gmjmcmc.dataset.fixed_part import FixedPart
from gmjmcmc.dataset.groups import grouping_of
from gmjmcmc.dataset.outcome import censored, read_weights
from gmjmcmc.dataset.replicates import are_balanced, has_replicates, is_same_within, line_means
from gmjmcmc.dataset.survival import read_events
from gmjmcmc.dataset.traits import Trait, folded
from gmjmcmc.errors import InputError
from gmjmcmc.families import family_named
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, find_column
from gmjmcmc.settings.reading import Reading

_MIN_ROWS = 4


class ColumnRoles:
    """A file's covariates, exposures, groups, events and weights, which all its traits share.

    ``taken`` gives the role of each such column by its name, in the words of a message.
    """

    def __init__(
        self,
        source: GenotypeFile,
        find: Callable[[str], TextColumn],
        ids: TextColumn | None,
        reading: Reading,
        request: Request,
    ) -> None:
        self.name, self.ids, self.reading = source.name, ids, reading
        self.is_for_sampler, ones = request.is_for_sampler, np.ones(source.markers.rows)
        covariates = list(map(find, reading.covariates))
        exposures, self.groups = (
            list({got.name: got for got in map(find, names)}.values())
            for names in (reading.exposures, reading.groups)
        )
        self.fixed = FixedPart(covariates, exposures, reading)
        for name in reading.categorical:
            find_column(name, self.fixed.columns, self.name, "covariate")
        self.taken = {find(name).name: "in another option" for name in reading.named_columns}
        self.taken |= {column.name: "a covariate" for column in covariates}
        self.events = read_events(find(reading.event), request.notes) if reading.event else ones
        self.weights = read_weights(find(reading.weights), reading) if reading.weights else ones

    def usable_rows(
        self, column: TextColumn, trait: Trait, has_calls: NDArray[np.bool_], notes: Notes
    ) -> NDArray[np.bool_]:
        """Mark the rows that have the trait, a genotype, and all else that the model needs."""
        kept = np.ones(len(trait.values), bool)
        present = {f"a value of {column.name}": ~np.isnan(trait.values)}
        present["any genotype"] = has_calls
        if column.name in self.taken:
            raise InputError(
                f"{column.name} is both the trait and {self.taken[column.name]}. Choose one."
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

    def without_replicates(
        self, lines: IntArray | None, kept: NDArray[np.bool_], trait: Trait, notes: Notes
    ) -> NDArray[np.bool_]:
        """Mark the rows that remain once replicates are averaged, where that is possible.

        A plain Gaussian trait becomes the means of its lines, if they have about as many rows.
        """
        if lines is None or not has_replicates(lines, kept):
            return kept
        is_first, means = line_means(lines, kept, trait.values)
        found = f"The {kept.sum():,} rows are replicates of {counted(int(is_first.sum()), 'line')}"
        if not self.is_for_sampler:
            notes.warn(
                f"{found}, but count as independent, which gives false findings. Give one value "
                "for each line"
            )
            return kept
        is_plain = trait.family == "gaussian" and not (self.groups or self.reading.weights)
        is_plain &= all(is_same_within(lines, kept, folded(got)) for got in self.fixed.columns)
        if not (is_plain and is_first.sum() >= _MIN_ROWS and are_balanced(lines[kept])):
            notes.tell(found)
            return kept
        notes.tell(f"{found}, so each line's mean is used")
        trait.values = means
        return is_first

    def measured(
        self, column: TextColumn, trait: Trait, kept: NDArray[np.bool_], notes: Notes
    ) -> tuple[FloatArray, IntArray | None, FloatArray | None]:
        """Give the response in the kept rows, with any censoring and any weights."""
        values, censoring, weights = trait.values[kept], None, None
        if self.reading.weights and trait.family != "gaussian":
            raise InputError(
                f"--weights needs a Gaussian trait, but {column.name} has two values. Leave it "
                "out, or pass --family gaussian."
            )
        if family_named(trait.family).is_censored:
            values, censoring = censored(values, self.events[kept], column, self.reading, notes)
        if self.reading.weights:
            weights = self.weights[kept]
            notes.tell(f"Weighted by {self.reading.weights}")
        return values, censoring, weights

    def groupings(
        self, lines: IntArray | None, kept: NDArray[np.bool_], notes: Notes
    ) -> list[Grouping]:
        """Give the random effects of the kept rows. Remaining replicates are one more."""
        columns = {column.name: column for column in self.groups}
        if self.ids and self.is_for_sampler and lines is not None and has_replicates(lines, kept):
            columns.setdefault(self.ids.name, self.ids)
        return [grouping_of(column, np.flatnonzero(kept), notes) for column in columns.values()]
