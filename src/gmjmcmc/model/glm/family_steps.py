"""The kernel steps of all families, as functions that take the family's number first."""

import math
from collections.abc import Callable
from typing import Any

from gmjmcmc.families import FAMILIES, family_named
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.vector import Floats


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


def _by_family(name: str, step: Callable[..., Any]) -> Callable[..., Any]:
    for number, family in reversed(list(enumerate(FAMILIES))):
        if own := getattr(family_named(family), name, None):
            step = _with_case(number, own, step)
    return step


cell_terms = _by_family("cell_terms", _no_terms)
first_guess = _by_family("first_guess", _no_guess)
