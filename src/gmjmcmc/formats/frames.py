"""Arrays and data frames, as tables."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import MISSING, TextColumn, clean
from gmjmcmc.formats.cells.layout import TextTable
from gmjmcmc.settings.reading import Reading

SOURCE = "the data"


def _locate(name: str, row: int) -> str:
    return f"{SOURCE}, row {row + 1}, column {name!r}"


def column_from_values(name: str, values: Any, reading: Reading) -> TextColumn:
    """Numbers keep all their digits."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"{name!r} must be a name or one column, not of the shape {array.shape}.")
    if array.dtype.kind not in "biuf":
        array = np.array(["" if value is None else clean(str(value)) for value in array.tolist()])
    levels, codes = np.unique(array, return_inverse=True)
    texts = [str(level).removesuffix(".0" * (array.dtype.kind == "f")) for level in levels.tolist()]
    missing = MISSING | {spelling.casefold() for spelling in reading.missing}
    declared: Any = getattr(values, "dtype", None)
    order = tuple(map(str, declared.categories)) if getattr(declared, "ordered", False) else ()
    column = TextColumn(name, texts, codes, functools.partial(_locate, name), order=order)
    return column.relabelled(lambda text: None if text.casefold() in missing else text)


def named_columns(data: Any) -> list[tuple[str, Any]]:
    """Of a data frame, a mapping of columns, or a matrix whose columns are then X1, X2, ..."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return [(clean(str(name)), values) for name, values in data.items()]
    matrix = np.asarray(data)
    if matrix.ndim != 2:
        raise InputError(f"The data must have rows and columns, not the shape {matrix.shape}.")
    return [(f"X{place + 1}", values) for place, values in enumerate(matrix.T)]


def table_from_data(data: Any, reading: Reading) -> TextTable:
    """The same columns as a file with these cells would give."""
    columns = [column_from_values(name, values, reading) for name, values in named_columns(data)]
    lengths = {len(column.codes) for column in columns}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError("The data is empty, or its columns differ in length.")
    return TextTable(SOURCE, "table", columns)
