"""Readers of data files, chosen by content where a format has a mark of its own."""

from collections.abc import Callable
from pathlib import Path

from gmjmcmc.formats import bgen, pgen, plink, plink_text, qtl2, table, vcf
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.content import companion, ending_of, read_head
from gmjmcmc.formats.others import refuse_other_formats
from gmjmcmc.settings.options import flag_of
from gmjmcmc.settings.reading import Reading

Recogniser = Callable[[Path, bytes], bool]
Reader = Callable[[Path, Reading, Request], GenotypeFile]

READERS: list[tuple[Recogniser, Reader]] = [
    (plink.is_plink, plink.read_plink),
    (pgen.is_pgen, pgen.read_pgen),
    (bgen.is_bgen, bgen.read_bgen),
    (vcf.is_vcf, vcf.read_vcf),
    (qtl2.is_qtl2, qtl2.read_qtl2),
    (plink_text.is_traw, plink_text.read_traw),
    (plink_text.is_ped, plink_text.read_ped),
    (plink_text.is_tped, plink_text.read_tped),
]
# The endings of files that belong together, with that of the genotypes first.
_SETS = (
    (".bed", ".bim", ".fam"),
    (".pgen", ".pvar", ".psam"),
    (".bgen", ".sample"),
    (".ped", ".map"),
    (".tped", ".tfam"),
)
_FOR_TABLES = ("genotypes", "markers_in")


def _main_file(path: Path) -> Path:
    """Find the file of genotypes, given itself, one of its companions or their shared stem."""
    for endings in _SETS:
        if ending_of(path) in endings[1:] and companion(path, endings[0]).is_file():
            return companion(path, endings[0])
        if not path.is_file() and Path(f"{path}{endings[0]}").is_file():
            return Path(f"{path}{endings[0]}")
    return path.with_suffix(".bed") if path.suffix in (".bim", ".fam") else path


def read_file(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read a data file with the first reader that recognises it, or else as a table."""
    path = _main_file(path)
    head = read_head(path)
    for accepts, read in READERS:
        if accepts(path, head):
            unused = [flag_of(name) for name in _FOR_TABLES if getattr(reading, name)]
            request.notes.warn(f"Not used, as the format of {path} says that itself", unused)
            return read(path, reading, request)
    refuse_other_formats(path, head)
    return table.read_table(path, reading, request)


def files_of(path: Path) -> list[Path]:
    """List a data file and the companions that its format may have, such as .bim and .fam."""
    path = _main_file(path)
    endings = next((got[1:] for got in _SETS if ending_of(path) == got[0]), ())
    return [path, *(companion(path, ending) for ending in endings)]
