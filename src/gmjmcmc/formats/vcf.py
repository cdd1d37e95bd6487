"""VCF and BCF, through htslib."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import (
    FIRST,
    HETEROZYGOTE,
    SECOND,
    UNKNOWN,
    Calls,
    GenotypeFile,
    Request,
    pack_calls,
)
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import marked_encoding, read_head, stream_lines
from gmjmcmc.formats.variants import (
    NO_DOUBTS,
    Variant,
    chances_of,
    copies_from_chances,
    markers_of,
    planes_from_copies,
    split_alleles,
)
from gmjmcmc.settings.reading import Reading

_BCF_MAGIC = b"BCF\x02"
_ABSENT = -2  # the second allele of a haploid call; -1 is a missing allele
_BY_COPIES = np.array([FIRST, HETEROZYGOTE, SECOND], np.uint8)


def is_vcf(path: Path, head: bytes) -> bool:
    """By the first line, or the magic number of BCF."""
    text = head[:100].decode(marked_encoding(head), errors="ignore")
    return head.startswith(_BCF_MAGIC) or text.startswith("##fileformat=VCF")


def _records(path: Path, reader: Any) -> Iterator[Any]:
    number = 0
    while True:
        number += 1
        try:
            yield next(reader)
        except StopIteration:
            return
        except Exception as error:  # cyvcf2 raises the base class
            raise InputError(
                f"{path}, variant {number}: is broken, or the file is cut short. "
                "Check it with bcftools view."
            ) from error


def _calls(alleles: NDArray[np.int16], allele: int) -> Calls:
    """Copies of one allele. A haploid call counts as a homozygote."""
    first = alleles[:, 0]
    second = np.where(alleles[:, -1] == _ABSENT, first, alleles[:, -1])
    copies = (first == allele).view(np.uint8) + (second == allele).view(np.uint8)
    calls: Calls = _BY_COPIES[copies]
    half = (first < 0) != (second < 0)
    calls[half] = np.where(copies[half] > 0, HETEROZYGOTE | SECOND, FIRST | HETEROZYGOTE)
    calls[(first < 0) & (second < 0)] = UNKNOWN
    return calls


def _alleles(path: Path, record: Any, name: str) -> NDArray[np.int16]:
    alleles: NDArray[np.int16] = record.genotype.array()[:, :-1]  # the last column is the phase
    if alleles.shape[1] > 2 or alleles.max() > len(record.ALT):
        raise InputError(
            f"{path}, variant {name}: has a polyploid call, or an allele that is not in ALT. "
            "Correct or remove the variant."
        )
    return alleles


def _is_tidy(path: Path, reading: Reading, notes: Notes) -> bool:
    """Check each row's length here, as htslib can crash on a short or blank one."""
    is_tidy, tabs = True, None
    for number, (line, is_plain) in enumerate(stream_lines(path, reading.encoding, notes), 1):
        text = line.strip()
        is_tidy &= is_plain and bool(text) and line[len(text) :] in ("\n", "\r\n", "")
        if text.startswith("#CHROM"):
            tabs = text.count("\t")
        elif text and tabs is not None and (found := text.count("\t")) != tabs:
            raise InputError(
                f"{path}, row {number}: has {found + 1} fields, but the header has {tabs + 1}. "
                "The file may be cut short, or have spaces in place of tabs."
            )
    return is_tidy


@contextmanager
def _opened(path: Path, reading: Reading, notes: Notes) -> Iterator[Any]:
    """A VCF that an editor has left with another encoding or blank lines is read from a copy."""
    import cyvcf2

    cyvcf2.cyvcf2.set_htslib_log_level(1)  # errors only
    with tempfile.TemporaryDirectory() as folder:
        readable = path.resolve()
        if not read_head(path).startswith(_BCF_MAGIC) and not _is_tidy(path, reading, notes):
            readable = Path(folder, "tidy.vcf")
            lines = (line.strip() for line, _ in stream_lines(path, reading.encoding, notes))
            with readable.open("w", encoding="utf-8") as copy:
                copy.writelines(f"{line}\n" for line in lines if line)
        try:
            reader = cyvcf2.VCF(str(readable))
        except Exception as error:
            raise InputError(f"{path}: htslib cannot read this VCF. Check its header.") from error
        if not reader.samples:
            raise InputError(f"{path}: has no samples. Give a VCF with genotypes.")
        yield reader


def read_vcf(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """A site with several ALT alleles gives one marker for each, against all other alleles."""
    with _opened(path, reading, request.notes) as reader:
        return _read_records(path, reader, request)


def _imputed(path: Path, record: Any, name: str, allele: int) -> NDArray[np.float32]:
    """The chances of each number of copies of an allele, where a variant has no GT."""
    if "GP" in record.FORMAT and len(record.ALT) == 1 and record.format("GP").shape[1] == 3:
        chances: NDArray[np.float32] = record.format("GP")
        if not (np.abs(chances.sum(axis=1) - 1) > 0.05).any():  # older files have a Phred scale
            return chances
    if "DS" not in record.FORMAT:
        raise InputError(
            f"{path}, variant {name}: has none of GT, DS and GP. Call the genotypes first."
        )
    dosages = record.format("DS")
    if dosages.shape[1] < allele or (np.abs(dosages - 1) > 1.001).any():
        raise InputError(
            f"{path}, variant {name}: needs a dosage from 0 to 2 for each ALT allele. Correct or "
            "remove it."
        )
    return chances_of(dosages[:, allele - 1])


def _read_records(path: Path, reader: Any, request: Request) -> GenotypeFile:
    variants, planes, doubts, split, failed = [], [], [], [], []
    for record in _records(path, reader):
        name = record.ID or f"{record.CHROM}:{record.POS}"
        if record.FILTER:
            failed.append(name)
            continue
        split += [name] * (len(record.ALT) > 1)
        alleles = _alleles(path, record, name) if "GT" in record.FORMAT else None
        site = Variant(record.CHROM, name, str(record.POS), record.REF, "")
        for allele, variant in enumerate(split_alleles(site, record.ALT), 1):
            variants.append(variant)
            if alleles is None:
                copies, doubt = copies_from_chances(_imputed(path, record, name, allele))
                planes.append(planes_from_copies(copies[None]))
            else:
                planes.append(pack_calls(_calls(alleles, allele)[None]))
            doubts.append(doubt if alleles is None else NO_DOUBTS)
    if not planes:
        raise InputError(f"{path}: has no variant that passed its filters. Check the file.")
    request.notes.tell("Left out, as their FILTER is not PASS", failed)
    request.notes.tell("Split into one marker for each ALT allele, with * for all others", split)
    markers = markers_of(
        variants, np.concatenate(planes), len(reader.samples), request.notes, doubts
    )
    return GenotypeFile(
        str(path), "VCF", markers, [TextColumn.from_texts("IID", reader.samples, str(path))]
    )
