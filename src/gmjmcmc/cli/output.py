"""Tables for standard output."""

import json
import sys
import unicodedata
from collections.abc import Mapping
from typing import Any

from gmjmcmc.common.csv_text import plain_rows, write_csv
from gmjmcmc.common.process import say
from gmjmcmc.common.wording import cell_text

_WIDEST_CELL = 70


def _cell_text(name: str, value: Any) -> str:
    text = cell_text(name, value).replace("\n", "\\n")
    is_whole = name == "expression" or len(text) <= _WIDEST_CELL
    return text if is_whole else text[: _WIDEST_CELL - 3] + "..."


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def _aligned(table: Mapping[str, Any]) -> str:
    """Columns that are empty are left out, and an expression is never cut."""
    columns = []
    for name, values in zip(table, zip(*plain_rows(table), strict=True), strict=True):
        cells = [_cell_text(name, value) for value in values]
        if any(cells):
            width = max(map(_width, [name, *cells]))
            pad = str.ljust if table[name].dtype == object else str.rjust
            columns.append([pad(text, width + len(text) - _width(text)) for text in [name, *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def print_table(table: Mapping[str, Any], form: str, if_empty: str = "") -> None:
    """As aligned text, CSV or a JSON list of records."""
    if form == "csv":
        write_csv(table, sys.stdout)
    elif form == "json":
        print(
            json.dumps([dict(zip(table, row, strict=True)) for row in plain_rows(table)], indent=1)
        )
    else:
        say(_aligned(table) if len(next(iter(table.values()))) else if_empty, sys.stdout)
