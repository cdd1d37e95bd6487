"""PLINK 1 binary files, .bed with .bim and .fam; and the lists that PLINK's other files share."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from gmjmcmc.errors import InputError
from gmjmcmc.formats.bed import MAGIC, BedFile
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, is_number
from gmjmcmc.formats.content import decode, read_bytes
from gmjmcmc.formats.variants import Variant, unread_markers
from gmjmcmc.settings.reading import Reading

FAMILY_FIELDS = 6
_SEXES = dict.fromkeys(["1", "m", "male"], "male") | dict.fromkeys(["2", "f", "female"], "female")


def is_plink(path: Path, head: bytes) -> bool:
    """Recognise a .bed file by the magic number of the variant-major layout."""
    return head.startswith(MAGIC)


def read_rows(
    path: Path, widths: Container[int] | None, reading: Reading, request: Request
) -> Iterator[list[str]]:
    """Split each line into fields. All lines need the same number, and one of any ``widths``."""
    text, width = decode(read_bytes(path), str(path), reading.encoding, request.notes), 0
    for number, line in enumerate(text.splitlines(), 1):
        fields = line.split()
        if not fields or fields[0].startswith("##"):
            continue
        width = width or len(fields)
        if len(fields) != width or (widths is not None and width not in widths):
            raise InputError(
                f"{path}, row {number}: has {len(fields)} fields, which does not fit this kind of "
                "PLINK file or its first row. Correct the row; names must not hold spaces."
            )
        yield fields
    if not width:
        raise InputError(f"{path}: is empty. Write the PLINK files again.")


def sample_columns(path: Path, named: dict[str, Sequence[str]]) -> list[TextColumn]:
    """Make columns of a list of individuals, without those that hold only PLINK's -9 and 0."""
    if "sex" in named:
        named["sex"] = [_SEXES.get(code.lower(), "") for code in named["sex"]]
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
    named = {"FID": family, "IID": individual, "sex": sex, "phenotype": phenotype}
    further = {f"phenotype{number}": got for number, got in enumerate(more, 2)}
    return sample_columns(path, {**named, **further})


def _variants(path: Path, reading: Reading, request: Request) -> list[Variant]:
    rows = read_rows(path, [6], reading, request)
    return [
        Variant(chromosome, name, base_pairs, other, counted, centimorgans)
        for chromosome, name, centimorgans, base_pairs, counted, other in rows
    ]


def read_plink(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read the lists of a .bed file, and check its size against them."""
    fam = path.with_suffix(".fam")
    individuals = list(read_rows(fam, None, reading, request))
    variants = _variants(path.with_suffix(".bim"), reading, request)
    columns, rows = family_columns(fam, individuals), len(individuals)
    if path.stat().st_size != (expected := len(MAGIC) + len(variants) * -(-rows // 4)):
        raise InputError(
            f"{path}: has {path.stat().st_size:,} bytes, but the {rows:,} rows of the .fam file "
            f"and the {len(variants):,} of the .bim file need {expected:,}. Use three files that "
            "belong together, complete and uncompressed."
        )
    markers = unread_markers(variants, BedFile(path, rows), request.notes)
    return GenotypeFile(str(path), "PLINK", markers, columns)
