"""The files that a fit reads. No output may replace them, and a change to any calls for a refit."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gmjmcmc.errors import InputError
from gmjmcmc.formats.content import companion, ending_of
from gmjmcmc.formats.indexed_vcf import has_index
from gmjmcmc.formats.kinship import kinship_files
from gmjmcmc.formats.qtl2 import tables_beside
from gmjmcmc.formats.registry import files_of
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

_STAND_INS = {".pvar": ".bim", ".psam": ".fam"}  # PLINK 2 takes these where its own are absent


def genotype_files(data: str | Sequence[str], reading: Reading) -> list[Path]:
    """List the files of genotypes, each with those of its companions that exist."""
    files = []
    for given in [data] if isinstance(data, str) else data:
        main, *others = files_of(Path(given))
        absent = [ending_of(path) for path in others if not path.is_file()]
        others += [companion(main, _STAND_INS[got]) for got in absent if got in _STAND_INS]
        with suppress(InputError):  # the fit will say what is wrong with the file
            others += tables_beside(main, reading)
        files += [main, *filter(Path.is_file, others)]
    return files


def is_read_in_blocks(path: Path) -> bool:
    """Say, from its name and its index, whether a fit need not hold a file of genotypes whole."""
    return ending_of(path) in (".bed", ".pgen", ".bgen") or has_index(path)


def files_read(data: str | Sequence[str], reading: Reading, settings: Settings) -> list[Path]:
    """List the files of genotypes, and all that the options name or imply."""
    kinship = kinship_files(settings.kinship_file) if settings.kinship_file else []
    return [*genotype_files(data, reading), *map(Path, reading.files), *kinship]
