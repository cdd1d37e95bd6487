"""The kernel steps of all families, as functions that take the family's number first."""

import math
from collections.abc import Callable
from typing import Any

from gmjmcmc.families import FAMILIES, family_named
from gmjmcmc.families.outcome import Rows
from gmjmcmc.jit.intrinsics import lane_sum, load, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import LANES, Floats


@inline
def _no_terms(family: int, predictor: Floats, sizes: Floats, totals: Floats) -> Any:
    return sizes * math.nan, sizes * math.nan, sizes * math.nan


@inline
def _no_guess(family: int, predictor: Floats, sizes: Floats, totals: Floats) -> Any:
    return sizes * math.nan, sizes * math.nan


def _with_case(number: int, own: Callable[..., Any], others: Callable[..., Any]) -> Any:
    @inline
    def step(family: int, predictor: Floats, sizes: Floats, totals: Floats) -> Any:
        if family == number:
            return own(predictor, sizes, totals)
        return others(family, predictor, sizes, totals)

    return step


def _by_family(
    name: str, step: Callable[..., Any], with_case: Callable[..., Any] = _with_case
) -> Callable[..., Any]:
    for number, family in reversed(list(enumerate(FAMILIES))):
        if own := getattr(family_named(family), name, None):
            step = with_case(number, own, step)
    return step


cell_terms = _by_family("cell_terms", _no_terms)
first_guess = _by_family("first_guess", _no_guess)


@helper
def _rows_as_cells(family: int, rows: Rows) -> float:
    total = splat(0.0)
    for start in range(0, rows.count, LANES):
        sizes, totals = load(rows.present, start), load(rows.values, start)
        values, residuals, weights = cell_terms(family, load(rows.predictor, start), sizes, totals)
        total += values
        store(rows.residuals, start, residuals)
        store(rows.weights, start, weights)
    return float(lane_sum(total))


def _with_rows_case(number: int, own: Callable[..., Any], others: Callable[..., Any]) -> Any:
    @inline
    def step(family: int, rows: Rows) -> Any:
        return own(rows) if family == number else others(family, rows)

    return step


row_terms = _by_family("kernel_terms", _rows_as_cells, _with_rows_case)
