"""Tables for standard output; progress and messages for standard error."""

import csv
import json
import math
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from gmjmcmc.common.process import say
from gmjmcmc.common.wording import cell_text, printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WIDEST_CELL = 70
_LOG_INTERVAL = 10.0  # seconds between lines of progress, where there is no terminal


def _records(table: Mapping[str, Any]) -> list[list[Any]]:
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [
        [None if isinstance(c, float) and not math.isfinite(c) else c for c in row] for row in rows
    ]


def write_csv(table: Mapping[str, Any], stream: TextIO) -> None:
    """A text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(stream, lineterminator="\n")
    for row in [list(table), *_records(table)]:
        writer.writerow(
            "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
            for cell in row
        )


def _cell_text(name: str, value: Any) -> str:
    text = cell_text(name, value).replace("\n", "\\n")
    is_whole = name == "expression" or len(text) <= _WIDEST_CELL
    return text if is_whole else text[: _WIDEST_CELL - 3] + "..."


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def _aligned(table: Mapping[str, Any]) -> str:
    """Columns that are empty are left out, and an expression is never cut."""
    columns = []
    for name, values in zip(table, zip(*_records(table), strict=True), strict=True):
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
        print(json.dumps([dict(zip(table, row, strict=True)) for row in _records(table)], indent=1))
    else:
        say(_aligned(table) if len(next(iter(table.values()))) else if_empty, sys.stdout)


@contextmanager
def progress(label: str, total: int, quiet: bool) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, and now and then a line in a log."""
    if not quiet and sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        text = bars.TextColumn("{task.description}", markup=False)
        columns = text, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(printable(f"{label}: chains"), total=total)
            yield lambda: bar.advance(task)
        return
    done, last = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last
        done += 1
        if not quiet and time.monotonic() > last + _LOG_INTERVAL:
            say(f"{label}: {done} of {total} chains")
            last = time.monotonic()

    yield advance
