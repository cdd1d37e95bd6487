"""Tables of traits and covariates: with or without a header, TASSEL's, or with traits in rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.cells.layout import columns_of, lay_out, tidied
from gmjmcmc.formats.cells.names import ID_NAMES
from gmjmcmc.formats.joining import id_spellings
from gmjmcmc.formats.oxford import is_row_of_types, plink_names, with_types
from gmjmcmc.settings.reading import Reading

_TASSEL_TYPES = {"taxa", "data", "covariate", "factor"}


def _tassel_columns(grid: Grid, reading: Reading, notes: Notes) -> list[TextColumn] | None:
    """Read TASSEL's table of traits, or return None if the grid is something else.

    Version 5 has <Phenotype> and a row of types. Older files start their header with <Trait>.
    """
    starts = [text.lower() for text in grid.column(0, slice(10))]
    tags = [row for row, text in enumerate(starts) if text.startswith("<")]
    if "<trait>" not in starts and "<phenotype>" not in starts:
        return None
    first = tags[-1] + 1
    has_types = set(map(str.lower, filter(None, grid.row(first)))) <= _TASSEL_TYPES
    first += has_types and "<phenotype>" in starts
    header = starts.index("<trait>") if "<trait>" in starts else first
    names = ["Taxa" if name.lower() == "<trait>" else name for name in grid.row(header)]
    body = grid.take_rows(slice(max(first, header + 1), None))
    columns = columns_of(body, names, replace(reading, missing=(*reading.missing, "-999")))
    notes.tell(f"{grid.source}: TASSEL's traits")
    return [
        replace(column, kind="labels") if kind.lower() == "factor" else column
        for column, kind in zip(columns, grid.row(header - 1), strict=True)
        if column.name
    ]


def _oxford_columns(grid: Grid, reading: Reading) -> list[TextColumn] | None:
    """Read a .sample file, whose second row declares types and is no individual."""
    if len(grid.codes) < 3 or grid.row(0)[0].upper() not in ("ID", "ID_1"):
        return None
    names, types = plink_names(grid.row(0)), grid.row(1)
    if not is_row_of_types(types) or set(types) == {"0"}:
        return None
    columns = columns_of(grid.take_rows(slice(2, None)), names, reading)
    columns = [replace(got, follows_plink=True) for got in columns if got.name != "missing"]
    return with_types(columns, dict(zip(names, types, strict=True)))


def _share_of_ids(grid: Grid, codes: np.ndarray, ids: set[str]) -> float:
    return float(np.mean([grid.texts[code] in ids for code in codes.tolist()]))


def _without_header(
    grid: Grid, ids: set[str], wanted: Sequence[str], reading: Reading, notes: Notes
) -> list[TextColumn]:
    """Read a table without a header as PLINK 2 does: FID if any, IID, then PHENO1 and so on."""
    width = grid.codes.shape[1]
    has_families = width > 2 and _share_of_ids(grid, grid.codes[:, 1], ids) > 0.5
    names = ["FID", "IID"][not has_families :]
    values = [f"PHENO{number}" for number in range(1, width - len(names) + 1)]
    values = list(wanted) if len(wanted) == len(values) == 1 else values
    notes.warn(f"{grid.source} has no header, so its columns are called", names + values)
    return [replace(got, follows_plink=True) for got in columns_of(grid, names + values, reading)]


def phenotype_columns(
    grid: Grid,
    genotyped: Sequence[TextColumn],
    wanted: Sequence[str],
    reading: Reading,
    notes: Notes,
) -> list[TextColumn]:
    """Read a phenotype table, whose layout shows in where the genotyped rows' IDs stand.

    ``wanted`` are the traits and covariates that no other file has.
    """
    if columns := _tassel_columns(grid, reading, notes) or _oxford_columns(grid, reading):
        return columns
    ids, plain = id_spellings(genotyped), grid.without_empty_columns()
    first = plain.row(0)
    is_named = any(ID_NAMES.fullmatch(name_key(text.lstrip("#"))) for text in first)
    if plain.codes.shape[1] > 3 and len(plain.codes) < plain.codes.shape[1]:
        rows = [
            _share_of_ids(plain, row[1:], ids) > 0.5 and len(set(row[1:])) == len(row) - 1
            for row in plain.codes
        ]
        if any(rows):
            notes.tell(f"{grid.source}: one trait in each row")
            table = tidied(plain, notes) if rows[0] else plain
            return lay_out(table.rotated(), reading, notes).columns
    is_even = (plain.lengths == plain.lengths[0]).all()
    if not is_named and len(first) > 1 and ids.intersection(first[:2]) and is_even:
        return _without_header(plain, ids, wanted, reading, notes)
    return lay_out(grid, reading, notes).columns
