"""Labels whose rows share a random effect."""

import difflib
import re

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.dataset import Grouping
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn

_ALIKE = 0.8  # the similarity of two five-letter words that differ in one letter


def plain_label(text: str) -> str:
    """Spell a label with single, ordinary spaces, so that a no-break space splits no group."""
    return " ".join(text.split())


def _near_twins(column: TextColumn) -> list[str]:
    """Name labels that differ from a commoner one in letter case, or, in one row, by a slip.

    They are not merged, as a1 and A1 may be two cages. Numbered labels are alike by design.
    """
    counts, found = column.counts(), []
    known: dict[str, str] = {}
    words = {got: at for at, got in enumerate(column.levels) if not re.search(r"\d", got)}
    common = [got for got, level in words.items() if counts[level] > 1]
    for level in np.argsort(-counts, kind="stable").tolist():
        label = column.levels[level]
        twins = [known.setdefault(label.casefold(), label)]
        if twins == [label] and counts[level] == 1 and label in words:
            twins = difflib.get_close_matches(label, common, 1, _ALIKE) or twins
        if twins != [label]:
            found.append(f"{label!r} at {column.place_of(level)} beside {twins[0]!r}")
    return found


def grouping_of(column: TextColumn, rows: IntArray, notes: Notes) -> Grouping:
    """Group the given rows by a column's labels. A row without one is a group of its own."""
    used = column.relabelled(plain_label).take(rows)
    if len(used.levels) < 2 or used.counts().max() < 2:
        is_single = len(used.levels) < 2
        problem = "has fewer than two labels" if is_single else "gives no two rows one label"
        raise InputError(f"{column.name} {problem} in the rows used. Leave it out of --groups.")
    notes.warn(
        f"Labels of {column.name} are groups of their own, but may be mistyped", _near_twins(used)
    )
    codes, lone = used.codes.copy(), np.flatnonzero(used.codes < 0)
    codes[lone] = len(used.levels) + np.arange(len(lone))
    alone = f", and {counted(len(lone), 'row')} without one" * bool(len(lone))
    notes.tell(f"Random effect of {column.name}: {counted(len(used.levels), 'label')}{alone}")
    return Grouping(column.name, used.levels + [""] * len(lone), codes)
