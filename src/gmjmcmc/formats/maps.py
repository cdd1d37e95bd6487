"""A table of each marker's chromosome and position."""

import re
from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Markers, chromosome_name
from gmjmcmc.formats.cells.column import TextColumn, name_key
from gmjmcmc.formats.cells.layout import TextTable
from gmjmcmc.formats.cells.marker_rows import CHROMOSOME_NAMES, POSITION_NAMES
from gmjmcmc.formats.cells.names import ROW_NAMES


def _named(columns: Sequence[TextColumn], exact: frozenset[str], loose: str) -> list[TextColumn]:
    """List the columns with a usual name, then those with a similar one. Empty ones come last."""
    found = [got for got in columns if name_key(got.name) in exact]
    found += [got for got in columns if re.fullmatch(loose, name_key(got.name))]
    return sorted(found, key=lambda column: not column.levels)


def _map_columns(
    table: TextTable, wanted: set[str], notes: Notes
) -> tuple[TextColumn, TextColumn, TextColumn]:
    """Find the markers, chromosomes and positions. Order counts only among just three columns."""
    names = max(table.columns, key=lambda column: len(wanted.intersection(column.levels)))
    if not wanted.intersection(names.levels):
        raise InputError(
            f"{table.source}: names none of the markers ({listed(sorted(wanted), 3)}). Give the "
            "map of these genotypes, with the columns marker, chr and pos."
        )
    others = [got for got in table.columns if got is not names and got.name != ROW_NAMES]
    homes = _named(others, CHROMOSOME_NAMES, r"#?chr.*|(?:linkage)?group|scaffold|contig")
    places = _named(others, POSITION_NAMES, r".*pos(?:ition)?|pos.*|.*\b(?:cm|bp|mbp?)\)?")
    if homes and places and homes[0] is not places[0]:
        return names, homes[0], places[0]
    if len(others) == 2:
        is_swapped = homes[0] is others[1] if homes else bool(places) and places[0] is others[0]
        home, place = others[:: -1 if is_swapped else 1]
        if homes or places or len(home.levels) < len(place.levels):
            notes.tell(f"{table.source}: {home.name} is the chromosome, {place.name} the position")
            return names, home, place
    raise InputError(
        f"{table.source}: a map needs the columns marker, chr and pos, but has "
        f"{listed([got.name for got in table.columns])}. Give it a header with those names."
    )


def place_markers(markers: Markers, tables: Sequence[TextTable], notes: Notes) -> None:
    """Give the markers the places that these maps list."""
    places: dict[str, tuple[str, float]] = {}
    for table in tables:
        names, chromosomes, positions = _map_columns(table, set(markers.names), notes)
        if re.search(r"(?<![a-z])mbp?(?![a-z])", positions.name.casefold()):
            notes.warn(
                f"{table.source}: {positions.name} is read with one cM for each Mb. Give base "
                "pairs to have that rate estimated, or to set it with --cm-per-mb"
            )
        homes = map(chromosome_name, chromosomes.texts())
        spots = zip(homes, positions.numbers(), strict=True)
        places.update(zip(names.texts(), spots, strict=True))
    absent = [name for name in markers.names if name not in places]
    notes.warn(
        f"Markers that the map does not list, and which have no place ({len(absent):,})", absent
    )
    blank = [name for name in markers.names if name in places and np.isnan(places[name][1])]
    notes.warn(f"Markers whose position is empty in the map ({len(blank):,})", blank)
    markers.chromosomes = [places.get(name, ("", 0))[0] for name in markers.names]
    markers.positions = np.array([places.get(name, ("", np.nan))[1] for name in markers.names])
