"""Tables for standard output."""

import json
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from gmjmcmc.common.csv_text import plain_rows, write_csv
from gmjmcmc.common.process import say
from gmjmcmc.common.wording import cell_text

_WIDTH = 80  # of an ordinary terminal
_WIDEST_CELL, _KEPT_COLUMNS = 70, 5


def _cell_text(name: str, value: Any) -> str:
    text = cell_text(name, value).replace("\n", "\\n")
    is_whole = name == "expression" or len(text) <= _WIDEST_CELL
    return text if is_whole else text[: _WIDEST_CELL - 3] + "..."


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def _aligned(table: Mapping[str, Any]) -> str:
    """Lay out a table as aligned text, without its empty columns. An expression is never cut."""
    columns = []
    for name, values in zip(table, zip(*plain_rows(table), strict=True), strict=True):
        cells = [_cell_text(name, value) for value in values]
        if any(cells):
            width = max(map(_width, [name, *cells]))
            pad = str.ljust if table[name].dtype == object else str.rjust
            columns.append([pad(text, width + len(text) - _width(text)) for text in [name, *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def print_warnings(texts: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for text in texts:
        say(f"warning: {text}")


def print_prose(text: str, indent: str = "") -> None:
    """Print a paragraph within the terminal's width."""
    lines = textwrap.wrap(
        text, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False
    )
    say("\n".join(indent + line for line in lines), sys.stdout)


def print_fitting(table: Mapping[str, Any]) -> None:
    """Print an aligned table within the terminal's width, as far as that is possible.

    It leaves out columns after the fifth, and then puts each expression on a line of its own.
    """
    for count in range(len(table), min(_KEPT_COLUMNS, len(table)) - 1, -1):
        text = _aligned(dict(list(table.items())[:count]))
        if max(map(_width, text.splitlines())) <= _WIDTH:
            return say(text, sys.stdout)
    others = {name: column for name, column in table.items() if name != "expression"}
    head, *rows = _aligned(others).split("\n")
    lines = (f"{name}\n  {row}" for name, row in zip(table["expression"], rows, strict=True))
    return say("\n".join([f"  {head}", *lines]), sys.stdout)


def print_table(table: Mapping[str, Any], form: str, if_empty: str = "") -> None:
    """Print a table as aligned text, CSV or a JSON list of records."""
    if form == "csv":
        write_csv(table, sys.stdout)
    elif form == "json":
        rows = [dict(zip(table, row, strict=True)) for row in plain_rows(table)]
        print(json.dumps(rows, indent=1))
    else:
        say(_aligned(table) if len(next(iter(table.values()))) else if_empty, sys.stdout)
