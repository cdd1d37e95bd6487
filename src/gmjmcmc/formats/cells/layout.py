"""Where a grid has its header, its map and its data."""

import functools
import re
from dataclasses import dataclass, field, replace

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import MISSING, TextColumn, is_number, name_key
from gmjmcmc.formats.cells.dosages import with_one_fraction
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.cells.missing import without_missing
from gmjmcmc.formats.cells.names import ROW_NAMES
from gmjmcmc.settings.reading import Reading

_TOP_ROWS = 100
_FEW_LEVELS = 8
_CHROMOSOME = re.compile(r".*\d.*|(?:chr\w*[ _]?)?(?:[IVX]+|Y|XY|MT?|UN|Z|W)", re.IGNORECASE)
_CHROMOSOME_LABELS = {"chr", "chrom", "chromosome"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


@dataclass
class TextTable:
    """A table's columns, with the chromosomes and positions that it gives, by column index."""

    source: str
    format: str
    columns: list[TextColumn]
    chromosomes: dict[int, str] = field(default_factory=dict)
    positions: dict[int, str] = field(default_factory=dict)


def _is_header(grid: Grid, row: int) -> bool:
    """Tell whether a row's cells are distinct, are no numbers, and do not recur below it."""
    names = [text for text in grid.row(row) if text]
    recurs = (grid.codes[row + 1 :] == grid.codes[row]) & (grid.codes[row] != 0)
    return len(set(names)) == len(names) and not any(map(is_number, names)) and not recurs.any()


def _from_header_on(grid: Grid, notes: Notes) -> Grid:
    top = grid.take_rows(slice(_TOP_ROWS))
    filled = np.count_nonzero(top.codes, axis=1)
    filled[:1] += top.is_rotated & (top.codes[:1, 0] == 0)  # the corner of a matrix may be empty
    is_comment = np.array([text.startswith("#") for text in top.column(0)])
    widest = filled[~is_comment].max(initial=1)
    usable = (filled >= min(2, widest)) & (filled > widest / 2)
    usable &= ~is_comment | (top.lengths == top.lengths[-1]) & (filled >= widest)
    header = int(np.argmax(usable))
    # A subtitle in a narrow table looks like a header, but a better one follows it.
    while (
        header + 2 < len(filled)
        and (filled[header] < filled[header + 1] or is_comment[header])
        and _is_header(top, header + 1)
        and not _is_header(top, header + 2)
    ):
        header += 1
    if header:
        notes.tell(f"Skipped {counted(header, 'title row')} in {grid.source}")
    return grid.take_rows(slice(header, None))


def _without_remarks(grid: Grid, notes: Notes) -> Grid:
    """Drop comments, repeats of the header, and totals or lines of prose below the data."""
    first = grid.column(0)
    is_short = grid.lengths < np.median(grid.lengths)
    is_lone = np.count_nonzero(grid.codes[:, 1:], axis=1) == 0
    skipped = np.array([text.startswith("#") for text in first]) & (is_short | is_lone)
    skipped |= (grid.codes == grid.codes[0]).all(axis=1)
    for row in range(len(first) - 1, 0, -1):
        is_prose = is_lone[row] and " " in first[row] and grid.codes.shape[1] > 2
        if not (skipped[row] or is_prose or name_key(first[row]).rstrip(":") in _SUMMARIES):
            break
        skipped[row] = True
    skipped[0] = False
    rows = [f"row {grid.row_numbers[row]} ({first[row]:.30})" for row in np.flatnonzero(skipped)]
    notes.warn(f"Skipped as no data in {grid.source}", rows)
    return grid.take_rows(~skipped) if rows else grid


def _rectangular(grid: Grid) -> Grid:
    """Give R's row names their header cell, and refuse rows of another length."""
    ends = grid.codes.shape[1] - np.argmax(grid.codes[:, ::-1] != 0, axis=1)
    width = int(grid.lengths[0])
    if len(ends) > 1 and (grid.lengths[1:] == width + 1).all() and ends.max() > width:
        codes = grid.codes.copy()
        codes[0] = np.roll(codes[0], 1)
        return replace(grid, codes=codes)
    for row in np.flatnonzero((grid.lengths < ends[0]) | (ends > width)):
        raise InputError(
            f"{grid.source}, row {grid.row_numbers[row]}: has {grid.lengths[row]} cells, but the "
            f"header in row {grid.row_numbers[0]} has {width}. Look for a lost or extra separator, "
            "a decimal comma, or a file that was cut short."
        )
    return grid


def _map_rows(grid: Grid) -> tuple[dict[int, str], dict[int, str]]:
    """Read the chromosomes and positions that R/qtl puts in the two rows below the header."""
    if len(grid.codes) < 3:
        return {}, {}
    second, third = grid.row(1), grid.row(2)
    is_open = second[0].casefold() in MISSING or name_key(second[0]) in _CHROMOSOME_LABELS
    if not is_open and not (
        len(grid.codes) - 3 > 2 * _FEW_LEVELS and (grid.codes[1:3] == 0).all(axis=0).any()
    ):
        return {}, {}
    top = with_one_fraction(grid, grid.codes[1 : 3 + _TOP_ROWS])
    body = top[2:]
    named = [
        place
        for place, text in enumerate(second)
        if text.casefold() not in MISSING and name_key(text) not in _CHROMOSOME_LABELS
    ]
    # A chromosome may have any name, but the usual ones are the better evidence of a map.
    lettered = [
        place for place in named if is_open and len(np.unique(body[:, place])) <= _FEW_LEVELS
    ]
    mapped = [place for place in named if _CHROMOSOME.fullmatch(second[place])] or lettered
    if not mapped or any(len(np.unique(body[:, place])) > _FEW_LEVELS for place in mapped[:3]):
        return {}, {}
    calls = {grid.texts[code] for code in np.unique(body[:, mapped])}
    calls |= {"0", "1", "2"} if any(map(is_number, calls)) or not calls else set()

    def is_unlike_calls(row: int) -> bool:
        return sum(grid.texts[code] not in calls for code in top[row, mapped]) > 0.25 * len(mapped)

    numeric = sum(third[place][:1].isdigit() for place in mapped) > 0.5 * len(mapped)
    has_positions = numeric and is_unlike_calls(1)
    if not has_positions and not is_unlike_calls(0):
        return {}, {}
    mapped = sorted({*mapped, *lettered})
    positions = {place: third[place] for place in mapped} if has_positions else {}
    return {place: second[place] for place in mapped}, positions


def _is_rotated(grid: Grid) -> bool:
    if min(grid.codes.shape) < 3 or not grid.codes[0, 0] or grid.codes[0, 1]:
        return False
    return bool(grid.codes[:, 0].all() and _map_rows(grid.rotated())[0])


def _locate(grid: Grid, place: int, name: str, row: int) -> str:
    return f"{grid.locate(row, place)} ({name})"


def columns_of(body: Grid, names: list[str], reading: Reading) -> list[TextColumn]:
    """Turn a grid that holds only data into named columns, with its missing cells marked."""
    columns, by_column = [], without_missing(body, reading).T
    for place, (name, cells) in enumerate(zip(names, by_column, strict=True)):
        used, codes = np.unique(np.append(cells, 0), return_inverse=True)
        levels = [body.texts[code] for code in used[1:].tolist()]
        locate = functools.partial(_locate, body, place, name)
        columns.append(TextColumn(name, levels, codes[:-1] - 1, locate, body.usual_decimal))
    return columns


def _names(grid: Grid) -> list[str]:
    names = [" ".join(name.split()) for name in grid.row(0)]
    distinct = len(set(names))
    if len(names) > 4 and distinct <= max(4, len(names) // 4) and distinct < len(names) - 1:
        raise InputError(
            f"{grid.source}, row {grid.row_numbers[0]}: looks like data, not like a header. "
            "Add a first row that names the columns."
        )
    names[0] = names[0].lstrip("# ") or ROW_NAMES
    numbers = grid.column_numbers
    return [name or f"(column {number})" for name, number in zip(names, numbers, strict=True)]


def tidied(grid: Grid, notes: Notes) -> Grid:
    """Cut a grid down to its header and data, without titles, remarks and empty columns."""
    grid = _without_remarks(_from_header_on(grid, notes), notes)
    return _rectangular(grid).without_empty_columns()


def lay_out(grid: Grid, reading: Reading, notes: Notes) -> TextTable:
    """Find the header and the map, in a plain table or one of R/qtl's layouts."""
    grid = tidied(grid, notes)
    grid = grid.rotated() if _is_rotated(grid) else grid
    chromosomes, positions = _map_rows(grid)
    body = grid.take_rows(slice(1 + bool(chromosomes) + bool(positions), None))
    if len(body.codes) == 0:
        raise InputError(f"{grid.source}: has a header but no rows of data. Check the file.")
    columns = columns_of(body, _names(grid), reading)
    if "iid" in (name_key(column.name) for column in columns[:2]):
        columns = [replace(column, follows_plink=True) for column in columns]
    kind = "R/qtl csvr" if grid.is_rotated else "R/qtl csv" if chromosomes else "table"
    return TextTable(grid.source, kind, columns, chromosomes, positions)
