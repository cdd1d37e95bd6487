"""A user's kinship matrix: which files hold it and its IDs, and which reader they need."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.cells.grid import grid_from_bytes
from gmjmcmc.formats.kinship_matrix import Matrix, mirror_triangle, with_king_diagonal
from gmjmcmc.formats.kinship_numbers import (
    content_of,
    is_matrix_market,
    read_binary,
    read_matrix_market,
    read_numbered_pairs,
    read_plain_rows,
)
from gmjmcmc.formats.kinship_tables import matrix_from_table
from gmjmcmc.formats.table import load_grid
from gmjmcmc.settings.reading import Reading

# What may follow a stem, or the name of a file of IDs without its own ending.
_ENDINGS = (
    "", ".grm.bin", ".grm.gz", ".grm.sp", ".grm", ".grm.zst", ".rel", ".rel.bin", ".rel.gz",
    ".rel.zst", ".king", ".king.bin", ".king.zst", ".bin", ".gz", ".sp", ".zst",
)  # fmt: skip
_SAIGE_IDS = ".sampleIDs.txt"


@dataclass
class KinshipFile:
    """A kinship matrix as it was read. Without IDs, its order is that of the genotype file."""

    name: str
    values: Matrix
    ids: list[TextColumn]  # perhaps FID, and then IID


def kinship_files(given: str) -> list[Path]:
    """Find the matrix, and then any file of its IDs, from either name or from their stem."""
    stem = given.removesuffix(".id").removesuffix(_SAIGE_IDS)
    path = next(filter(Path.is_file, (Path(stem + ending) for ending in _ENDINGS)), Path(stem))
    unpacked = re.sub(r"\.(gz|zst)$", "", str(path))
    listings = Path(re.sub(r"\.(bin|sp)$", "", unpacked) + ".id"), Path(unpacked + _SAIGE_IDS)
    return [path, *filter(Path.is_file, listings)][:2]


def _listed_ids(listing: Path, reading: Reading, notes: Notes) -> list[TextColumn]:
    grid = load_grid(listing, reading, notes).without_empty_columns()
    rows = [grid.row(row)[:2] for row in range(len(grid.codes))]
    names = ["FID", "IID"][-len(rows[0]) :]
    if "IID" in (header := [name.lstrip("#") for name in rows[0]]):
        names, rows = header, rows[1:]
    if not rows:
        raise InputError(f"{listing}: lists no individual. Write it again with its matrix.")
    return [
        TextColumn.from_texts(name, texts, str(listing))
        for name, texts in zip(names, zip(*rows, strict=True), strict=True)
        if name != "SID"
    ]


def _read_matrix(
    path: Path, size: int, reading: Reading, notes: Notes
) -> tuple[Matrix, dict[str, list[str]]]:
    """Return the numbers, and any IDs that stand beside them. ``size`` counts the listed IDs."""
    if path.suffix == ".bin":
        return read_binary(path, size), {}
    if is_matrix_market(path):
        return read_matrix_market(path), {}
    if re.search(r"\.grm(\.sp)?(\.gz|\.zst)?$", path.name) and (
        (values := read_numbered_pairs(path, size)) is not None
    ):
        return values, {}
    if (values := read_plain_rows(path)) is not None:
        return values, {}
    grid = grid_from_bytes(content_of(path), str(path), reading, notes)
    return matrix_from_table(grid, reading.decimal, notes)


def read_kinship(given: str, reading: Reading, notes: Notes) -> KinshipFile:
    """Read a matrix in any of its forms. A triangle is mirrored."""
    path, *listing = kinship_files(given)
    if not path.is_file():
        raise InputError(
            f"--kinship must be auto, none, markers or a file, and there is no {given}."
        )
    ids = _listed_ids(listing[0], reading, notes) if listing else []
    size = len(ids[0].codes) if ids else 0
    with np.errstate(over="ignore", invalid="ignore"):  # such values are refused below
        values, labels = _read_matrix(path, size, reading, notes)
    if labels:
        ids = [TextColumn.from_texts(name, texts, str(path)) for name, texts in labels.items()]
    elif ".king" in path.suffixes and len(values) == size - 1 and not np.triu(values, 1).any():
        values = with_king_diagonal(values)
        notes.tell(f"{path} has no diagonal, so it gets KING's 0.5")
    elif ids and size != len(values):
        raise InputError(
            f"{path}: has {len(values):,} rows of numbers for the {size:,} IDs in {listing[0]}. "
            "Use the two files that were written together, and whole."
        )
    if not (is_finite := np.isfinite(values)).all():
        row, column = divmod(int(is_finite.argmin()), len(values))
        raise InputError(
            f"{path}: has a missing or infinite value in row {row + 1} and column {column + 1} of "
            "its numbers. Give a number for every pair."
        )
    return KinshipFile(str(path), mirror_triangle(values), ids)
