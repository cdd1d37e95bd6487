"""Tables with one marker in each row, such as HapMap files."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Request
from gmjmcmc.formats.cells.coding import IUPAC
from gmjmcmc.formats.cells.column import MISSING, TextColumn, name_key
from gmjmcmc.formats.cells.dosages import with_one_fraction
from gmjmcmc.formats.cells.grid import Grid
from gmjmcmc.formats.cells.layout import TextTable, columns_of, tidied
from gmjmcmc.settings.reading import Reading

IN_ROWS = "table with markers in rows"
# What the columns before the calls may be called.
MARKER_NAMES = frozenset({
    "rs", "rs#", "rsid", "marker", "markers", "markername", "markerid",
    "snp", "snps", "snpid", "snpname", "locus", "variant",
})  # fmt: skip
CHROMOSOME_NAMES = frozenset({"chr", "chrom", "#chrom", "chromosome", "lg", "linkagegroup"})
POSITION_NAMES = frozenset({"pos", "position", "bp", "cm", "pos(cm)", "position(cm)", "pos(bp)"})
_VAGUE_NAMES = frozenset({"", "id", "name"})
_OTHER_NAMES = frozenset({
    "alleles", "strand", "assembly", "assembly#", "center", "protlsid", "assaylsid", "panellsid",
    "panel", "qccode", "ref", "alt", "a1", "a2", "allele1", "allele2",
})  # fmt: skip
_LEADING = MARKER_NAMES | CHROMOSOME_NAMES | POSITION_NAMES | _VAGUE_NAMES | _OTHER_NAMES
_HAPMAP_COLUMNS = 11
_FEW_LEVELS = 8
_SAMPLED_ROWS = 100
_ALLELE_NAMES = frozenset({"ref", "alt", "a1", "a2", "allele1", "allele2"})
_PAIR = re.compile(r"[A-Z][/|]?[A-Z]|\d[/|]\d")


def _keys(grid: Grid) -> list[str]:
    """Give the header's names as keys, and mark individuals with a name such as A1 or REF.

    Such individuals stand after HapMap's last fixed column, are wells A1 to A3, or hold genotypes.
    """
    keys = [name_key(name) for name in grid.row(0)]
    last = keys.index("qccode") if "qccode" in keys else len(keys)
    for place, key in enumerate(keys):
        if key not in _OTHER_NAMES:
            continue
        cells = grid.column(place, slice(1, _SAMPLED_ROWS))
        holds_calls = 2 * sum(bool(_PAIR.fullmatch(cell)) for cell in cells) > len(cells)
        is_well = key in ("a1", "a2") and "a3" in keys
        if place > last == _HAPMAP_COLUMNS - 1 or is_well or (key in _ALLELE_NAMES and holds_calls):
            keys[place] = f"individual {key}"
    return keys


def _share_known(texts: list[str], known: frozenset[str]) -> float:
    return sum(text in known for text in texts) / max(len(texts), 1)


def _has_markers_in_rows(grid: Grid, leading: list[str], request: Request) -> bool:
    """Tell whether each row is a marker, from the header or from where known names stand."""
    calls = with_one_fraction(grid, grid.codes[1:_SAMPLED_ROWS, max(len(leading), 1) :])
    if not calls.size or np.median([len(np.unique(row)) for row in calls]) > _FEW_LEVELS:
        return False
    header, first = grid.row(0)[max(len(leading), 1) :], grid.column(0)[1:]
    known, wanted = request.known_ids, {*request.traits, *(request.markers or ())}
    # A corner cell may name the header beside it as well as the column below it.
    has_ids_below = _share_known(first, known) > 0.5 > _share_known(header, known)
    has_names_beside = wanted & set(header) and not wanted & set(first)
    if len(leading) == 1 and (has_ids_below or has_names_beside):
        return False
    is_named = bool(set(leading) & (MARKER_NAMES | CHROMOSOME_NAMES))
    if is_named and len(set(first)) + len(leading) > min(len(first), _FEW_LEVELS):
        # R/qtl's plain layout has traits, or an open cell, under such a name.
        return all(first[:2]) and len(np.unique(calls)) <= 4 * _FEW_LEVELS
    if request.markers and not set(request.markers) & set(header):
        return bool(set(request.markers) & set(first))
    return _share_known(header, known) > 0.5 > _share_known(first, known)


def _indel_calls(alleles: str) -> dict[str, str]:
    """Spell the calls of a marker with a deletion, with I for + and D for the dash."""
    letters = {got: {"+": "I", "-": "D"}.get(got, got) for got in alleles.split("/")}
    if "-" not in letters or len(letters) < 2 or not letters.keys() <= set("ACGT+-"):
        return {}
    calls = {one + two: letters[one] + letters[two] for one in letters for two in letters}
    calls |= {allele: 2 * letter for allele, letter in letters.items()}
    return calls | ({"0": "".join(letters.values())} if len(letters) == 2 else {})


def _with_indels(grid: Grid, alleles: int, start: int) -> Grid:
    """Read a dash as a deletion where the marker's alleles say so. Elsewhere it is missing."""
    numbers, codes = {text: code for code, text in enumerate(grid.texts)}, grid.codes.copy()
    for kind in np.unique(codes[1:, alleles]).tolist():
        if calls := _indel_calls(grid.texts[kind]):
            new = [numbers.setdefault(calls.get(got, got), len(numbers)) for got in grid.texts]
            rows = codes[:, alleles] == kind
            codes[rows, start:] = np.array(new)[codes[rows, start:]]
    return replace(grid, texts=list(numbers), codes=codes)


def _with_two_alleles(column: TextColumn, cut: list[str]) -> TextColumn:
    """Make a call missing if it has an allele beyond the two commonest, as PLINK does."""
    pairs = {text: IUPAC.get(text, text * (2 // len(text))) for text in column.levels}
    copies: Counter[str] = Counter()
    for pair, count in zip(pairs.values(), column.counts().tolist(), strict=True):
        for allele in pair if set(pair) <= set("ACGTID") else "":
            copies[allele] += count
    rare = set(sorted(copies, key=lambda allele: (-copies[allele], allele))[2:])
    if not rare:
        return column
    cut.append(column.name)
    return column.relabelled(lambda text: None if rare.intersection(pairs[text]) else text)


def _take_columns(grid: Grid, places: Sequence[int]) -> Grid:
    return replace(grid, codes=grid.codes[:, places], column_numbers=grid.column_numbers[places])


def _descriptions_first(grid: Grid) -> Grid:
    """Move the columns that describe the markers to the front, if one clearly names them."""
    keys = _keys(grid)
    named = [place for place, key in enumerate(keys) if key in MARKER_NAMES]
    if not named or len(np.unique(grid.codes[:, named[0]])) < max(len(grid.codes) / 2, _FEW_LEVELS):
        return grid
    order = sorted(range(len(keys)), key=lambda at: (at != named[0], keys[at] not in _LEADING))
    return grid if order == sorted(order) else _take_columns(grid, order)


def _without_remarks(grid: Grid, start: int, notes: Notes) -> Grid:
    """Drop the columns of remarks, which are those whose texts occur in no other column."""
    top = with_one_fraction(grid, grid.codes[1:_SAMPLED_ROWS, start:])
    uses = np.zeros(len(grid.texts), int)
    for calls in top.T:
        uses[calls] += 1  # once for each column that has the text
    is_own = (uses == 1) & [text.casefold() not in MISSING for text in grid.texts]
    remarks = start + np.flatnonzero(is_own[top].sum(axis=0) > len(top) / 2)
    if not 0 < len(remarks) < top.shape[1] / 4:
        return grid
    notes.warn("Left out, as these columns hold no calls", [grid.row(0)[at] for at in remarks])
    return _take_columns(grid, np.delete(np.arange(grid.codes.shape[1]), remarks).tolist())


def markers_in_rows(whole: Grid, reading: Reading, request: Request) -> TextTable | None:
    """Transpose a table that has a marker in each row. Return None for any other table."""
    if reading.markers_in == "columns":
        return None
    notes = Notes()
    grid = _descriptions_first(tidied(whole, notes))
    leading = list(itertools.takewhile(lambda key: key in _LEADING, _keys(grid)))
    if "" in leading[1:]:  # R/qtl's rotated layout, which has its own reader
        return None
    grid = _without_remarks(grid, max(len(leading), 1), notes)
    if not reading.markers_in and not _has_markers_in_rows(grid, leading, request):
        return None
    request.notes.entries += notes.entries
    if "alleles" in leading:
        grid = _with_indels(grid, leading.index("alleles"), len(leading))

    def column(*choices: frozenset[str]) -> list[str]:
        places = [place for names in choices for place, key in enumerate(leading) if key in names]
        return grid.column(places[0])[1:] if places else []

    names = column(MARKER_NAMES, _VAGUE_NAMES) or grid.column(0)[1:]
    body = grid.rotated().take_rows(slice(max(len(leading), 1), None))
    if not names or not len(body.codes):
        raise InputError(
            f"{grid.source}: has no calls. With markers in rows, each further column is an "
            "individual."
        )
    if not all(names) or 2 * len(set(names)) < len(names):
        raise InputError(
            f"{grid.source}: its markers are in rows, but lack names. Put them in the first column."
        )
    columns = columns_of(body, ["id", *names], reading)
    if "alleles" in leading:
        cut: list[str] = []
        columns[1:] = [_with_two_alleles(got, cut) for got in columns[1:]]
        request.notes.warn("Calls with a third allele were taken as missing in", cut)
    chromosomes = {
        place: "" if text.casefold() in MISSING | {"0"} else text
        for place, text in enumerate(column(CHROMOSOME_NAMES), 1)
    }
    kind = "HapMap" if "alleles" in leading else IN_ROWS
    positions = dict(enumerate(column(POSITION_NAMES), 1))
    return TextTable(grid.source, kind, columns, chromosomes, positions)
