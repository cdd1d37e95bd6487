"""PLINK 1 binary files: .bed with .bim and .fam."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmjmcmc.common.bits import Words, pack_rows
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import (
    GenotypeFile,
    Markers,
    Request,
    chromosome_name,
    chunks,
    distinct_names,
    genotype_labels,
)
from gmjmcmc.formats.cells.column import TextColumn, to_number
from gmjmcmc.formats.content import decode, read_bytes
from gmjmcmc.settings.reading import Reading

_MAGIC = b"\x6c\x1b\x01"
_NO_CALL = -127
_FIELDS = 6


def bed_for(path: Path) -> Path:
    """The .bed file, if the path is a .bim or .fam file or their common stem."""
    if path.suffix in (".bim", ".fam"):
        return path.with_suffix(".bed")
    bed = Path(f"{path}.bed")
    return bed if not path.is_file() and bed.is_file() else path


def is_plink(path: Path, head: bytes) -> bool:
    """By the magic number of the variant-major layout."""
    return head.startswith(_MAGIC)


def plink_chromosome(text: str) -> str:
    """PLINK writes 0 for an unknown chromosome."""
    return "" if text == "0" else chromosome_name(text)


def _read_fields(path: Path, reading: Reading, request: Request) -> list[list[str]]:
    """The six columns. bed-reader's own parser does not say where a file is broken."""
    text = decode(read_bytes(path), str(path), reading.encoding, request.notes)
    rows = [line.split() for line in text.splitlines()]
    for number, fields in enumerate(rows, 1):
        if fields and len(fields) != _FIELDS:
            raise InputError(
                f"{path}, row {number}: has {len(fields)} fields, where PLINK writes {_FIELDS}. "
                "Correct the row; names must not hold spaces."
            )
    if not any(rows):
        raise InputError(f"{path}: is empty. Write the PLINK files again.")
    return [list(column) for column in zip(*filter(None, rows), strict=True)]


def _read_planes(path: Path, rows: int, markers: int) -> Words:
    from bed_reader import open_bed

    expected = len(_MAGIC) + markers * -(-rows // 4)
    if path.stat().st_size != expected:
        raise InputError(
            f"{path}: has {path.stat().st_size:,} bytes, but the {rows:,} rows of the .fam file "
            f"and the {markers:,} of the .bim file need {expected:,}. Use three files that belong "
            "together, complete and uncompressed."
        )
    planes = np.empty((markers, 3, -(-rows // 64)), np.int64)
    with open_bed(path, iid_count=rows, sid_count=markers, num_threads=1) as bed:
        for part in chunks(markers, rows):
            copies = bed.read(np.s_[:, part], dtype="int8", order="F").T
            unknown = pack_rows(copies == _NO_CALL)
            for genotype in range(3):
                planes[part, genotype] = pack_rows(copies == genotype) | unknown
    return planes


def _family_columns(path: Path, fields: list[list[str]]) -> list[TextColumn]:
    family, individual, _, _, sex, phenotype = fields
    sexes = [{"1": "male", "2": "female"}.get(code, "") for code in sex]
    named = {"FID": family, "IID": individual, "sex": sexes, "phenotype": phenotype}
    columns = [TextColumn.from_texts(name, texts, str(path)) for name, texts in named.items()]
    return [
        replace(column, follows_plink=True)
        for column in columns
        if column.name == "IID" or set(column.levels) - {"-9", "0"}
    ]


def read_plink(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """The .fam file gives the columns FID, IID, sex and phenotype."""
    fam = path.with_suffix(".fam")
    individuals = _read_fields(fam, reading, request)
    variants = _read_fields(path.with_suffix(".bim"), reading, request)
    chromosomes, names, centimorgans, base_pairs, counted, other = variants
    rows = len(individuals[0])
    names = [
        f"{chromosome}:{position}" if name == "." else name
        for name, chromosome, position in zip(names, chromosomes, base_pairs, strict=True)
    ]
    labels = [
        genotype_labels(*("" if allele in ("0", ".") else allele.upper() for allele in alleles))
        for alleles in zip(other, counted, strict=True)
    ]
    positions, unit = np.array([to_number(text) for text in base_pairs]), "bp"
    if not (positions > 0).any():
        positions, unit = np.array([to_number(text) for text in centimorgans]), "cM"
    if not (positions > 0).any():
        positions, unit = np.full(len(names), math.nan), ""
    markers = Markers(
        distinct_names(names, request.notes),
        labels,
        [plink_chromosome(text) for text in chromosomes],
        positions,
        _read_planes(path, rows, len(names)),
        rows,
        unit,
    )
    return GenotypeFile(str(path), "PLINK", markers, _family_columns(fam, individuals))
