"""Formats that are known but not read. Each is named, with a way to convert it."""

import re
from pathlib import Path

from gmjmcmc.errors import InputError
from gmjmcmc.formats.cells.column import is_number
from gmjmcmc.formats.cells.grid import Grid

_BY_RQTL = 'In R/qtl, read it with read.cross(format = "{}") and save it with write.cross("csv").'
_BY_START = {
    rb"\s*(?:#.*\s+)*data type ": "a MapMaker file. " + _BY_RQTL.format("mm"),
    rb"\s*#\s*(?:FileID|\d+\s+-filetype)": "a QTL Cartographer file. " + _BY_RQTL.format("qtlcart"),
    rb"(?s).{0,500}\bpopt\s*=": "a JoinMap or MapQTL .loc file. " + _BY_RQTL.format("mapqtl"),
    rb"\[Header\]": "an Illumina final report. Export PLINK files from GenomeStudio.",
    rb"COREARRAY": "a GDS file. Convert it with snpgdsGDS2BED or seqGDS2VCF in R.",
    rb"RD[XA][23]\n|X\n\0\0\0": "an R data file. Save its table with write.csv.",
    rb"T?GENO +\d+ +\d+|[0129]{20,}\r?\n[0129]{20,}": "an EIGENSOFT file. Convert it by convertf.",
    rb"\(\xb5/\xfd": "compressed with zstd. Unpack it, or use gzip.",
}


def refuse_other_formats(path: Path, head: bytes) -> None:
    """Refuse a file whose first bytes show a format that is not read, and say how to convert it."""
    for pattern, meaning in _BY_START.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise InputError(f"{path}: is {meaning}")


def _are_alleles(cells: list[str]) -> bool:
    return all(re.fullmatch("[ACGTID]+", cell) for cell in cells) and cells[0] != cells[1]


def refuse_other_tables(grid: Grid) -> None:
    """Refuse Oxford .gen and BIMBAM tables, whose first row has two alleles and then numbers."""
    first = grid.row(0)
    for start in (1, 3, 4) if len(first) > 8 else ():
        if _are_alleles(first[start : start + 2]) and all(
            is_number(cell) or cell == "NA" for cell in first[start + 2 :]
        ):
            meaning = (
                "an Oxford .gen file. Convert it with plink2 --gen FILE ref-first "
                "--sample FILE --make-pgen."
            )
            if start == 1:
                meaning = (
                    "a BIMBAM file of mean genotypes, which has no IDs. Convert it with plink2 "
                    "--import-dosage FILE noheader format=1 --fam FILE --make-pgen."
                )
            raise InputError(f"{grid.source}: is {meaning}")
