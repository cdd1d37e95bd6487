"""VCF and BCF, through htslib."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.data.column import Column
from gmjmcmc.data.readers.content import marked_encoding
from gmjmcmc.data.readers.plink import plink_chromosome
from gmjmcmc.data.reading import Reading
from gmjmcmc.data.source import (
    FIRST,
    HETEROZYGOTE,
    SECOND,
    UNKNOWN,
    Calls,
    Markers,
    Request,
    Source,
    distinct_names,
    genotype_labels,
    pack_calls,
)
from gmjmcmc.errors import InputError

_ABSENT = -2  # the second allele of a haploid call; -1 is a missing allele
_BY_COPIES = np.array([FIRST, HETEROZYGOTE, SECOND], np.uint8)


def is_vcf(path: Path, head: bytes) -> bool:
    """By the first line, or the magic number of BCF."""
    text = head[:100].decode(marked_encoding(head), errors="ignore")
    return head.startswith(b"BCF\x02") or text.startswith("##fileformat=VCF")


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


def _calls(alleles: np.ndarray, allele: int) -> Calls:
    """Copies of one allele. A haploid call counts as a homozygote."""
    first = alleles[:, 0]
    second = np.where(alleles[:, -1] == _ABSENT, first, alleles[:, -1])
    copies = (first == allele).view(np.uint8) + (second == allele).view(np.uint8)
    calls: Calls = _BY_COPIES[copies]
    half = (first < 0) != (second < 0)
    calls[half] = np.where(copies[half] > 0, HETEROZYGOTE | SECOND, FIRST | HETEROZYGOTE)
    calls[(first < 0) & (second < 0)] = UNKNOWN
    return calls


def _alleles(path: Path, record: Any, name: str) -> np.ndarray:
    if "GT" not in record.FORMAT:
        raise InputError(f"{path}, variant {name}: has no GT field. Call the genotypes first.")
    alleles: np.ndarray = record.genotype.array()[:, :-1]  # the last column is the phase
    if alleles.shape[1] > 2 or alleles.max() > len(record.ALT):
        raise InputError(
            f"{path}, variant {name}: has a polyploid call, or an allele that is not in ALT. "
            "Correct or remove the variant."
        )
    return alleles


def _open(path: Path) -> Any:
    import cyvcf2

    cyvcf2.cyvcf2.set_htslib_log_level(1)  # errors only
    try:
        reader = cyvcf2.VCF(str(path.resolve()))
    except Exception as error:
        with path.open("rb") as stream:
            start = stream.read(4)
        is_marked = start.startswith(codecs.BOM_UTF8) or marked_encoding(start) != "utf-8-sig"
        remedy = "Save it as UTF-8 without a byte-order mark." if is_marked else "Check the header."
        raise InputError(f"{path}: htslib cannot read this VCF. {remedy}") from error
    if not reader.samples:
        raise InputError(f"{path}: has no samples. Give a VCF with genotypes.")
    return reader


def read_vcf(path: Path, reading: Reading, request: Request) -> Source:
    """A site with several ALT alleles gives one marker for each, against all other alleles."""
    reader = _open(path)
    names, labels, chromosomes, positions, planes, split, failed = [], [], [], [], [], [], []
    for record in _records(path, reader):
        name = record.ID or f"{record.CHROM}:{record.POS}"
        if record.FILTER:
            failed.append(name)
            continue
        alleles, several = _alleles(path, record, name), len(record.ALT) > 1
        split += [name] * several
        for allele, bases in enumerate(record.ALT or [""], 1):
            names.append(f"{name}:{bases}" if several else name)
            labels.append(genotype_labels("*" if several else record.REF.upper(), bases.upper()))
            chromosomes.append(plink_chromosome(record.CHROM))
            positions.append(record.POS)
            planes.append(pack_calls(_calls(alleles, allele)[None]))
    if not planes:
        raise InputError(f"{path}: has no variant that passed its filters. Check the file.")
    request.notes.tell("Left out, as their FILTER is not PASS", failed)
    request.notes.tell("Split into one marker for each ALT allele, with * for all others", split)
    markers = Markers(
        distinct_names(names, request.notes),
        labels,
        chromosomes,
        np.array(positions, float),
        np.concatenate(planes),
        len(reader.samples),
        "bp",
    )
    return Source(str(path), "VCF", markers, [Column.from_texts("IID", reader.samples, str(path))])
