"""Arrays and data frames, as tables."""

import functools
from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import MISSING, TextColumn, clean
from gmjmcmc.formats.cells.layout import TextTable
from gmjmcmc.formats.cells.missing import calls_that_look_missing
from gmjmcmc.settings.reading import Reading

SOURCE = "the data"


def _locate(name: str, row: int) -> str:
    return f"{SOURCE}, row {row + 1}, column {name!r}"


def _pandas_column(series: Any) -> Any:
    """Turn a column of narwhals into an array, or into a categorical of pandas."""
    import narwhals.stable.v2 as nw
    import pandas as pd

    if series.dtype not in (nw.Categorical, nw.Enum):
        return series.to_numpy()
    if not nw.is_ordered_categorical(series):
        return pd.Categorical(series.to_list())
    return pd.Categorical(series.to_list(), series.cat.get_categories().to_list(), ordered=True)


def plain(given: Any) -> Any:
    """Turn a table of polars or Arrow into a mapping, and a column into an array or categorical.

    Anything else is given back as it is.
    """
    if type(given).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return given
    import narwhals.stable.v2 as nw

    if type(given).__module__.startswith("pyarrow"):
        import pyarrow as pa

        # narwhals knows only Arrow's chunked containers.
        given = pa.table(given) if isinstance(given, pa.RecordBatch) else given
        given = pa.chunked_array([given]) if isinstance(given, pa.Array) else given
    found = nw.from_native(given, allow_series=True)
    if isinstance(found, nw.Series):
        return _pandas_column(found)
    table = found.collect() if isinstance(found, nw.LazyFrame) else found
    return {name: _pandas_column(table[name]) for name in table.columns}


def as_array(values: Any) -> NDArray[Any]:
    """Give values as an array, which keeps a mask if it has one."""
    return values if np.ma.isMaskedArray(values) else np.asarray(values)


def _texts(array: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """Give the distinct values as texts with all their digits, and each value's number."""
    if array.dtype.kind not in "biuf":
        array = np.array(["" if value is None else clean(str(value)) for value in array.tolist()])
    levels, codes = np.unique(array, return_inverse=True)
    ending = ".0" * (array.dtype.kind == "f")
    return [str(level).removesuffix(ending) for level in levels.tolist()], codes


def _column(name: str, values: Any) -> TextColumn:
    """Turn values into a column of their declared type, in which only masked ones are missing."""
    values = plain(values)
    array = as_array(values)
    if array.ndim != 1:
        raise InputError(f"{name!r} must be a name or one column, not of the shape {array.shape}.")
    texts, codes = _texts(np.ma.getdata(array))
    column = TextColumn(name, texts, codes, functools.partial(_locate, name))
    if np.ma.is_masked(array):
        column = column.take(np.where(np.ma.getmaskarray(array), -1, np.arange(len(array))))
        column = replace(column, locate=functools.partial(_locate, name))
    declared: Any = getattr(values, "dtype", None)
    if not hasattr(declared, "categories"):
        return column
    labels, ranks = _texts(np.asarray(declared.categories))
    order = tuple(labels[rank] for rank in ranks) if declared.ordered else ()
    return replace(column, order=order, kind="labels")


def _without_missing(
    column: TextColumn, reading: Reading, calls: Set[str] = frozenset()
) -> TextColumn:
    missing = (MISSING - calls) | {spelling.casefold() for spelling in reading.missing}
    return column.relabelled(lambda text: None if text.casefold() in missing else text)


def column_from_values(name: str, values: Any, reading: Reading) -> TextColumn:
    """Give one array or series as a column."""
    return _without_missing(_column(name, values), reading)


def is_table(data: Any) -> bool:
    """Tell whether the data names its columns."""
    return isinstance(data, Mapping) or hasattr(data, "columns")


def named_columns(data: Any) -> list[tuple[str, Any]]:
    """List the columns of a data frame or a mapping, or those of a matrix as X1, X2 and so on."""
    data = plain(data)
    if is_table(data):
        return [(clean(str(name)), values) for name, values in data.items()]
    matrix = as_array(data)
    if matrix.ndim != 2:
        raise InputError(f"The data must have rows and columns, not the shape {matrix.shape}.")
    return [(f"X{place + 1}", values) for place, values in enumerate(matrix.T)]


def table_from_data(data: Any, reading: Reading) -> TextTable:
    """Turn a data frame, a mapping or a matrix into a table of text columns."""
    columns = [_column(name, values) for name, values in named_columns(data)]
    lengths = {len(column.codes) for column in columns}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError("The data is empty, or its columns differ in length.")
    counts: Counter[str] = Counter()
    for column in columns:
        for text, count in zip(column.levels, column.counts().tolist(), strict=True):
            counts[text.casefold()] += count
    calls, others = calls_that_look_missing(
        counts, lambda got: sum(map(counts.__getitem__, got)), reading
    )
    for place, column in enumerate(columns):
        is_marker = not others.isdisjoint(map(str.casefold, column.levels))
        columns[place] = _without_missing(column, reading, calls if is_marker else set())
    if any(column.name in ("IID", "#IID") for column in columns):
        columns = [replace(column, follows_plink=True) for column in columns]
    return TextTable(SOURCE, "table", columns)
