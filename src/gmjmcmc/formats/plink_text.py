"""PLINK's text files: .ped with .map, .tped with .tfam, and .traw."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, to_number
from gmjmcmc.formats.content import companion, ending_of, first_fields
from gmjmcmc.formats.gathering import VariantCalls, gathered
from gmjmcmc.formats.plink import FAMILY_FIELDS, family_columns, read_rows
from gmjmcmc.formats.variants import Variant
from gmjmcmc.settings.reading import Reading

_NO_ALLELE = ("0", ".", "N")
_TRAW_HEADER = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]


def is_ped(path: Path, head: bytes) -> bool:
    """Recognise a .ped file by its ending, as it has no header."""
    return ending_of(path) == ".ped"


def is_tped(path: Path, head: bytes) -> bool:
    """Recognise a .tped file by its ending, as it has no header."""
    return ending_of(path) == ".tped"


def is_traw(path: Path, head: bytes) -> bool:
    """Recognise a .traw file by its header."""
    return first_fields(head)[: len(_TRAW_HEADER)] == _TRAW_HEADER


def _from_alleles(path: Path, place: Sequence[str], cells: NDArray[np.str_]) -> VariantCalls:
    """Call one variant from its alleles, as [row, 2]. A call that lacks one of them is missing."""
    is_missing = np.isin(cells, _NO_ALLELE)
    alleles = np.unique(cells[~is_missing]).tolist()
    if len(alleles) > 2:
        raise InputError(
            f"{path}: the marker {place[1]} has the alleles {', '.join(alleles[:6])}, but may have "
            "only two, and 0 for missing. Correct or remove it."
        )
    other, counted = [*alleles, "", ""][:2]
    centimorgans = place[2] if len(place) > 3 else "0"
    variant = Variant(place[0], place[1], place[-1], other, counted, centimorgans)
    copies = np.where(is_missing.any(axis=1), -1, (cells == counted).sum(axis=1))
    return VariantCalls(variant, CALL_OF_COPIES[copies])


def _allele_pairs(path: Path, fields: Sequence[str], count: int, noun: str) -> NDArray[np.str_]:
    """Give a line's alleles as [call, 2], from two fields for each call or one of two letters."""
    if len(fields) == count and all(len(field) == 2 for field in fields):
        fields = list("".join(fields))
    if len(fields) != 2 * count:
        raise InputError(
            f"{path}: a row has {len(fields):,} alleles, but its companion file lists {count:,} "
            f"{noun}. Use two files that belong together."
        )
    return np.char.upper(np.array(fields)).reshape(count, 2)


def read_ped(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read a .ped file and its .map, which may lack the column of centimorgans."""
    places = list(read_rows(companion(path, ".map"), (3, 4), reading, request))
    rows = list(read_rows(path, None, reading, request))
    cells = np.stack(
        [_allele_pairs(path, row[FAMILY_FIELDS:], len(places), "markers") for row in rows], axis=1
    )
    calls = (_from_alleles(path, place, got) for place, got in zip(places, cells, strict=True))
    columns = family_columns(path, [row[:FAMILY_FIELDS] for row in rows])
    return GenotypeFile(str(path), "PLINK .ped", gathered(str(path), calls, request.notes), columns)


def read_tped(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read a .tped file, with its individuals from the .tfam beside it."""
    tfam = companion(path, ".tfam")
    individuals = list(read_rows(tfam, None, reading, request))
    calls = (
        _from_alleles(path, row[:4], _allele_pairs(path, row[4:], len(individuals), "individuals"))
        for row in list(read_rows(path, None, reading, request))
    )
    markers = gathered(str(path), calls, request.notes)
    return GenotypeFile(str(path), "PLINK .tped", markers, family_columns(tfam, individuals))


def _dosages(path: Path, rows: Sequence[Sequence[str]]) -> Iterator[VariantCalls]:
    for chromosome, name, centimorgans, base_pairs, counted, other, *cells in rows:
        dosages = np.array([to_number(cell) for cell in cells])
        for row in np.flatnonzero(~(np.abs(dosages - 1) <= 1)).tolist():
            if cells[row].upper() != "NA":
                raise InputError(
                    f"{path}: {name} has {cells[row]!r}, which is neither NA nor a number from 0 "
                    "to 2. Correct it."
                )
        variant = Variant(chromosome, name, base_pairs, other, counted, centimorgans)
        yield VariantCalls.from_dosages(variant, dosages, False)


def read_traw(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read the dosages of a .traw file, whose header names the individuals as FID_IID."""
    header, *rows = read_rows(path, None, reading, request)
    ids = TextColumn.from_texts("IID", header[len(_TRAW_HEADER) :], str(path))
    markers = gathered(str(path), _dosages(path, rows), request.notes)
    return GenotypeFile(str(path), "PLINK .traw", markers, [ids])
