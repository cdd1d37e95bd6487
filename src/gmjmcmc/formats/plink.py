"""PLINK 1 binary files, .bed with .bim and .fam; and the lists that PLINK's other files share."""

from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmjmcmc.common.bits import Words
from gmjmcmc.common.memory import require_room
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request, chunks
from gmjmcmc.formats.cells.column import TextColumn, is_number, to_number
from gmjmcmc.formats.content import decode, read_bytes
from gmjmcmc.formats.regions import Sieve
from gmjmcmc.formats.variants import Variant, markers_of, planes_from_copies
from gmjmcmc.settings.reading import Reading

_MAGIC = b"\x6c\x1b\x01"
FAMILY_FIELDS = 6


def is_plink(path: Path, head: bytes) -> bool:
    """Recognise a .bed file by the magic number of the variant-major layout."""
    return head.startswith(_MAGIC)


def read_rows(
    path: Path, widths: Container[int] | None, reading: Reading, request: Request
) -> list[list[str]]:
    """Split each line into fields. All lines need the same number, and one of any ``widths``."""
    text = decode(read_bytes(path), str(path), reading.encoding, request.notes)
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [
        (number, fields) for number, fields in lines if fields and not fields[0].startswith("##")
    ]
    if not lines:
        raise InputError(f"{path}: is empty. Write the PLINK files again.")
    for number, fields in lines:
        if len(fields) != len(lines[0][1]) or (widths is not None and len(fields) not in widths):
            raise InputError(
                f"{path}, row {number}: has {len(fields)} fields, which does not fit this kind of "
                "PLINK file or its first row. Correct the row; names must not hold spaces."
            )
    return [fields for _, fields in lines]


def sample_columns(path: Path, named: dict[str, Sequence[str]]) -> list[TextColumn]:
    """Make columns of a list of individuals, without those that hold only PLINK's -9 and 0."""
    sexes = dict.fromkeys(["1", "m", "male"], "male") | dict.fromkeys(
        ["2", "f", "female"], "female"
    )
    if "sex" in named:
        named["sex"] = [sexes.get(code.lower(), "") for code in named["sex"]]
    columns = [TextColumn.from_texts(name, texts, str(path)) for name, texts in named.items()]
    return [
        replace(column, follows_plink=True)
        for column in columns
        if column.name == "IID" or set(column.levels) - {"-9", "0"}
    ]


def family_columns(path: Path, rows: Sequence[Sequence[str]]) -> list[TextColumn]:
    """Read a .fam's FID, IID, sex and phenotype, and GEMMA's further traits as phenotype2 etc."""
    if len(rows[0]) < FAMILY_FIELDS or not (
        len(rows[0]) == FAMILY_FIELDS or all(is_number(row[4]) or row[4] == "NA" for row in rows)
    ):
        raise InputError(
            f"{path}: needs the fields FID, IID, father, mother, sex and phenotype, without "
            "spaces in names."
        )
    family, individual, _, _, sex, phenotype, *more = zip(*rows, strict=True)
    named: dict[str, Sequence[str]] = {
        "FID": family,
        "IID": individual,
        "sex": sex,
        "phenotype": phenotype,
    }
    return sample_columns(
        path, named | {f"phenotype{number}": got for number, got in enumerate(more, 2)}
    )


def _read_planes(path: Path, rows: int, markers: int, wanted: list[int]) -> Words:
    """Read some of a .bed file's markers, as [marker, genotype, word]."""
    from bed_reader import open_bed

    expected = len(_MAGIC) + markers * -(-rows // 4)
    if path.stat().st_size != expected:
        raise InputError(
            f"{path}: has {path.stat().st_size:,} bytes, but the {rows:,} rows of the .fam file "
            f"and the {markers:,} of the .bim file need {expected:,}. Use three files that belong "
            "together, complete and uncompressed."
        )
    require_room(path, rows, len(wanted))
    planes = np.empty((len(wanted), 3, -(-rows // 64)), np.int64)
    with open_bed(path, iid_count=rows, sid_count=markers, num_threads=1) as bed:
        for part in chunks(len(wanted), rows):
            copies = bed.read(np.s_[:, wanted[part]], dtype="int8", order="F")
            planes[part] = planes_from_copies(copies.T)
    return planes


def read_plink(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read a .bed file. Its .bim and .fam are parsed here, as bed-reader locates no fault."""
    fam = path.with_suffix(".fam")
    individuals = read_rows(fam, None, reading, request)
    variants = [
        Variant(chromosome, name, base_pairs, other, counted, centimorgans)
        for chromosome, name, centimorgans, base_pairs, counted, other in read_rows(
            path.with_suffix(".bim"), [6], reading, request
        )
    ]
    columns, sieve = family_columns(fam, individuals), Sieve(reading)
    wanted = [
        place
        for place, got in enumerate(variants)
        if not reading.region or sieve.passes(got.chromosome, to_number(got.base_pairs))
    ]
    planes = _read_planes(path, len(individuals), len(variants), wanted)
    variants = [variants[place] for place in wanted]
    return GenotypeFile(
        str(path), "PLINK", markers_of(variants, planes, len(individuals), request.notes), columns
    )
