"""A table of each marker's chromosome and position."""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Markers, chromosome_name
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.cells.layout import TextTable
from gmjmcmc.formats.cells.marker_rows import CHROMOSOME_NAMES, POSITION_NAMES


def _map_columns(table: TextTable, wanted: set[str]) -> tuple[TextColumn, TextColumn, TextColumn]:
    """The markers' column has the most of their names. The others go by name, or by order."""
    names = max(table.columns, key=lambda column: len(wanted.intersection(column.levels)))
    later = table.columns[[column is names for column in table.columns].index(True) + 1 :]
    found = [
        next((column for column in table.columns if name_key(column.name) in known), None)
        for known in (CHROMOSOME_NAMES, POSITION_NAMES)
    ]
    if not wanted.intersection(names.levels):
        raise InputError(
            f"{table.source}: names none of the markers ({listed(sorted(wanted), 3)}). Give the "
            "map "
            "of these genotypes, with the columns marker, chr and pos."
        )
    if not all(found) and len(later) < 2:
        raise InputError(f"{table.source}: a map needs the columns marker, chr and pos.")
    return names, found[0] or later[0], found[1] or later[1]


def place_markers(
    markers: Markers, tables: Sequence[TextTable], scale: float, notes: Notes
) -> None:
    """Give the markers the places that these maps list, with the positions times the scale."""
    places: dict[str, tuple[str, float]] = {}
    for table in tables:
        names, chromosomes, positions = _map_columns(table, set(markers.names))
        homes = map(chromosome_name, chromosomes.texts())
        places.update(
            zip(names.texts(), zip(homes, positions.numbers() * scale, strict=True), strict=True)
        )
    absent = [name for name in markers.names if name not in places]
    notes.warn(
        f"Markers that the map does not list, and which have no place ({len(absent):,})", absent
    )
    markers.chromosomes = [places.get(name, ("", 0))[0] for name in markers.names]
    markers.positions = np.array([places.get(name, ("", np.nan))[1] for name in markers.names])
