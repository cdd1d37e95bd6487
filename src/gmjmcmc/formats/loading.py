"""From a file, an array or a data frame to a source, with its phenotype file joined."""

import itertools
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request, unit_of
from gmjmcmc.formats.cells.column import find_name, name_key
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.cells.layout import TextTable, lay_out
from gmjmcmc.formats.cells.marker_rows import IN_ROWS
from gmjmcmc.formats.cells.names import is_pattern
from gmjmcmc.formats.frames import table_from_data
from gmjmcmc.formats.joining import join_phenotypes
from gmjmcmc.formats.maps import place_markers
from gmjmcmc.formats.parts import choose_markers, choose_samples, joined_markers, one_genome
from gmjmcmc.formats.phenotypes import phenotype_columns
from gmjmcmc.formats.registry import read_file
from gmjmcmc.formats.table import load_grid, source_from_table
from gmjmcmc.formats.unread import UnreadMarkers
from gmjmcmc.settings.reading import Reading


def _paths_of(data: Any) -> list[Path]:
    given = data if isinstance(data, list | tuple) else [data]
    are_paths = all(isinstance(got, str | os.PathLike) for got in given)
    return list(map(Path, given)) if are_paths else []


def is_path(data: Any) -> bool:
    """Tell whether the data is the path of a file, or a list of such paths."""
    return bool(_paths_of(data))


def _exclude(source: GenotypeFile, reading: Reading, request: Request) -> None:
    if not reading.exclude:
        return
    names = source.markers.names + [column.name for column in source.columns]
    exact = {name: place for place, name in enumerate(names)}
    places = [
        exact[name] if name in exact else find_name(name, names, source.name)
        for name in reading.exclude
    ]
    request.notes.tell("Excluded", [names[place] for place in places])
    kept = np.ones(len(names), bool)
    kept[places] = False
    markers = len(source.markers.names)
    source.columns = list(itertools.compress(source.columns, kept[markers:]))
    source.markers.keep(kept[:markers])


def _include(source: GenotypeFile, reading: Reading, request: Request) -> None:
    """Make markers of the columns that --include or a prediction asks for."""
    if not (reading.include or request.markers):
        return
    markers, names = set(map(name_key, source.markers.names)), [got.name for got in source.columns]
    needed = set(map(name_key, request.markers or ())) & set(map(name_key, names))
    wanted = [name for name in (*reading.include, *needed) if name_key(name) not in markers]
    places = sorted({find_name(name, names, source.name) for name in wanted})
    taken = set(map(name_key, [*request.traits, *reading.named_columns]))
    if clash := {name_key(names[place]) for place in places} & taken:
        raise InputError(
            f"--include names {min(clash)}, which is a trait or covariate. Choose one role."
        )
    if places:
        table = TextTable(source.name, "table", [source.columns[place] for place in places])
        added = source_from_table(table, Reading(), Request(only_markers=True, notes=request.notes))
        source.markers = joined_markers([source.markers, added.markers], request.notes)
        source.columns = [got for place, got in enumerate(source.columns) if place not in places]


def _join(source: GenotypeFile, grids: list[Grid], reading: Reading, request: Request) -> None:
    texts = (text for grid in grids for text in grid.texts)
    named = {name_key(text) for text in texts if not text.lstrip("-")[:1].isdigit()}
    for grid in grids:
        named |= {name_key(column.name) for column in source.columns}
        wanted = [
            name
            for name in (*request.traits, *reading.named_columns)
            if name_key(name) not in named
            and not is_pattern(name)
            and not re.fullmatch(r"PHENO\d+", name)
        ]
        columns = phenotype_columns(grid, source.columns, wanted, reading, request.notes)
        try:
            join_phenotypes(source, columns, grid.source, reading.id_column, request)
        except InputError as error:
            if source.format != IN_ROWS or reading.markers_in:
                raise
            raise InputError(
                f"{error} {source.name} was read with a marker in each row. If those rows are "
                "individuals, pass --markers-in columns."
            ) from None


def load_source(data: Any, reading: Reading, request: Request) -> GenotypeFile:
    """Read the genotypes, keep the chosen individuals and markers, and join the phenotypes.

    If there are more markers than the request's capacity, they come as UnreadMarkers.
    """
    notes = request.notes
    grids = [load_grid(Path(path), reading, notes) for path in reading.phenotype_files]
    request.known_ids = frozenset(text for grid in grids for text in grid.texts if text)
    if paths := _paths_of(data):
        source = one_genome([read_file(path, reading, request) for path in paths], reading, notes)
    else:
        source = source_from_table(table_from_data(data, reading), reading, request)
    if reading.map:
        table = lay_out(load_grid(Path(reading.map), reading, notes), reading, notes)
        place_markers(source.markers, [table], notes)
        source.markers.position_unit = unit_of(source.markers.positions)
    choose_samples(source, reading, notes)
    choose_markers(source.markers, reading, notes)
    _join(source, grids, reading, request)
    _include(source, reading, request)
    _exclude(source, reading, request)
    markers, capacity = source.markers, request.capacity
    if capacity and len(markers.names) > capacity(markers.rows):
        source.markers = UnreadMarkers.of(markers, source.name)
    elif isinstance(markers, UnreadMarkers):
        source.markers = markers.read(notes)
    return source
