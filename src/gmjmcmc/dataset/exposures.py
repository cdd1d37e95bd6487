"""Non-genetic columns as leaves. Each is also a covariate, so its own effect is no finding."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.dataset import Covariate, LeafTable
from gmjmcmc.dataset.traits import folded, measurements
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.settings.reading import Reading

_CUTS = np.arange(1, 20) / 20  # the quantiles at which a number may be cut
_MOST_KNOTS, _ROWS_A_KNOT = 7, 25
_ABOVE = "above "


def knots_for(values: FloatArray) -> list[float]:
    """Choose the knots of the spline for a numeric exposure's own effect, or none for a line."""
    distinct, count = np.unique(values), int(np.clip(len(values) // _ROWS_A_KNOT, 3, _MOST_KNOTS))
    if len(distinct) > count:
        shares = np.linspace(0.025, 0.975, count)
        distinct = np.unique(np.quantile(values, shares, method="nearest"))
    return list(map(float, distinct)) if len(distinct) > 2 else []


def _thresholds(values: FloatArray) -> list[float]:
    """Choose thresholds at every fifth percentile, rounded as far as their splits allow."""
    distinct, thresholds = np.unique(values), []
    places = distinct.searchsorted(np.quantile(values, _CUTS, method="lower"))
    for place in np.unique(np.minimum(places, len(distinct) - 2)).tolist():
        low, high = distinct[place : place + 2].tolist()
        rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 18))
        thresholds.append(next((got for got in rounded if low <= got < high), low))
    return thresholds


def _conditions(
    column: TextColumn, covariate: Covariate, reading: Reading
) -> list[tuple[str, str, str]]:
    """List an exposure's leaves, each as its name and its meanings where true and where false."""
    name, levels = column.name, covariate.levels
    if len(levels) == 2:
        return [(f"{name}_{levels[1]}", levels[1], levels[0])]
    if levels:
        return [(f"{name}_{level}", level, f"not {level}") for level in levels]
    thresholds = _thresholds(measurements(folded(column), reading, Notes()))
    cuts = [repr(cut).removesuffix(".0") for cut in thresholds]
    return [(f"{name}>{cut}", _ABOVE + cut, f"at most {cut}") for cut in cuts]


def exposure_values(
    column: TextColumn, covariate: Covariate, true: str, reading: Reading
) -> NDArray[np.bool_]:
    """Evaluate the exposure's leaf whose meaning is ``true``. A missing value gives false."""
    if covariate.levels:
        return np.array([text == true for text in folded(column).texts()])
    return measurements(folded(column), reading, Notes()) > float(true.removeprefix(_ABOVE))


def exposure_leaves(
    columns: Sequence[TextColumn], described: Sequence[Covariate], reading: Reading
) -> tuple[LeafTable, list[NDArray[np.bool_]]]:
    """Make the exposures' leaves and their values, one for each label or threshold.

    Two labels give only one leaf.
    """
    table, values = LeafTable(), []
    for column, covariate in zip(columns, described, strict=True):
        for name, true, false in _conditions(column, covariate, reading):
            entry = name, column.name, "", np.nan, true, false, False, "", ""
            for field, value in zip(vars(table).values(), (*entry, np.nan, np.nan), strict=True):
                field.append(value)
            values.append(exposure_values(column, covariate, true, reading))
    return table, values
