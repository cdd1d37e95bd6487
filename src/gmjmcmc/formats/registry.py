"""Readers of data files, chosen by content."""

from collections.abc import Callable
from pathlib import Path

from gmjmcmc.formats import plink, qtl2, table, vcf
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.content import read_head
from gmjmcmc.settings.reading import Reading

Recogniser = Callable[[Path, bytes], bool]
Reader = Callable[[Path, Reading, Request], GenotypeFile]

READERS: list[tuple[Recogniser, Reader]] = [
    (plink.is_plink, plink.read_plink),
    (vcf.is_vcf, vcf.read_vcf),
    (qtl2.is_qtl2, qtl2.read_qtl2),
]


def read_file(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """A file that no reader recognises is taken as a table."""
    path = plink.bed_for(path)
    head = read_head(path)
    read = next((read for accepts, read in READERS if accepts(path, head)), table.read_table)
    return read(path, reading, request)


def files_of(path: Path) -> list[Path]:
    """A data file and its companions, which no output may replace."""
    bed = plink.bed_for(path)
    return (
        [bed.with_suffix(end) for end in (".bed", ".bim", ".fam")]
        if bed.suffix == ".bed"
        else [path]
    )
