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


def describe_covariate(column: TextColumn, rows: NDArray[np.bool_], reading: Reading) -> Covariate:
    """Its levels in the given rows, if it is categorical."""
    used = folded(column).take(np.flatnonzero(rows))
    is_named = name_key(column.name) in map(name_key, reading.categorical)
    if not is_named and (used.numeric_share() > 0.5 or not used.levels):
        return Covariate(column.name, [])
    if len(used.levels) > MAX_FIXED_COLUMNS:
        raise InputError(
            f"The covariate {column.name} has {len(used.levels):,} different labels, and the limit "
            f"is {MAX_FIXED_COLUMNS}. Group them, or leave it out."
        )
    return Covariate(column.name, sorted(used.levels))


def _natural_spline(values: FloatArray, knots: Sequence[float]) -> FloatArray:
    """Cubic between the knots, and straight beyond them."""
    x, places = ((np.array(got) - knots[0]) / (knots[-1] - knots[0]) for got in (values, knots))
    cubes = np.maximum(x[:, None] - places, 0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (1 - places[:-1])
    return np.column_stack([x, slopes[:, :-1] - slopes[:, -1:]])


def covariate_design(
    column: TextColumn, covariate: Covariate, reading: Reading, notes: Notes
) -> FloatArray:
    """Numbers or their spline, or an indicator for each level but the first. NaN is missing."""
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


def check_design(parts: Sequence[FloatArray], names: Sequence[str], response: FloatArray) -> None:
    """Refuse covariates that repeat each other, or that leave nothing to explain."""
    design = np.empty((len(response), 0))
    for part, name in zip([*parts, response[:, None]], [*names, None], strict=True):
        centred = part - part.mean(axis=0)
        design = np.hstack([design, centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)])
        is_constant = part.shape[1] == 0 or (np.ptp(part, axis=0) == 0).any()
        if is_constant or np.linalg.matrix_rank(design, tol=1e-7) < design.shape[1]:
            if name is None:
                raise InputError("The covariates explain the trait exactly. Leave one of them out.")
            problem = "is constant" if is_constant else "follows from the covariates before it"
            raise InputError(f"The covariate {name} {problem} in the rows used. Leave it out.")
    if design.shape[1] - 1 > MAX_FIXED_COLUMNS:
        raise InputError(f"The covariates need over {MAX_FIXED_COLUMNS} columns. Use fewer.")
