"""The forms in which Python callers may give the data, the trait and the covariates."""

import dataclasses
from typing import Any

import numpy as np

from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.pairing import check_pairing
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.cells.dosages import may_be_dosages
from gmjmcmc.formats.frames import as_array, column_from_values, is_table, named_columns, plain
from gmjmcmc.formats.loading import is_path
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading


def _are_names(covariates: Any) -> bool:
    if covariates is None or isinstance(covariates, str):
        return True
    return isinstance(covariates, list | tuple) and all(isinstance(got, str) for got in covariates)


def _check_rows(what: str, ours: int, theirs: int) -> None:
    if ours != theirs:
        raise InputError(f"The data has {ours:,} rows, but {what} has {theirs:,}.")


def with_covariates(data: Any, covariates: Any, role: str = "covariates") -> tuple[Any, list[str]]:
    """Add covariates that are given as values to the data, and return it with their names."""
    data, covariates = plain(data), plain(covariates)
    check_pairing(data, {role: covariates})
    if _are_names(covariates):
        return data, [covariates] if isinstance(covariates, str) else list(covariates or ())
    if is_path(data):
        raise InputError(f"With a file, give {role} by name; phenotypes= names a second file.")
    table = covariates
    if not is_table(table):
        parts = [table] if np.ndim(table) == 1 else np.atleast_2d(as_array(table).T)
        stem = "Z" if role == "covariates" else role
        table = {f"{stem}{place + 1}": got for place, got in enumerate(parts)}
    columns, extra = named_columns(data), named_columns(table)
    for _, values in extra[:1]:
        _check_rows(role, len(columns[0][1]), len(values))
    names = [name for name, _ in extra]
    return dict([column for column in columns if column[0] not in names] + extra), names


def with_role_columns(data: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Move events, weights, groups and exposures that are given as values into the data.

    The options that are returned name those columns.
    """
    named = dict(options)
    for role in "event", "weights", "groups", "exposures":
        values: Any = plain(options.get(role))
        is_long = isinstance(values, list | tuple) and len(set(map(str, values))) < len(values)
        if is_long or not _are_names(values):
            table = {role: values} if np.ndim(values) == 1 else values
            data, names = with_covariates(data, table, role)
            named[role] = names if role in ("groups", "exposures") else names[0]
    return data, named


def _trait_column(trait: Any, reading: Reading) -> TextColumn:
    """Give the values of a trait as a column, under their own name if they have one."""
    name, values = getattr(trait, "name", None), plain(trait)
    if is_table(values) or np.ndim(values) == 2:
        columns = named_columns(values)
        values = columns[0][1] if len(columns) == 1 else values
    return column_from_values(name if isinstance(name, str) and name else "y", values, reading)


def _take_namesake(data: Any, trait: TextColumn, reading: Reading, request: Request) -> None:
    """Keep the column with the trait's name from the markers, and warn if it may be one."""
    for name, values in named_columns(data):
        if name == trait.name:
            request.traits, column = [name], column_from_values(name, values, reading)
            may_be_marker = len(column.levels) <= 3 or may_be_dosages(column)
            if may_be_marker and column.texts() != trait.texts():
                request.notes.warn(
                    f"The column {name} was dropped, as the trait has its name, though other "
                    "values. Rename the trait if the column is a marker"
                )


def coded_from(
    data: Any, trait: Any, covariates: Any, reading: Reading, request: Request
) -> tuple[CodedFile, TextColumn]:
    """Code a fit's data, and find its trait. If that is values, all other columns are markers."""
    table, names = with_covariates(data, covariates)
    reading = dataclasses.replace(reading, covariates=tuple(names))
    if isinstance(trait, str):
        coded = CodedFile(table, reading, dataclasses.replace(request, traits=[trait]))
        return coded, coded.column(trait)
    if is_path(data):
        raise InputError("With a file, give the trait by name; phenotypes= names a second file.")
    check_pairing(table, {"the trait": trait})
    column = _trait_column(trait, reading)
    if getattr(trait, "name", None) == column.name and is_table(plain(data)):
        _take_namesake(table, column, reading, request)
    request.only_markers = True
    coded = CodedFile(table, reading, request)
    _check_rows("the trait", len(coded.has_calls), len(column.codes))
    return coded, column


def dataset_from(
    data: Any, trait: Any, covariates: Any, reading: Reading, settings: Settings
) -> Dataset:
    """Build a fit's data set, with all its markers."""
    request = Request.for_fit([], settings)
    coded, column = coded_from(data, trait, covariates, reading, request)
    return coded.dataset(column, settings.family, is_last=True)
