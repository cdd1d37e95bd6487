"""A kinship as people save it: a square or a list of pairs, among titles and further columns."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import MISSING, is_number, name_key, to_number
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.kinship_matrix import KING_DIAGONAL, Matrix, empty_matrix, mirror_pairs

Mask = NDArray[np.bool_]
Labels = dict[str, list[str]]  # perhaps FID, and then IID
_SUMMARY = re.compile(r"(totals?|sum|mean|average):?", re.IGNORECASE)
_VALUE_NAMES = ("kinship", "kin", "relationship", "relatedness", "grm", "value")


@dataclass
class _Table:
    """The rows of data, and the header above them, which is empty if there is none."""

    body: Grid
    outside: Grid  # all other rows
    header: list[str]
    is_numeric: Mask  # of each column
    decimal: str | None
    notes: Notes

    def numbers(self, columns: list[int], is_square: bool = True) -> FloatArray:
        """Parse some columns. In a square, one side of the diagonal may be empty."""
        texts, codes = self.body.texts, self.body.codes[:, columns]
        used = np.unique(codes).tolist()
        has_commas = any("," in texts[code] and is_number(texts[code]) for code in used)
        mark, by_code = self.decimal or ("comma" if has_commas else "point"), np.zeros(len(texts))
        by_code[used] = [to_number(texts[code], mark) for code in used]
        values = by_code[codes]
        if is_square and not np.triu(codes, 1).any():
            values = np.tril(values)
        elif is_square and not np.tril(codes, -1).any():
            values = np.triu(values)
        for row, column in np.argwhere(np.isnan(values))[:1].tolist():
            raise InputError(
                f"{self.body.locate(row, columns[column])}: {texts[codes[row, column]]!r} is no "
                "number. Give a number for every pair."
            )
        return np.asarray(values)

    def warn_of_others(self, used: list[int]) -> None:
        """Name the columns that hold something, and were not used."""
        others = sorted(set(np.flatnonzero(self.body.codes.any(axis=0)).tolist()) - set(used))
        names = dict(enumerate(self.header))
        self.notes.warn(
            f"Columns of {self.body.source} that are no part of the kinship",
            [names.get(place) or f"column {self.body.column_numbers[place]}" for place in others],
        )


def _could_be_ids(texts: list[str]) -> bool:
    return all(text and (text.isdecimal() or not is_number(text)) for text in texts)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, text in enumerate(cells) if text), default=0)]


def _has_numbers_as_ids(grid: Grid) -> bool:
    """Say whether the first row, which looks like data, is the header of a square."""
    corner, *names = _trimmed(grid.row(0))
    if len(set(names)) < max(len(names), 3) or not 1 < len(grid.codes) <= len(names) + 2:
        return False
    if not is_number(corner) and set(grid.column(0)[1:]) <= set(names):
        return True
    return not corner or _could_be_ids([corner, *names])


def _data_rows(grid: Grid, is_value: Mask, is_word: Mask) -> NDArray[np.intp]:
    """Find the rows from the first of numbers to the last, so that a bad one between is seen."""
    first = grid.column(0)
    is_kept = np.array([not (text.startswith("#") or _SUMMARY.fullmatch(text)) for text in first])
    if not is_kept.any():  # then the IDs themselves start with #
        is_kept[:] = True
    for_values = is_word[is_kept].mean(axis=0) <= 0.5
    is_data = is_kept & (is_value[:, for_values].sum(axis=1) > is_word[:, for_values].sum(axis=1))
    rows, filled = np.flatnonzero(is_data), np.count_nonzero(grid.codes, axis=1)
    # A short row that starts no triangle is a title with a number in it, or TASSEL's count.
    is_title = (filled[rows[:-1]] < filled[rows[1:]] - 1) | (filled[rows[:-1]] == filled[rows[1:]])
    is_title &= filled[rows[:-1]] < np.median(filled) / 2
    rows = rows[np.append(is_title, False).argmin() :]
    if not len(rows):
        raise InputError(f"{grid.source}: has no rows of numbers. Give a matrix of kinships.")
    return np.asarray(rows[0] + np.flatnonzero(is_kept[rows[0] : rows[-1] + 1]))


def _split(grid: Grid, decimal: str | None, notes: Notes) -> _Table:
    """Tell the rows of data from the header, and from titles, remarks and totals."""
    spells_value = np.array([is_number(text) or text.casefold() in MISSING for text in grid.texts])
    is_value, is_word = spells_value[grid.codes] & (grid.codes > 0), ~spells_value[grid.codes]
    rows = _data_rows(grid, is_value, is_word)
    rows = rows[int(_has_numbers_as_ids(grid.take_rows(rows))) :]
    width = np.flatnonzero(grid.codes[rows].any(axis=0))[-1] + 1
    is_numeric = (is_value[rows].sum(axis=0) > is_word[rows].sum(axis=0))[:width]
    header: list[str] = []
    is_skipped = ~np.isin(np.arange(len(grid.codes)), rows)
    outside = grid.take_rows(is_skipped)
    for row in reversed(range(rows[0])):
        corner, *names = _trimmed(grid.row(row))
        # R writes no cell above its row names, which may be numbers.
        if max(is_numeric.sum() - 1, 3) <= len(names) + 1 <= width + 1:
            header, is_skipped[row] = [corner.lstrip("# "), *names], False
            again = (grid.codes[rows] == grid.codes[row]).all(axis=1)  # as on each printed page
            rows = rows[~again | again.all()]
            break
    notes.tell(
        f"Skipped as no data in {grid.source}",
        [f"row {grid.row_numbers[row]}" for row in np.flatnonzero(is_skipped).tolist()],
    )
    body = replace(grid, codes=grid.codes[:, :width]).take_rows(rows)
    return _Table(body, outside, header, is_numeric, decimal, notes)


def _pair_columns(table: _Table) -> tuple[list[int], list[int]] | None:
    """Find the columns that name each of two individuals, if the table is a list of pairs."""
    height, width = table.body.codes.shape
    keys = [name_key(name) for name in table.header[:width]]
    sides = [
        [keys.index(key) for key in (f"fid{side}", f"iid{side}", f"id{side}") if key in keys]
        for side in "12"
    ]
    if len(sides[0]) == len(sides[1]) in (1, 2):
        return sides[0], sides[1]
    for left, right in itertools.pairwise(range(min(width - 1, 3)) if height > width + 1 else ()):
        ones, others = set(table.body.column(left)), set(table.body.column(right))
        if len(ones) < height and ones & others and _could_be_ids([*ones, *others]):
            return [left], [right]
    return ([0], [1]) if width == 3 and height > 3 else None


def _value_column(table: _Table, ids: list[int]) -> int:
    """Choose the only column of numbers beside the IDs, or else the one with a telling name."""
    places = [place for place in np.flatnonzero(table.is_numeric).tolist() if place not in ids]
    places = [place for place in places if place > max(ids)] or places  # row numbers come first
    keys = dict(enumerate(map(name_key, table.header)))
    named = [place for place in places if keys.get(place) in _VALUE_NAMES]
    if len(found := named or places) != 1:
        raise InputError(
            f"{table.body.source}: lists pairs with {len(places)} columns of numbers beside their "
            "IDs. Call the one to use kinship, or give rows of only ID, ID and value."
        )
    return int(found[0])


def _from_pairs(table: _Table, ones: list[int], others: list[int]) -> tuple[Matrix, Labels]:
    """Fill a matrix from rows of two individuals and a value. Pairs that are not listed get 0."""
    source, place = table.body.source, _value_column(table, ones + others)
    values = table.numbers([place], is_square=False)[:, 0]
    both = np.concatenate([table.body.codes[:, ones], table.body.codes[:, others]])
    is_pair = np.isin(table.outside.codes[:, ones + others], both).all(axis=1)
    for row in np.flatnonzero(is_pair)[:1].tolist():
        raise InputError(f"{table.outside.locate(row, place)}: is no number. Give this pair one.")
    ids, numbers = np.unique(both, axis=0, return_inverse=True)
    rows, columns = numbers.reshape(2, -1)
    matrix = empty_matrix(len(ids), source)
    matrix[rows, columns] = values
    for row in np.flatnonzero(matrix[rows, columns] != values.astype(np.float32))[:1].tolist():
        raise InputError(
            f"{table.body.locate(row, place)}: this pair comes again with another value. Keep one."
        )
    if not (rows == columns).any():
        if "ibs0" not in map(name_key, table.header):  # which marks a table of KING's
            raise InputError(
                f"{source}: pairs no individual with itself. Add those rows, which are the "
                "diagonal, or use --kinship markers."
            )
        np.fill_diagonal(matrix, KING_DIAGONAL)
        table.notes.tell(f"{source} has no diagonal, so it gets KING's 0.5")
    table.notes.tell(f"The kinships are in column {table.body.column_numbers[place]} of {source}")
    texts = [[table.body.texts[code] for code in codes] for codes in ids.T.tolist()]
    return mirror_pairs(matrix), dict(zip(["FID", "IID"][-len(ones) :], texts, strict=True))


def _as_r_names(ids: list[str]) -> list[str]:
    """Spell IDs as R does when it makes them the names of columns."""
    return [re.sub(r"^(?=[\d_])", "X", re.sub(r"\W", ".", text)) for text in ids]


def _named_columns(table: _Table) -> tuple[int, list[int]] | None:
    """Find the column of IDs that the header repeats, and each of these IDs' own column."""
    source, header, width = table.body.source, table.header, len(table.is_numeric)
    options = [
        (len(set(ids) & set(header)), place, ids)
        for place in range(width)
        if place < 2 or not table.is_numeric[place]
        for ids in (table.body.column(place), _as_r_names(table.body.column(place)))
        if place == 0 or _could_be_ids(table.body.column(place))
    ]
    shared, place, ids = max(options, key=lambda option: option[:2])
    if shared <= len(ids) / 2:
        return None
    places = {name: at for at, name in enumerate(header) if name in set(ids)}
    if len(set(ids)) < len(ids) or sum(name in places for name in header) > len(places):
        raise InputError(f"{source}: its rows and its columns must have the same IDs, each once.")
    for row in [row for row, name in enumerate(ids) if not name or name not in places][:1]:
        raise InputError(
            f"{table.body.locate(row, place)}: the header lacks the ID {ids[row]!r}. A kinship has "
            "one row and one column for each individual."
        )
    # The header may lack its corner, or start with a lone #.
    shift = width - len(header) if place in places.values() or len(header) > width else 0
    table.header = ([""] * shift + header)[max(-shift, 0) :]
    columns = [places[name] + shift for name in ids]
    return (place, columns) if min(columns) >= 0 and place not in columns else None


def _only_counts_rows(table: _Table, place: int) -> bool:
    """Say whether a column is the row numbers of R or pandas, below a header of real IDs."""
    numbers, names = table.body.column(place), table.header[-len(table.body.codes) :]
    counts = [[str(first + row) for row in range(len(numbers))] for first in (0, 1)]
    return bool(names) and numbers in counts and [name.lstrip("VX") for name in names] not in counts


def _from_square(table: _Table) -> tuple[Matrix, Labels]:
    """Take the IDs from the rows or else from the header, and order the columns like the rows."""
    body = table.body
    height, width = body.codes.shape
    labels: Labels = {}
    if named := _named_columns(table):
        place, columns = named
    else:
        columns = np.flatnonzero(table.is_numeric).tolist()
        while len(columns) > height and columns[0] < 2 and _could_be_ids(body.column(columns[0])):
            columns.pop(0)
        before = range(columns[0] if columns else 0)
        distinct = [at for at in before if len(set(body.column(at))) == height]
        place = (distinct or [-1, *before])[-1]
        if len(columns) != height:
            raise InputError(
                f"{body.source}: has {height:,} rows and {len(columns):,} columns of "
                "numbers. A kinship has one row and one column for each individual. Remove any "
                "other, or label both with the same IDs."
            )
    used = [*columns, place]
    if place > 0 and name_key("".join(table.header[place - 1 : place]) or "fid") == "fid":
        labels["FID"] = body.column(place - 1)
        used.append(place - 1)
    if place >= 0 and (named or not _only_counts_rows(table, place)):
        labels["IID"] = body.column(place)
    elif table.header:
        names = [""] * (place + 1) * (len(table.header) < width) + table.header[-width:]
        if len(names) <= columns[-1]:
            raise InputError(f"{body.source}: its header lacks IDs. Name every column.")
        labels["IID"] = [names[at] for at in columns]
    table.warn_of_others(used)
    return table.numbers(columns).astype(np.float32), labels


def matrix_from_table(grid: Grid, decimal: str | None, notes: Notes) -> tuple[Matrix, Labels]:
    """Return a table's matrix, and the IDs of its rows if it has any."""
    table = _split(grid.without_empty_columns(), decimal, notes)
    pairs = _pair_columns(table)
    return _from_pairs(table, *pairs) if pairs else _from_square(table)
