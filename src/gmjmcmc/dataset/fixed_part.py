"""The columns that are in every model: covariates and exposures."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.covariates import covariate_design, describe_covariate, redundant_columns
from gmjmcmc.dataset.dataset import Covariate
from gmjmcmc.dataset.exposures import knots_for
from gmjmcmc.dataset.traits import folded
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.settings.reading import Reading


def _kind(covariate: Covariate) -> str:
    if covariate.levels:
        return counted(len(covariate.levels), "level")
    return "a smooth curve" if covariate.knots else "numeric"


def _warn_of_lone_levels(column: TextColumn, notes: Notes) -> None:
    lone = np.flatnonzero(column.counts() == 1).tolist()
    notes.warn(
        f"A level of {column.name} has one row, which then tells nothing. Is it mistyped",
        [f"{column.levels[level]!r} at {column.place_of(level)}" for level in lone],
    )


class FixedPart:
    """The columns that are in every model, with the exposures before the other covariates."""

    def __init__(
        self, covariates: list[TextColumn], exposures: list[TextColumn], reading: Reading
    ) -> None:
        self.exposures, self.reading = exposures, reading
        self._exposed = {column.name for column in exposures}
        self.columns = exposures + [got for got in covariates if got.name not in self._exposed]

    def _numbers(self, column: TextColumn, notes: Notes) -> FloatArray:
        return covariate_design(column, Covariate("", []), self.reading, notes)[:, 0]

    def rows_with_values(self, notes: Notes) -> dict[str, NDArray[np.bool_]]:
        """Tell for each column which rows have a value, under a key such as "a value of age"."""
        present = {}
        for column in self.columns:
            has_value = folded(column).codes >= 0
            if not describe_covariate(column, has_value, self.reading).levels:
                has_value = ~np.isnan(self._numbers(column, notes))
            present[f"a value of {column.name}"] = has_value
        return present

    def _described(self, column: TextColumn, kept: NDArray[np.bool_]) -> Covariate:
        covariate = describe_covariate(column, kept, self.reading)
        if column.name in self._exposed and not covariate.levels:
            covariate.knots = knots_for(self._numbers(column, Notes())[kept])
        return covariate

    def _independent(
        self, kept: NDArray[np.bool_], response: FloatArray, notes: Notes
    ) -> list[tuple[TextColumn, Covariate, FloatArray]]:
        """Give the covariates with their parts of the design, less all that is redundant."""
        described = [self._described(column, kept) for column in self.columns]
        parts = [
            covariate_design(column.take(np.flatnonzero(kept)), covariate, self.reading, Notes())
            for column, covariate in zip(self.columns, described, strict=True)
        ]
        found = []
        for column, covariate, part, redundant in zip(
            self.columns, described, parts, redundant_columns(parts, response), strict=True
        ):
            is_constant = not np.ptp(part, axis=0).any()
            problem = "is constant" if is_constant else "follows from the covariates before it"
            if column.name in self._exposed and (redundant or is_constant):
                raise InputError(
                    f"The exposure {column.name} {problem} in the rows used. Leave it out."
                )
            covariate.redundant = redundant
            if is_constant or not covariate.width:
                notes.tell(f"Dropped the covariate {column.name}, which {problem} in the rows used")
                continue
            notes.tell(
                f"Levels of {column.name} that need no effect beside the covariates before it",
                [covariate.levels[place + 1] for place in redundant],
            )
            found.append((column, covariate, np.delete(part, redundant, axis=1)))
        return found

    def design(
        self, kept: NDArray[np.bool_], response: FloatArray, notes: Notes
    ) -> tuple[list[Covariate], FloatArray]:
        """Give the covariates, and their design as [kept row, column] without the intercept."""
        found = self._independent(kept, response, notes)
        described = [covariate for _, covariate, _ in found]
        notes.tell("Covariates", [f"{got.name} ({_kind(got)})" for got in described])
        for column, covariate, _ in found:
            if covariate.levels:
                _warn_of_lone_levels(folded(column).take(np.flatnonzero(kept)), notes)
        parts = [part for _, _, part in found]
        return described, np.hstack([np.empty((len(response), 0)), *parts])
