"""Fixed covariates, numeric or categorical, as columns of a design."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.limits import MAX_FIXED_COLUMNS
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.dataset import Covariate
from gmjmcmc.dataset.traits import folded, measurements
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.settings.reading import Reading

_DEPENDENT = 2e-7  # of a column's length: what is left of one that follows from others


def describe_covariate(column: TextColumn, rows: NDArray[np.bool_], reading: Reading) -> Covariate:
    """Decide whether a covariate is numeric or categorical, and list its levels in these rows."""
    used = folded(column).take(np.flatnonzero(rows))
    is_named = name_key(column.name) in map(name_key, reading.categorical)
    if not (is_named or column.kind == "labels") and (
        used.numeric_share() > 0.5 or not used.levels
    ):
        return Covariate(column.name, [])
    if len(used.levels) > MAX_FIXED_COLUMNS:
        raise InputError(
            f"The covariate {column.name} has {len(used.levels):,} different labels, and the limit "
            f"is {MAX_FIXED_COLUMNS}. Group them, or leave it out."
        )
    return Covariate(column.name, sorted(used.levels))


def _natural_spline(values: FloatArray, knots: Sequence[float]) -> FloatArray:
    """Give a natural cubic spline's basis without the constant, as [row, knots - 1]."""
    x, places = ((np.array(got) - knots[0]) / (knots[-1] - knots[0]) for got in (values, knots))
    cubes = np.maximum(x[:, None] - places, 0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (1 - places[:-1])
    return np.column_stack([x, slopes[:, :-1] - slopes[:, -1:]])


def _all_columns(
    column: TextColumn, covariate: Covariate, reading: Reading, notes: Notes
) -> FloatArray:
    column = folded(column)
    if not covariate.levels:
        values = measurements(column, reading, notes)
        return _natural_spline(values, covariate.knots) if covariate.knots else values[:, None]
    for level, text in enumerate(column.levels):
        if text not in covariate.levels:
            raise InputError(
                f"{column.place_of(level)}: the level {text!r} was not in the fitted data, which "
                f"had {', '.join(covariate.levels)}. Correct or remove the row."
            )
    places = np.array([*map(covariate.levels.index, column.levels), -1])[column.codes, None]
    return np.where(places < 0, np.nan, places == np.arange(1, len(covariate.levels)))


def covariate_design(
    column: TextColumn, covariate: Covariate, reading: Reading, notes: Notes
) -> FloatArray:
    """Give a covariate's columns: numbers, a spline, or indicators of all levels but the first.

    Redundant columns are left out, and a row without a value is NaN.
    """
    return np.delete(_all_columns(column, covariate, reading, notes), covariate.redundant, axis=1)


def redundant_columns(parts: Sequence[FloatArray], response: FloatArray) -> list[list[int]]:
    """List each part's columns that are constant or follow from the columns before them.

    Refuse covariates that need too many other columns, or that leave nothing to explain.
    """
    basis = np.full((1, len(response)), len(response) ** -0.5)
    redundant: list[list[int]] = []
    for part in *parts, response[:, None]:
        redundant.append([])
        for place, values in enumerate(part.T):
            rest = values - values.mean()
            size = np.linalg.norm(rest)
            for _ in range(2):  # the second pass removes the rounding of the first
                rest = rest - basis @ rest @ basis
            if np.ptp(values) == 0 or np.linalg.norm(rest) < _DEPENDENT * size:
                redundant[-1].append(place)
            else:
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        if len(redundant) <= len(parts) and len(basis) - 1 > MAX_FIXED_COLUMNS:
            raise InputError(f"The covariates need over {MAX_FIXED_COLUMNS} columns. Use fewer.")
    if redundant.pop():
        raise InputError("The covariates explain the trait exactly. Leave one of them out.")
    return redundant
