"""A rectangle of cells, from delimited text or from a workbook."""

import array
import csv
import io
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.limits import MAX_TABLE_CELLS
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import clean, find_name
from gmjmcmc.formats.content import ZIP_MAGIC, decode, open_archive
from gmjmcmc.settings.reading import Reading

_DELIMITERS = "\t;,| "
_SAMPLE_LINES = 60
Row = tuple[int, Sequence[str]]  # a row's number in the file, and its cells


@dataclass(frozen=True)
class Grid:
    """A table's cells, each of which is ``texts[code]``. Code 0 is "", and no row is all empty."""

    source: str
    texts: list[str]
    codes: NDArray[np.int32]
    row_numbers: NDArray[np.intp]
    column_numbers: NDArray[np.intp]
    lengths: NDArray[np.intp]  # the cells that each row had before it was padded
    usual_decimal: str | None = "point"
    is_rotated: bool = False

    def row(self, row: int) -> list[str]:
        """List the texts of one row."""
        return [self.texts[code] for code in self.codes[row].tolist()]

    def column(self, column: int, rows: slice = slice(None)) -> list[str]:
        """List the texts of one column, in all rows or in some."""
        return [self.texts[code] for code in self.codes[rows, column].tolist()]

    def take_rows(self, rows: slice | NDArray[Any]) -> "Grid":
        """Give a grid of these rows, which keep their numbers in the file."""
        numbers, lengths = self.row_numbers[rows], self.lengths[rows]
        return replace(self, codes=self.codes[rows], row_numbers=numbers, lengths=lengths)

    def without_empty_columns(self) -> "Grid":
        """Drop the empty columns. The others keep their numbers in the file, for messages."""
        used = self.codes.any(axis=0)
        if used.all():
            return self
        return replace(self, codes=self.codes[:, used], column_numbers=self.column_numbers[used])

    def rotated(self) -> "Grid":
        """Give the grid with its rows and columns exchanged."""
        return replace(
            self,
            codes=self.codes.T,
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            lengths=np.full(self.codes.shape[1], len(self.codes)),
            is_rotated=not self.is_rotated,
        )

    def locate(self, row: int, column: int) -> str:
        """Say where a cell is in the file, by row and column as a spreadsheet counts them."""
        place = self.row_numbers[row], self.column_numbers[column]
        return "{}, row {}, column {}".format(self.source, *place[:: -1 if self.is_rotated else 1])


def _too_many_cells(source: str) -> InputError:
    return InputError(
        f"{source}: has more than the limit of {MAX_TABLE_CELLS:,} cells. "
        "Convert the genotypes to PLINK or VCF, which have no such limit."
    )


def grid_from_rows(rows: Iterable[Row], source: str, decimal: str | None) -> Grid:
    """Build a grid from rows. Each distinct text is stored once, so a cell takes four bytes."""
    spellings: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    spellings[""]
    numbers: list[int] = []
    flat, lengths, width = array.array("i"), [], 0
    for number, cells in rows:
        width = max(width, len(cells))
        if width * (len(numbers) + 1) > MAX_TABLE_CELLS:
            raise _too_many_cells(source)
        if cells:
            flat.extend(map(spellings.__getitem__, cells))
            numbers.append(number)
            lengths.append(len(cells))
    texts: dict[str, int] = {}
    cleaned = np.array([texts.setdefault(clean(text), len(texts)) for text in spellings], np.int32)
    codes = np.zeros((len(numbers), width), np.int32)
    codes[np.arange(width) < np.array(lengths)[:, None]] = cleaned[np.frombuffer(flat, np.int32)]
    if not codes.any():
        raise InputError(f"{source}: is empty. Give a table with a header row and data.")
    places = np.array(numbers), np.arange(1, width + 1), np.array(lengths)
    grid = Grid(source, list(texts), codes, *places, decimal)
    return grid.take_rows(np.flatnonzero(codes.any(axis=1)))


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _regularity(lines: list[str], delimiter: str) -> float:
    """Count the lines that a delimiter cuts into the commonest number of cells above one."""
    try:
        widths = Counter(len(cells) for cells in _split(lines, delimiter))
    except csv.Error:
        return 0.0
    regular = max((count for width, count in widths.items() if width > 1), default=0)
    return regular - 0.5 * (delimiter == " ")


def _text_rows(text: str, source: str, delimiter: str) -> Iterator[Row]:
    reader, last = _split(io.StringIO(text, newline=None), delimiter), 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and any(cell.count(delimiter) > 2 for cell in cells):
                raise csv.Error
            if cells and not cells[0].lower().startswith("sep="):
                yield last + 1, cells
            last = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{source}, row {last + 1}: a quotation mark is never closed, or a cell is far too "
            "long. Correct the row."
        ) from error


def grid_from_text(text: str, source: str) -> Grid:
    """Split text into cells, at the delimiter that cuts its first lines most evenly."""
    text = text.removesuffix("\x1a")
    lines = (line for line in io.StringIO(text[: 2**22], newline=None) if line.strip())
    sample = list(itertools.islice(lines, _SAMPLE_LINES))
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(sample, candidate))
    if delimiter != " " and text.count(delimiter) > MAX_TABLE_CELLS:
        raise _too_many_cells(source)
    decimal = "comma" if delimiter == ";" and "," in text else None
    return grid_from_rows(_text_rows(text, source, delimiter), source, decimal)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store a wrong size
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, ["" if value is None else str(value) for value in values]


def _grid_from_workbook(content: bytes, source: str, wanted: str | None, notes: Notes) -> Grid:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [s for s in book.worksheets if any(any(row) for _, row in _sheet_rows(s))]
        names = [sheet.title for sheet in sheets]
        place = find_name(wanted, names, source, "sheet") if wanted else 0
        grid = grid_from_rows(_sheet_rows(sheets[place]) if sheets else [], source, None)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser raises
        raise InputError(f"{source}: is a damaged workbook ({error}). Save it again.") from error
    if wanted is None:
        notes.warn(
            f"Only the sheet {names[0]!r} of {source} was read (see --sheet), not", names[1:]
        )
    return replace(grid, lengths=np.full(len(grid.codes), grid.codes.shape[1]))


def grid_from_bytes(content: bytes, source: str, reading: Reading, notes: Notes) -> Grid:
    """Read the cells of delimited text, an xlsx workbook, or a zip file that holds one text."""
    if content.startswith(ZIP_MAGIC):
        with open_archive(content, source) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            if "xl/workbook.xml" in names:
                return _grid_from_workbook(content, source, reading.sheet, notes)
            if len(names) != 1:
                raise InputError(
                    f"{source}: is a zip file without an R/qtl2 control file, and no xlsx "
                    "workbook. Unpack it, or save the table as CSV."
                )
            content = archive.read(names[0])
    return grid_from_text(decode(content, source, reading.encoding, notes), source)
