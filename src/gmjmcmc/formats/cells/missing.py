"""Which cells of a table are missing."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.formats.cells.column import MISSING
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.settings.reading import Reading

_LEAST_HETEROZYGOUS = 0.35


def _are(body: Grid, texts: set[str] | frozenset[str]) -> NDArray[np.bool_]:
    return np.array([text.casefold() in texts for text in body.texts])


def calls_that_look_missing(
    cells: Iterable[str], count: Callable[[set[str]], int], reading: Reading
) -> tuple[set[str], set[str]]:
    """Find calls such as ND between the homozygotes NN and DD, and give the other calls too.

    ``cells`` are the distinct texts, and ``count`` says how often some occur in any letter case.
    """
    if declared := {code.casefold() for code in reading.genotypes}:
        return declared & MISSING, declared - MISSING
    texts = {text.casefold() for text in cells}
    doubled = {text for text in texts if len(text) == 2 and text.isalpha() and text[0] == text[1]}
    for pair in sorted(texts & {"na", "nd"}) if doubled else ():
        if doubled <= {2 * letter for letter in pair} and pair[::-1] not in texts:
            mixed, pure = count({pair}), count(doubled)
            if mixed > _LEAST_HETEROZYGOUS * (mixed + pure):
                return {pair}, doubled
    return set(), set()


def without_missing(body: Grid, reading: Reading) -> NDArray[np.int32]:
    """Give the codes of a grid's cells as [row, column], with 0 for a missing one."""
    stated = {spelling.casefold() for spelling in reading.missing}
    is_missing = _are(body, MISSING | stated)[body.codes]
    suspect, others = calls_that_look_missing(
        body.texts, lambda texts: int(_are(body, texts)[body.codes].sum()), reading
    )
    if suspect - stated:
        is_marker = _are(body, others)[body.codes].any(axis=0)
        is_missing &= ~(_are(body, suspect - stated)[body.codes] & is_marker)
    return np.where(is_missing, 0, body.codes)
