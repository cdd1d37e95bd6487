"""A user's kinship matrix: GEMMA's, GCTA's and PLINK's files, or a table with IDs."""

import io
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.memory import require_room
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn, is_number, to_number
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.content import read_bytes
from gmjmcmc.formats.table import load_grid
from gmjmcmc.settings.reading import Reading

Matrix = NDArray[np.float32]
_ENDINGS = (
    "",
    ".grm.bin",
    ".grm.gz",
    ".grm.sp",
    ".grm",
    ".rel",
    ".rel.bin",
    ".rel.gz",
    ".bin",
    ".gz",
    ".sp",
)
_BITS_A_VALUE = 32  # times three, as a file is parsed; a call takes three bits


@dataclass
class KinshipFile:
    """Without IDs, its order is that of the genotype file."""

    name: str
    values: Matrix
    ids: list[TextColumn]  # perhaps FID, and then IID


def _matrix_file(given: str) -> Path:
    """From its own name, that of its IDs, or the stem that they share."""
    stem = given.removesuffix(".id")
    for ending in _ENDINGS:
        if Path(stem + ending).is_file():
            return Path(stem + ending)
    raise InputError(f"--kinship must be auto, none, markers or a file, and there is no {given}.")


def _listed_ids(path: Path, reading: Reading, notes: Notes) -> list[TextColumn]:
    listing = Path(re.sub(r"\.(bin|gz|sp)$", "", str(path)) + ".id")
    if not listing.is_file():
        return []
    grid = load_grid(listing, reading, notes).without_empty_columns()
    rows = [grid.row(row)[:2] for row in range(len(grid.codes))]
    names = ["FID", "IID"][-len(rows[0]) :]
    if rows[0][0].startswith("#"):
        names = [name.lstrip("#") for name in rows.pop(0)]
    cells = zip(names, zip(*rows, strict=True), strict=False)
    return [
        TextColumn.from_texts(name, texts, str(listing)) for name, texts in cells if name != "SID"
    ]


def _mirrored(lower: Matrix) -> Matrix:
    return np.asarray(lower + np.tril(lower, -1).T)


def _from_binary(path: Path, size: int) -> Matrix:
    triangle, length = size * (size + 1) // 2, path.stat().st_size
    for count, kind in (triangle, "<f4"), (triangle, "<f8"), (size**2, "<f4"), (size**2, "<f8"):
        if size and length == count * int(kind[-1]):
            values = np.zeros((size, size), np.float32)
            values[np.tri(size, k=0 if count == triangle else size, dtype=bool)] = np.fromfile(
                path, kind
            )
            return values
    raise InputError(
        f"{path}: has {length:,} bytes, which fits no matrix of the {size:,} IDs in the .id file "
        "beside it. Use the two files that GCTA or PLINK wrote together."
    )


def _numbers(grid: Grid, top: int, left: int, decimal: str | None) -> FloatArray:
    """The cells from a corner on. Empty ones above the diagonal are 0, as in a triangle."""
    codes = grid.codes[top:, left:]
    has_commas = any("," in grid.texts[code] for code in codes[-1].tolist())
    mark = decimal or ("comma" if has_commas else "point")
    values = np.array([to_number(text, mark) for text in grid.texts])[codes]
    if not np.triu(codes, 1).any():
        values = np.tril(values)
    for row, column in np.argwhere(np.isnan(values))[:1].tolist():
        raise InputError(
            f"{grid.source}, row {grid.row_numbers[top + row]}, column {left + column + 1}: "
            f"{grid.texts[codes[row, column]]!r} is no number. A kinship is a square of numbers, "
            "with any IDs in its first row and column. Fill each cell, and remove any title, "
            "total or further column."
        )
    return np.asarray(values)


def _from_pairs(pairs: NDArray[np.int64], values: FloatArray, size: int, source: str) -> Matrix:
    if pairs.min() < 0 or pairs.max() >= size:
        raise InputError(f"{source}: has other individuals than its .id file. Write both again.")
    matrix = np.zeros((size, size), np.float32)
    matrix[pairs.max(axis=1), pairs.min(axis=1)] = values
    return matrix


def _from_table(grid: Grid, decimal: str | None) -> tuple[FloatArray | Matrix, list[str]]:
    """With its IDs in the header, the first column or both; or as rows of ID, ID and value."""
    height, width = grid.codes.shape
    header = grid.row(0)
    if width == 3 and height > 4:
        top = int(not is_number(header[2]))
        used, pairs = np.unique(grid.codes[top:, :2], return_inverse=True)
        matrix = _from_pairs(
            pairs.reshape(-1, 2), _numbers(grid, top, 2, decimal)[:, 0], len(used), ""
        )
        return matrix, [grid.texts[code] for code in used.tolist()]
    across, down = (
        header[: grid.lengths[0]],
        [grid.texts[code] for code in grid.codes[:, 0].tolist()],
    )
    across = list(filter(None, across))
    is_counted = across == [str(height - 1)]  # as TASSEL's is
    if height == width and (
        is_counted or not all(map(is_number, down)) or set(down[1:]) <= set(across) or not header[0]
    ):
        if set(across[1 - height :]) != set(down[1:]) or len(set(down[1:])) < height - 1:
            if not is_counted and set(across) & set(down[1:]):
                raise InputError(
                    f"{grid.source}: its rows and its columns must have the same IDs, each once."
                )
            return _numbers(grid, 1, 1, decimal), down[
                1:
            ]  # R changes names that it puts in a header
        order = {name: place for place, name in enumerate(across[1 - height :])}
        return _numbers(grid, 1, 1, decimal)[:, [order[name] for name in down[1:]]], down[1:]
    top, left = int(height == width + 1), int(width == height + 1)
    return _numbers(grid, top, left, decimal), across if top else down if left else []


def _from_text(
    path: Path, size: int, reading: Reading, notes: Notes
) -> tuple[FloatArray | Matrix, list[str]]:
    with suppress(ValueError):  # plain numbers, which may be many
        values = np.loadtxt(io.BytesIO(read_bytes(path).strip() or b"empty"), ndmin=2)
        if ".grm" in path.suffixes and values.shape[1] in (3, 4):
            pairs = values[:, :2].astype(np.int64) - (values.shape[1] == 4)
            return _from_pairs(pairs, values[:, -1], size, str(path)), []
        if values.shape[0] == values.shape[1] and not np.array_equal(values[0], values[0].round()):
            return values, []
    return _from_table(load_grid(path, reading, notes).without_empty_columns(), reading.decimal)


def read_kinship(given: str, reading: Reading, notes: Notes) -> KinshipFile:
    """A triangle is mirrored."""
    path = _matrix_file(given)
    ids = _listed_ids(path, reading, notes)
    size = len(ids[0].codes) if ids else 0
    require_room(path, _BITS_A_VALUE * size, size)
    values, labels = (
        (_from_binary(path, size), [])
        if path.suffix == ".bin"
        else _from_text(path, size, reading, notes)
    )
    ids = [TextColumn.from_texts("IID", labels, str(path))] if labels else ids
    if values.shape[0] != values.shape[1] or (ids and len(ids[0].codes) != len(values)):
        raise InputError(
            f"{path}: has {values.shape[0]:,} rows and {values.shape[1]:,} columns of numbers"
            + (f" for {len(ids[0].codes):,} IDs" if ids else "")
            + ". A kinship has one row and one column for each individual."
        )
    if not math.isfinite(float(np.abs(values).max())):
        raise InputError(f"{path}: has missing or infinite values. Give a number for every pair.")
    matrix = values.astype(np.float32)
    return KinshipFile(str(path), matrix if np.triu(matrix, 1).any() else _mirrored(matrix), ids)
