"""The forms in which Python callers may give the data, the trait and the covariates."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.frames import column_from_values, named_columns
from gmjmcmc.formats.loading import is_path
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading


def _are_names(covariates: Any) -> bool:
    if covariates is None or isinstance(covariates, str):
        return True
    return isinstance(covariates, list | tuple) and all(isinstance(got, str) for got in covariates)


def _check_rows(data: Any, other: Any, what: str, rows: tuple[int, int]) -> None:
    if rows[0] != rows[1]:
        raise InputError(f"The data has {rows[0]:,} rows, but {what} has {rows[1]:,}.")
    indexes = [getattr(given, "index", None) for given in (data, other)]
    if all(hasattr(index, "equals") for index in indexes):
        ours, theirs = (list(index) for index in indexes)  # type: ignore[arg-type]
        if ours != theirs and set(ours) == set(theirs):
            raise InputError(
                f"The index of {what} is in another order than the data's. Align them."
            )


def with_covariates(data: Any, covariates: Any, role: str = "covariates") -> tuple[Any, list[str]]:
    """The data with covariates that were given as values added to it, and the covariates' names."""
    if _are_names(covariates):
        return data, [covariates] if isinstance(covariates, str) else list(covariates or ())
    if is_path(data):
        raise InputError(f"With a file, give {role} by name; phenotypes= names a second file.")
    table = covariates
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        matrix = np.asarray(table)
        table = {
            f"{'Z' if role == 'covariates' else role}{place + 1}": got
            for place, got in enumerate(np.atleast_2d(matrix.T))
        }
    columns, extra = named_columns(data), named_columns(table)
    for _, values in extra[:1]:
        _check_rows(data, covariates, role, (len(columns[0][1]), len(values)))
    names = [name for name, _ in extra]
    return dict([column for column in columns if column[0] not in names] + extra), names


def with_role_columns(data: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The data with events, weights, groups and exposures that were given as values added to it."""
    named = dict(options)
    for role in "event", "weights", "groups", "exposures":
        values: Any = options.get(role)
        is_long = isinstance(values, list | tuple) and len(set(map(str, values))) < len(values)
        if is_long or not _are_names(values):
            table = {role: values} if np.ndim(values) == 1 else values
            data, names = with_covariates(data, table, role)
            named[role] = names if role in ("groups", "exposures") else names[0]
    return data, named


def dataset_from(
    data: Any, trait: Any, covariates: Any, reading: Reading, settings: Settings
) -> Dataset:
    """If the trait is given as values, every other column must be a marker or a covariate."""
    family = settings.family
    table, names = with_covariates(data, covariates)
    reading = dataclasses.replace(reading, covariates=tuple(names))
    if isinstance(trait, str):
        coded = CodedFile(table, reading, Request.for_fit([trait], settings))
        return coded.dataset(coded.column(trait), family, is_last=True)
    if is_path(data):
        raise InputError("With a file, give the trait by name; phenotypes= names a second file.")
    values = np.asarray(trait)
    name = getattr(trait, "name", None)
    flat = values[:, 0] if values.shape[1:] == (1,) else trait
    column = column_from_values(name if isinstance(name, str) else "y", flat, reading)
    is_also_column = isinstance(name, str) and name in getattr(data, "columns", ())
    request = Request.for_fit([column.name] * is_also_column, settings)
    request.only_markers = True
    coded = CodedFile(table, reading, request)
    _check_rows(data, trait, "the trait", (len(coded.has_calls), len(column.codes)))
    return coded.dataset(column, family, is_last=True)
