"""Phenotypes join genotypes by ID, and never by order."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, find_name, name_key
from gmjmcmc.formats.cells.names import ID_NAMES


def _ids(columns: Sequence[TextColumn]) -> list[str]:
    return ["_".join(parts) for parts in zip(*(column.texts() for column in columns), strict=True)]


def _rows_by_id(columns: Sequence[TextColumn], may_repeat: bool = False) -> dict[str, int]:
    """Map each ID to its first row. Refuse a missing ID, and a repeat unless it is allowed."""
    rows: dict[str, int] = {}
    for row, text in enumerate(_ids(columns)):
        if not text.strip("_"):
            raise InputError(f"{columns[-1].locate(row)}: the ID is missing. Fill it in.")
        if rows.setdefault(text, row) != row and not may_repeat:
            raise InputError(
                f"{columns[-1].locate(row)}: the ID {text!r} comes twice. Keep one row for each "
                "individual, or name another column with --id-column."
            )
    return rows


def _as_number(text: str) -> str:
    """Spell an ID of digits as a spreadsheet may leave it, without leading zeros or a .0."""
    return re.sub(r"^0+(?=\d+(?:\.0+)?$)|(?<=^\d)\.0+$|(?<=\d\d)\.0+$", "", text)


def _as_single(text: str) -> str:
    """Strip the FID from PLINK's FID_IID where it is only a filler: 0, or the IID again."""
    half = len(text) // 2
    return text[:half] if text[half:] == f"_{text[:half]}" else text.removeprefix("0_")


# Ways to compare IDs, from the strictest on, with what the user should know of each.
_COMPARISONS: list[tuple[Callable[[str], str], str]] = [
    (str.casefold, ""),
    (_as_single, "without the family ID that PLINK puts in front"),
    (_as_number, "without their leading zeros"),
    (lambda text: _as_number(_as_single(text)).casefold(), "without family IDs and leading zeros"),
]


def id_spellings(columns: Sequence[TextColumn]) -> set[str]:
    """Collect the rows' IDs in the spellings that another file may give them."""
    ids = row_ids(columns, None)
    return {
        spell(text)
        for text in (ids.levels if ids else ())
        for spell in (str, _as_single, _as_number)
    }


def _matching_rows(
    theirs: dict[str, int], ours: dict[str, int], source: str, notes: Notes
) -> NDArray[np.intp]:
    """Find their row for each of our IDs, or -1.

    A looser spelling is used only if it keeps all IDs apart, and matches more of them.
    """
    rows = np.array([theirs.get(text, -1) for text in ours])
    for key, manner in _COMPARISONS if (rows < 0).any() else ():
        keyed = {key(text): row for text, row in theirs.items()}
        found = np.array([keyed.get(key(text), -1) for text in ours])
        is_distinct = len(keyed) == len(theirs) and len(set(map(key, ours))) == len(ours)
        if is_distinct and (found >= 0).sum() > (rows >= 0).sum():
            rows = found
            if manner:
                notes.warn(f"The IDs of {source} were matched {manner}")
    return rows


def matching_rows(
    their_ids: Sequence[TextColumn],
    our_ids: Sequence[TextColumn],
    source: str,
    notes: Notes,
    may_repeat: bool = False,
) -> NDArray[np.intp]:
    """Find for each of our rows the row of another file that has the same ID, or -1.

    If IDs may repeat on one of the two sides, it is the first such row.
    """
    ours = _rows_by_id(our_ids, may_repeat)
    theirs = _rows_by_id(their_ids, may_repeat and len(ours) == len(our_ids[0].codes))
    rows = _matching_rows(theirs, ours, source, notes)
    if (rows < 0).all():
        raise InputError(
            f"{source}: none of its IDs ({listed(list(theirs), 3)}) is among those of the "
            f"genotypes ({listed(list(ours), 3)}). Name the column of IDs with --id-column."
        )
    matched = set(rows.tolist())
    absent = [text for text, row in zip(ours, rows, strict=True) if row < 0]
    extra = [text for text, row in theirs.items() if row not in matched]
    notes.warn(f"IDs with genotypes but no row in {source} ({len(absent):,})", absent)
    notes.warn(f"IDs in {source} without genotypes ({len(extra):,})", extra)
    by_id = dict(zip(ours, rows.tolist(), strict=True))
    return np.array([by_id[text] for text in _ids(our_ids)])


def _with_replicates(
    source: GenotypeFile, rows: NDArray[np.intp], their_ids: Sequence[TextColumn]
) -> NDArray[np.intp]:
    """Repeat the genotypes of each ID that the other file repeats, and return that file's rows."""
    texts, replicates = _ids(their_ids), defaultdict(list)
    for row, text in enumerate(texts):
        replicates[text].append(row)
    groups = [replicates[texts[row]] if row >= 0 else [-1] for row in rows.tolist()]
    if max(map(len, groups)) > 1:
        source.take_rows(np.repeat(np.arange(len(groups)), list(map(len, groups))))
    return np.concatenate(groups)


def row_ids(
    columns: Sequence[TextColumn], wanted: str | None, other: TextColumn | None = None
) -> TextColumn | None:
    """Find any column of IDs: the one wanted, or else the one whose name most clearly says ID.

    ``other`` is the column of IDs in another file, whose name this one may share.
    """
    by_key = {name_key(column.name): column for column in reversed(columns)}
    for key in name_key(wanted or ""), "iid", "id", name_key(other.name if other else ""):
        if key in by_key:
            return by_key[key]
    named = [column for column in columns if ID_NAMES.fullmatch(name_key(column.name))]
    # Row names come last: R numbers them, and to join by them would be to join by order.
    named.sort(key=lambda column: column.name.startswith("("))
    if named:
        return named[0]
    is_text = columns and columns[0].numeric_share() == 0
    return columns[0] if is_text and len(columns[0].levels) == len(columns[0].codes) else None


def _is_row_count(column: TextColumn) -> bool:
    counting = [str(row + 1) for row in range(len(column.codes))]
    return column.name.startswith("(") and column.texts() == counting


def with_families(
    our_id: TextColumn,
    ours: Sequence[TextColumn],
    their_id: TextColumn,
    theirs: Sequence[TextColumn],
) -> tuple[list[TextColumn], list[TextColumn]]:
    """Choose the columns that identify a row in our file and in theirs.

    The FID is among them where our IIDs repeat, or where the other file has it inside its IDs.
    """
    sides = [
        [*(got for got in columns if name_key(got.name) == "fid"), ids]
        for ids, columns in ((our_id, ours), (their_id, theirs))
    ]
    if min(map(len, sides)) > 1 and len(our_id.levels) < len(our_id.codes):
        return sides[0], sides[1]
    options = [([our_id], [their_id]), (sides[0], [their_id]), ([our_id], sides[1])]
    return max(options, key=lambda pair: len(set(_ids(pair[0])) & set(_ids(pair[1]))))


def join_phenotypes(
    source: GenotypeFile, theirs: list[TextColumn], name: str, wanted: str | None, request: Request
) -> None:
    """Add a phenotype file's columns to the source by ID. They replace any of the same name."""
    ours, notes = source.columns, request.notes
    if wanted:
        find_name(wanted, list({column.name for column in ours + theirs}), name)
    our_id = row_ids(ours, wanted)
    their_id = row_ids(theirs, wanted, our_id)
    our_id = our_id or row_ids(ours, wanted, their_id)
    for column, file in (our_id, source.name), (their_id, name):
        if column is None or (_is_row_count(column) and not wanted):
            raise InputError(
                f"{file}: has no column of IDs, and files are never joined by order. "
                "Call the column id, or name it with --id-column."
            )
    assert our_id and their_id
    our_ids, their_ids = with_families(our_id, ours, their_id, theirs)
    others = [column for column in theirs if column is not their_id]
    may_repeat = request.is_for_sampler or request.markers is not None
    rows = matching_rows(their_ids, our_ids, name, notes, may_repeat)
    rows = _with_replicates(source, rows, their_ids)
    joined = [column.take(rows) for column in others]
    notes.tell(f"Joined {name} by its column {their_id.name}, matched to {our_id.name}")
    names = {name_key(column.name) for column in joined}
    replaced = [
        got.name for got in ours if name_key(got.name) in names - {"fid"} and got is not our_id
    ]
    notes.warn(f"Taken from {name}, and not from the earlier file that has them too", replaced)
    source.columns = [got for got in source.columns if name_key(got.name) not in names] + joined
