"""Oxford's .sample file, whose second row declares the type of each column."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gmjmcmc.formats.cells.column import Kind, TextColumn

# D is a discrete covariate, C a continuous one, P a continuous trait and B a binary one.
_KINDS: dict[str, Kind] = {"0": "", "D": "labels", "C": "numbers", "P": "numbers", "B": ""}
_NAMES = {"ID_1": "FID", "ID_2": "IID", "ID": "IID", "SEX": "sex"}


def is_row_of_types(cells: Sequence[str]) -> bool:
    """Tell whether a row declares types, with 0 for the IDs."""
    return cells[0] == "0" and {cell.upper() for cell in cells} <= _KINDS.keys()


def plink_names(header: Sequence[str]) -> list[str]:
    """Give the columns PLINK's names. Without a second ID, the first is the individual's."""
    names = [_NAMES.get(name.upper(), name) for name in header]
    return names if "IID" in names else ["IID", *names[1:]]


def with_types(columns: Sequence[TextColumn], types: Mapping[str, str]) -> list[TextColumn]:
    """Mark the columns with the types that are declared for their names."""
    return [replace(got, kind=_KINDS.get(types[got.name].upper(), "")) for got in columns]
