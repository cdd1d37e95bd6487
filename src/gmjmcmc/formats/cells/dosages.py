"""Which columns of a table hold dosages."""

import re
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.formats.cells.column import TextColumn, to_number
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.cells.names import suggests_no_marker

COUNTS = "0", "1", "2"
_LEAST_MARKERS = 5  # fewer columns of small numbers beside hard calls are more likely traits


def _number(text: str) -> float:
    return to_number(text.replace(",", "."))


def _is_fraction(text: str) -> bool:
    return 0 < _number(text) < 2 and _number(text) != 1


def with_one_fraction(grid: Grid, codes: NDArray[np.int32]) -> NDArray[np.int32]:
    """Give all dosages between genotypes one code, so that a marker has few distinct cells."""
    fractions = [code for code in np.unique(codes).tolist() if _is_fraction(grid.texts[code])]
    return np.where(np.isin(codes, fractions), fractions[0], codes) if fractions else codes


def dosages_of(column: TextColumn) -> FloatArray:
    """Give each row's number, or NaN where it is missing."""
    return column.per_row(map(_number, column.levels))


def may_be_dosages(column: TextColumn, labels: Collection[str] = ()) -> bool:
    """Tell whether all cells are from 0 to 2, and some are neither whole nor among the labels."""
    return all(0 <= _number(text) <= 2 for text in column.levels) and any(
        _is_fraction(text) and text not in labels for text in column.levels
    )


def _stem(name: str) -> str | None:
    """Give what comes before a name's first digit, such as rs, or None if it has no digit."""
    found = re.search(r"\d", name)
    return name[: found.start()] if found else None


def _make_up_table(candidates: Collection[TextColumn], hard: int, columns: int) -> bool:
    """Tell whether the candidates are the table's markers, and not some traits or proportions."""
    exceeds_one = any(_number(text) > 1 for column in candidates for text in column.levels)
    if hard and (len(candidates) < max(hard, _LEAST_MARKERS) or not exceeds_one):
        return False
    numbered = sum(_stem(column.name) is not None for column in candidates)
    return 2 * (len(candidates) + hard) >= columns or numbered >= _LEAST_MARKERS


def likely_dosages(
    candidates: Mapping[int, TextColumn], hard: Mapping[int, TextColumn], columns: int
) -> dict[int, TextColumn]:
    """Choose the markers among columns that could as well be traits, given those of hard calls.

    They are named like the hard calls, or are 0/1/2 with a mean filled in, or make up the table.
    ``columns`` counts all that have no other role.
    """
    named = {at: got for at, got in candidates.items() if not suggests_no_marker(got.name)}
    has_counts = 2 * sum(set(got.levels) <= set(COUNTS) for got in hard.values()) >= len(hard)
    # A few columns of labels, such as notes or sites, are not the coding of the table's markers.
    if not has_counts and (len(hard) >= _LEAST_MARKERS or len(named) < _LEAST_MARKERS):
        return {}
    if _make_up_table(named.values(), len(hard), columns):
        both = {**hard, **named}
        numbered = [at for at, got in both.items() if _stem(got.name) is not None]
        span = numbered if 2 * len(numbered) > len(both) else list(both)
        first, last = min(span, default=0), max(span, default=0)
        return {at: got for at, got in named.items() if first <= at <= last}
    stems = {_stem(column.name) for column in hard.values()} - {None}
    return {
        at: got
        for at, got in named.items()
        if _stem(got.name) in stems
        or (len(got.levels) > 2 and sum(map(_is_fraction, got.levels)) == 1)
    }
