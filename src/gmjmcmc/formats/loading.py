"""From a file, an array or a data frame to a source, with its phenotype file joined."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import find_name
from gmjmcmc.formats.frames import table_from_data
from gmjmcmc.formats.joining import join_phenotypes
from gmjmcmc.formats.registry import read_file
from gmjmcmc.formats.table import load_table, source_from_table
from gmjmcmc.settings.reading import Reading


def is_path(data: Any) -> bool:
    """Whether the data names a file."""
    return isinstance(data, str | os.PathLike)


def _exclude(source: GenotypeFile, reading: Reading, request: Request) -> None:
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
    source.columns = [
        column for column, keep in zip(source.columns, kept[markers:], strict=True) if keep
    ]
    source.markers.keep(kept[:markers])


def load_source(data: Any, reading: Reading, request: Request) -> GenotypeFile:
    """Without the excluded markers and columns."""
    if is_path(data):
        source = read_file(Path(data), reading, request)
    else:
        source = source_from_table(table_from_data(data, reading), reading, request)
    if reading.phenotypes:
        table = load_table(Path(reading.phenotypes), reading, request.notes)
        source.columns = join_phenotypes(
            source.columns,
            table.columns,
            (source.name, table.source),
            reading.id_column,
            request.notes,
        )
    _exclude(source, reading, request)
    return source
