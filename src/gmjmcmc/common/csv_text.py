"""Tables, as mappings of names to arrays, in CSV."""

import csv
import math
from collections.abc import Mapping
from typing import Any, TextIO

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain_rows(table: Mapping[str, Any]) -> list[list[Any]]:
    """List a table's rows as Python values, with None for a number that is not finite."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [
        [None if isinstance(c, float) and not math.isfinite(c) else c for c in row] for row in rows
    ]


def write_csv(table: Mapping[str, Any], stream: TextIO) -> None:
    """Write a table as CSV, with an apostrophe before a text that a spreadsheet would run."""
    writer = csv.writer(stream, lineterminator="\n")
    for row in [list(table), *plain_rows(table)]:
        writer.writerow(
            "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
            for cell in row
        )
