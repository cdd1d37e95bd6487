"""What `gmjmcmc inspect` adds to the notes of a fit."""

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.coded_file import CodedFile
from gmjmcmc.dataset.coding import distinct_leaves
from gmjmcmc.dataset.traits import read_trait
from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import TextColumn


def _as_trait(column: TextColumn, coded: CodedFile, notes: Notes) -> str:
    try:
        trait = read_trait(column, None, coded.reading, notes)
    except InputError as error:
        if column.numeric_share() > 0.5:
            notes.warn(str(error))
        return f"{counted(len(column.levels), 'label')} ({listed(column.levels, 3)})"
    values = trait.values[~np.isnan(trait.values)]
    if len(column.levels) == 1 or not len(values):
        return "constant"
    span = " or ".join(trait.classes) or f"{values.min():g} to {values.max():g}"
    return f"{trait.family} as a trait, {span}, {len(trait.values) - len(values):,} missing"


def describe_columns(coded: CodedFile, notes: Notes, most: int | None) -> None:
    """Note the duplicate leaves over all rows, and what each other column would be as a trait."""
    distinct_leaves(coded.markers.leaves, coded.markers.words, len(coded.has_calls), notes)
    kinds = [f"  {column.name}: {_as_trait(column, coded, notes)}" for column in coded.columns]
    if kinds:
        notes.tell("\n".join(["Possible traits and covariates", *kinds[:most]]))


def describe_leaves(coded: CodedFile, notes: Notes) -> None:
    """Note the genotypes for which each leaf is true and false."""
    leaves = coded.markers.leaves
    meanings = zip(leaves.name, leaves.true_genotypes, leaves.false_genotypes, strict=True)
    lines = [f"  {name}: TRUE for {true}; FALSE for {false}" for name, true, false in meanings]
    notes.tell("\n".join(["Leaves", *lines]).replace("\t", ", "))
