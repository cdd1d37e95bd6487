"""PLINK 2's .pgen, with .pvar and .psam or with .bim and .fam, through Pgenlib."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn, to_number
from gmjmcmc.formats.content import companion, decode, read_bytes
from gmjmcmc.formats.gathering import VariantCalls, gathered
from gmjmcmc.formats.plink import family_columns, read_rows, sample_columns
from gmjmcmc.formats.regions import Sieve
from gmjmcmc.formats.variants import Variant, has_failed, split_alleles
from gmjmcmc.settings.reading import Reading

_MODES = (0x02, 0x03, 0x04, 0x10, 0x11)


def is_pgen(path: Path, head: bytes) -> bool:
    """Recognise a .pgen by its magic number and its mode, since mode 1 is a .bed file."""
    return head.startswith(b"\x6c\x1b") and len(head) > 2 and head[2] in _MODES


def _list_beside(path: Path, ending: str, older: str) -> Path:
    found = companion(path, ending)
    if not found.exists() and Path(f"{found}.zst").exists():
        raise InputError(
            f"{found}.zst: is compressed with zstd. Unpack it with plink2 --zst-decompress."
        )
    return (
        companion(path, older) if not found.exists() and companion(path, older).exists() else found
    )


def _samples(path: Path, reading: Reading, request: Request) -> list[TextColumn]:
    header, *rows = read_rows(path, None, reading, request)
    if not header[0].startswith("#"):
        return family_columns(path, [header, *rows])
    names = ["sex" if name == "SEX" else name.lstrip("#") for name in header]
    named: dict[str, Sequence[str]] = dict(zip(names, zip(*rows, strict=True), strict=False))
    if "IID" not in named:
        raise InputError(f"{path}: has no column IID, or no rows. Write the PLINK files again.")
    return sample_columns(
        path, {name: got for name, got in named.items() if name not in ("PAT", "MAT", "SID")}
    )


def _sites(path: Path, reading: Reading, request: Request) -> list[dict[str, str]]:
    """Read each variant's fields by name. Lines are cut at any tabs, as INFO may hold spaces."""
    text = decode(read_bytes(path), str(path), reading.encoding, request.notes)
    lines = [
        line.strip() for line in text.splitlines() if line.strip() and not line.startswith("##")
    ]
    names = ["#CHROM", "ID", "CM", "POS", "ALT", "REF"]
    if lines and lines[0].startswith("#"):
        names = lines.pop(0).split()
    elif lines and len(lines[0].split()) == len(names) - 1:
        names.remove("CM")
    sites = [
        dict(zip(names, line.split("\t" if "\t" in line else None), strict=False)) for line in lines
    ]
    for number, site in enumerate(sites, 1):
        if not site.keys() >= {"#CHROM", "ID", "POS", "REF", "ALT"}:
            raise InputError(
                f"{path}, variant {number}: lacks one of CHROM, POS, ID, REF and ALT. Correct it."
            )
    return sites


def _calls(
    reader: Any, sites: dict[int, dict[str, str]], rows: int, request: Request
) -> Iterator[VariantCalls]:
    dosages, copies, failed = np.empty(rows, np.float32), np.empty(rows, np.int8), []
    for index, site in sites.items():
        whole = Variant(
            site["#CHROM"], site["ID"], site["POS"], site["REF"], "", site.get("CM", "0")
        )
        variants = split_alleles(whole, site["ALT"].split(","))
        if has_failed(site.get("FILTER")):
            failed.append(variants[0].name)
        elif len(variants) == 1:
            reader.read_dosages(index, dosages)
            known = np.where(dosages < 0, np.nan, dosages)
            yield VariantCalls.from_dosages(variants[0], known, False)
        else:
            for allele, variant in enumerate(variants, 1):
                reader.read(index, copies, allele)
                yield VariantCalls(variant, CALL_OF_COPIES[copies.clip(min=-1)])
    request.notes.tell("Left out, as their FILTER is not PASS", failed)


def read_pgen(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read the dosages where the file has them, and otherwise the hard calls."""
    import pgenlib

    columns = _samples(_list_beside(path, ".psam", ".fam"), reading, request)
    sites, rows = (
        _sites(_list_beside(path, ".pvar", ".bim"), reading, request),
        len(columns[0].codes),
    )
    sieve = Sieve(reading)
    wanted = {
        at: got
        for at, got in enumerate(sites)
        if sieve.passes(got["#CHROM"], to_number(got["POS"]))
    }
    offsets = np.cumsum([0, *(site["ALT"].count(",") + 2 for site in sites)]).astype(np.uintp)
    try:
        with pgenlib.PgenReader(
            os.fsencode(path), rows, len(sites), allele_idx_offsets=offsets
        ) as reader:
            calls = _calls(reader, wanted, rows, request)
            markers = gathered(str(path), calls, request.notes, len(wanted))
    except RuntimeError as error:
        raise InputError(
            f"{path}: cannot be read ({str(error).strip()}). Use three files that belong together, "
            "complete and uncompressed."
        ) from error
    request.notes.tell(f"{path}: read from its {'dosages' if markers.dosages.size else 'calls'}")
    return GenotypeFile(str(path), "PLINK 2", markers, columns)
