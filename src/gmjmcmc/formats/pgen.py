"""PLINK 2's .pgen, with .pvar and .psam or with .bim and .fam, through Pgenlib."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import companion, decode, read_bytes
from gmjmcmc.formats.gathering import VariantCalls, block_of
from gmjmcmc.formats.plink import family_columns, read_rows, sample_columns
from gmjmcmc.formats.unread import Block, BlockFile
from gmjmcmc.formats.variants import Variant, has_failed, split_alleles, unread_markers
from gmjmcmc.settings.reading import Reading

_MODES = (0x02, 0x03, 0x04, 0x10, 0x11)


def is_pgen(path: Path, head: bytes) -> bool:
    """Recognise a .pgen by its magic number and its mode, since mode 1 is a .bed file."""
    return head.startswith(b"\x6c\x1b") and len(head) > 2 and head[2] in _MODES


def _list_beside(path: Path, ending: str, older: str) -> Path:
    found = companion(path, ending)
    if found.exists():
        return found
    if Path(f"{found}.zst").exists():
        raise InputError(
            f"{found}.zst: is compressed with zstd. Unpack it with plink2 --zst-decompress."
        )
    return companion(path, older) if companion(path, older).exists() else found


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


def _sites(path: Path, reading: Reading, request: Request) -> Iterator[dict[str, str]]:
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
    for number, line in enumerate(lines, 1):
        site = dict(zip(names, line.split("\t" if "\t" in line else None), strict=False))
        if not site.keys() >= {"#CHROM", "ID", "POS", "REF", "ALT"}:
            raise InputError(
                f"{path}, variant {number}: lacks one of CHROM, POS, ID, REF and ALT. Correct it."
            )
        yield site


@dataclass
class PgenFile(BlockFile):
    """A .pgen, of which each ALT allele of a site that passed its filters is one variant."""

    offsets: NDArray[np.uintp]  # of each site's alleles among all, and their end
    sites: IntArray  # [variant, (site, ALT allele from 1 on)]

    def _calls(self, reader: Any, site: int, allele: int) -> VariantCalls:
        unnamed = Variant("", "", "", "", "")
        if self.offsets[site + 1] - self.offsets[site] > 2:
            reader.read(site, copies := np.empty(self.rows, np.int8), allele)
            return VariantCalls(unnamed, CALL_OF_COPIES[copies.clip(min=-1)])
        reader.read_dosages(site, dosages := np.empty(self.rows, np.float32))
        return VariantCalls.from_dosages(unnamed, np.where(dosages < 0, np.nan, dosages), False)

    def read(self, numbers: IntArray) -> Block:
        import pgenlib

        sizes = self.rows, len(self.offsets) - 1
        try:
            with pgenlib.PgenReader(
                os.fsencode(self.path), *sizes, allele_idx_offsets=self.offsets
            ) as reader:
                calls = (self._calls(reader, *site) for site in self.sites[numbers].tolist())
                return block_of(calls, self.rows)
        except RuntimeError as error:
            raise InputError(
                f"{self.path}: cannot be read ({str(error).strip()}). Use three files that belong "
                "together, complete and uncompressed."
            ) from error

    def describe(self, has_dosages: bool, notes: Notes) -> None:
        notes.tell(f"{self.path}: read from its {'dosages' if has_dosages else 'calls'}")


def read_pgen(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """List a .pgen's individuals and variants. Dosages will be read where it has them."""
    columns = _samples(_list_beside(path, ".psam", ".fam"), reading, request)
    variants, places, failed, offsets = [], [], [], [0]
    for number, site in enumerate(_sites(_list_beside(path, ".pvar", ".bim"), reading, request)):
        whole = Variant(
            site["#CHROM"], site["ID"], site["POS"], site["REF"], "", site.get("CM", "0")
        )
        alleles = split_alleles(whole, site["ALT"].split(","))
        offsets.append(offsets[-1] + len(alleles) + 1)
        if has_failed(site.get("FILTER")):
            failed.append(alleles[0].name)
        else:
            variants += alleles
            places += [(number, allele + 1) for allele in range(len(alleles))]
    request.notes.tell("Left out, as their FILTER is not PASS", failed)
    file = PgenFile(path, len(columns[0].codes), np.array(offsets, np.uintp), np.array(places))
    markers = unread_markers(variants, file, request.notes)
    return GenotypeFile(str(path), "PLINK 2", markers, columns)
