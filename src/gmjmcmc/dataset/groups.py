"""Labels whose rows share a random effect."""

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.dataset import Grouping
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn


def plain_label(text: str) -> str:
    """With single, ordinary spaces: a spreadsheet's no-break space must not split a group."""
    return " ".join(text.split())


def grouping_of(column: TextColumn, rows: IntArray, notes: Notes) -> Grouping:
    """In the given rows. One without a label is a group of its own."""
    used = column.relabelled(plain_label).take(rows)
    if len(used.levels) < 2 or used.counts().max() < 2:
        problem = (
            "has fewer than two labels" if len(used.levels) < 2 else "gives no two rows one label"
        )
        raise InputError(f"{column.name} {problem} in the rows used. Leave it out of --groups.")
    codes, lone = used.codes.copy(), np.flatnonzero(used.codes < 0)
    codes[lone] = len(used.levels) + np.arange(len(lone))
    alone = f", and {counted(len(lone), 'row')} without one" * bool(len(lone))
    notes.tell(f"Random effect of {column.name}: {counted(len(used.levels), 'label')}{alone}")
    return Grouping(column.name, used.levels + [""] * len(lone), codes)
