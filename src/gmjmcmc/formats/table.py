"""Plain tables and R/qtl's csv, csvr and csvs layouts."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import (
    CALL_OF_COPIES,
    UNKNOWN,
    Calls,
    GenotypeFile,
    Labels,
    Markers,
    Request,
    chromosome_name,
    distinct_names,
    pack_calls,
    unit_of,
)
from gmjmcmc.formats.cells.column import MISSING, TextColumn, to_number
from gmjmcmc.formats.cells.dosages import COUNTS, dosages_of
from gmjmcmc.formats.cells.grid import Grid, grid_from_bytes
from gmjmcmc.formats.cells.layout import TextTable, lay_out
from gmjmcmc.formats.cells.marker_rows import markers_in_rows
from gmjmcmc.formats.cells.roles import choose_markers, commonest_scheme
from gmjmcmc.formats.cells.schemes import (
    Scheme,
    as_spelled,
    common_scheme,
    declared_scheme,
    scheme_for,
)
from gmjmcmc.formats.content import read_bytes
from gmjmcmc.formats.dosages import NO_DOSAGE, nearest_copies, to_steps
from gmjmcmc.formats.others import refuse_other_tables
from gmjmcmc.settings.reading import Reading

_RANGE = re.compile(r"(\d+)\s*[-\u2013]\s*\d+")


def load_grid(path: Path, reading: Reading, notes: Notes) -> Grid:
    """Read the cells of a text file or a workbook."""
    return grid_from_bytes(read_bytes(path), str(path), reading, notes)


def _refuse_four_way(column: TextColumn) -> None:
    alleles = set("".join(column.levels))
    has_more_alleles = alleles >= set("ABCD") or alleles >= set("EFG")
    if len(column.levels) >= 4 and has_more_alleles and max(map(len, column.levels)) > 1:
        raise InputError(
            f"{column.place_of(0)}: with the calls {', '.join(sorted(column.levels)[:4])}, this "
            "is a four-way or outbred cross, and a marker here has only two alleles. Write each "
            "such marker as two columns: the allele from the mother, and that from the father."
        )


def _scheme_of(column: TextColumn, common: Scheme) -> Scheme:
    labels = frozenset(column.levels)
    if labels <= common.calls.keys():
        return common
    _refuse_four_way(column)
    if own := scheme_for(labels) or scheme_for(labels | frozenset(common.calls)):
        return own
    known = column.counts() @ [level in common.calls for level in column.levels]
    return common if known > 0.9 * column.counts().sum() else commonest_scheme(column) or common


def _odd_call(
    column: TextColumn, level: int, scheme: Scheme, common: Scheme, repairs: list[str]
) -> int:
    text = column.levels[level]
    bare = text.strip("=?*!.,;:'\"`()[]_")
    if bare in scheme.calls or text == "9":
        meaning = bare if bare in scheme.calls else "missing"
        repairs.append(f"{text!r} as {meaning} at {column.place_of(level)}")
        return scheme.calls.get(bare, UNKNOWN)
    # To call a label missing that is a genotype elsewhere would damage the other markers.
    is_rare = column.counts()[level] <= column.counts().min()
    as_missing = f"pass --missing={text!r} if it means missing, " * bool(
        is_rare and text not in common.calls
    )
    raise InputError(
        f"{column.place_of(level)}: {text!r} is no genotype; this marker's are "
        f"{', '.join(filter(None, scheme.labels))}. Correct the cell, {as_missing}name the file's "
        f"codes with --genotypes, or pass --exclude {column.name!r} if the column is no marker."
    )


def _without_lone_nines(column: TextColumn, common: Scheme, repairs: list[str]) -> TextColumn:
    """Make a 9 missing where it stands beside a single genotype, and would pass for a second."""
    odd = [level for level in column.levels if level not in common.calls]
    if len(column.levels) == 2 and odd == ["9"] and len(common.calls) > 1:
        _odd_call(column, column.levels.index("9"), common, common, repairs)
        return column.relabelled(lambda level: None if level == "9" else level)
    return column


def _position(text: str, name: str, source: str, repairs: list[str]) -> float:
    if span := _RANGE.fullmatch(text):
        repairs.append(f"the position {text!r} of {name} as {span[1]}")
        return float(span[1])
    if text.casefold() in MISSING:
        return math.nan
    value = to_number(text, "comma" if text.count(",") == 1 or text.count(".") > 1 else "point")
    if math.isnan(value):
        raise InputError(f"{source}: the position {text!r} of {name} is no number. Correct it.")
    return value


def _code_calls(
    columns: Sequence[TextColumn], rows: int, codes: Sequence[str], repairs: list[str]
) -> tuple[list[Labels], Calls]:
    declared = declared_scheme(codes) if codes else None
    common = declared or common_scheme(frozenset(column.levels) for column in columns)
    labels, calls = [], np.empty((len(columns), rows), np.uint8)
    for place, column in enumerate(columns):
        column = _without_lone_nines(column, common, repairs)
        scheme = declared or _scheme_of(column, common)
        meanings = [
            scheme.calls.get(text) or _odd_call(column, level, scheme, common, repairs)
            for level, text in enumerate(column.levels)
        ]
        calls[place] = np.array([*meanings, UNKNOWN], np.uint8)[column.codes]
        labels.append(scheme.labels)
    return labels, calls


def _with_distinct_names(table: TextTable, request: Request) -> TextTable:
    """Rename repeated columns before any is chosen, so that --exclude can name one of them."""
    names = distinct_names((column.name for column in table.columns), request.notes, "column")
    for column, name in zip(table.columns, names, strict=True):
        if name != column.name and column.name in request.traits:
            raise InputError(f"{table.source}: two columns are called {column.name!r}. Rename one.")
    columns = [
        replace(column, name=name) for column, name in zip(table.columns, names, strict=True)
    ]
    return replace(table, columns=columns)


def source_from_table(table: TextTable, reading: Reading, request: Request) -> GenotypeFile:
    """Tell the markers from the other columns, and code their calls."""
    table = _with_distinct_names(table, request)
    hard, soft = choose_markers(table, reading, request)
    chosen = dict(sorted((hard | soft).items()))
    repairs: list[str] = []
    rows, is_hard = len(table.columns[0].codes), np.isin(list(chosen), list(hard))
    calls = np.empty((len(chosen), rows), np.uint8)
    codes, calls[is_hard] = _code_calls(list(hard.values()), rows, reading.genotypes, repairs)
    texts = {text.upper() for place in hard for text in table.columns[place].levels}
    spelled = {place: as_spelled(got, texts) for place, got in zip(hard, codes, strict=True)}
    labels = [spelled.get(place, COUNTS) for place in chosen]
    dosages = np.full(calls.shape if soft else (0, 0), NO_DOSAGE, np.uint8)
    for marker, column in zip(np.flatnonzero(~is_hard), soft.values(), strict=True):
        dosages[marker] = to_steps(dosages_of(column))
        calls[marker] = CALL_OF_COPIES[nearest_copies(dosages[marker])]
    request.notes.tell("Read as dosages", [column.name for column in soft.values()])
    positions = np.array(
        [
            _position(table.positions.get(place, ""), column.name, table.source, repairs)
            for place, column in chosen.items()
        ]
    )
    request.notes.warn("Odd cells were repaired, reading", repairs)
    names = [column.name for column in chosen.values()]
    chromosomes = [chromosome_name(table.chromosomes.get(place, "")) for place in chosen]
    markers = Markers(names, labels, chromosomes, positions, pack_calls(calls), rows)
    markers.position_unit, markers.dosages = unit_of(positions), dosages
    markers.lacks_ploidy = COUNTS in labels
    others = [column for place, column in enumerate(table.columns) if place not in chosen]
    return GenotypeFile(table.source, table.format, markers, others)


def read_table(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read a table of calls or dosages, with its markers in columns or in rows."""
    grid = load_grid(path, reading, request.notes)
    refuse_other_tables(grid)
    if found := markers_in_rows(grid, reading, request):
        request = replace(request, only_markers=True) if not found.chromosomes else request
        reading = replace(reading, id_column=reading.id_column or "id")
        return source_from_table(found, reading, request)
    return source_from_table(lay_out(grid, reading, request.notes), reading, request)
