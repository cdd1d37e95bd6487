"""VCF and BCF, through htslib."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import marked_encoding, read_head, stream_lines
from gmjmcmc.formats.gathering import VariantCalls, gathered
from gmjmcmc.formats.regions import Sieve
from gmjmcmc.formats.variants import Variant, has_failed, split_alleles
from gmjmcmc.formats.vcf_fields import (
    DoubledTwiceError,
    HaploidScale,
    has_imputed_values,
    record_calls,
)
from gmjmcmc.settings.reading import Reading

_BCF_MAGIC = b"BCF\x02"


def is_vcf(path: Path, head: bytes) -> bool:
    """Recognise a VCF by its first line, or a BCF by its magic number."""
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


def _is_tidy(path: Path, reading: Reading, notes: Notes) -> bool:
    """Tell whether a VCF is plain UTF-8 without blank lines or stray spaces around a row.

    A row of the wrong length is refused here, as htslib can crash on it.
    """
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
    """Open a VCF or BCF with htslib, from a tidied copy if its encoding or blank lines need it."""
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


def _calls(
    path: Path, reader: Any, sieve: Sieve, scale: HaploidScale, fields: Counter[str], notes: Notes
) -> Iterator[VariantCalls]:
    """Yield the calls of each variant, and count in ``fields`` where they were taken from."""
    split, failed, unusable = [], [], []
    for record in _records(path, reader):
        name = record.ID or f"{record.CHROM}:{record.POS}"
        if has_failed(record.FILTER):
            failed.append(name)
        elif sieve.passes(record.CHROM, record.POS):
            site = Variant(record.CHROM, name, str(record.POS), record.REF, "")
            variants = split_alleles(site, record.ALT)
            field, calls = record_calls(f"{path}, variant {name}", record, variants, scale)
            fields[field] += 1
            split += [name] * (len(variants) > 1)
            unusable += [name] * (field == "GT" and has_imputed_values(record))
            yield from calls
    if not fields:
        raise InputError(f"{path}: has no variant that passed its filters. Check the file.")
    notes.tell("Left out, as their FILTER is not PASS", failed)
    notes.tell("Split into one marker for each ALT allele, with * for all others", split)
    notes.warn("Read from GT, as their DS or GP holds no dosages or probabilities", unusable)


def _read(path: Path, reading: Reading, scale: HaploidScale, notes: Notes) -> GenotypeFile:
    fields = Counter[str]()
    with _opened(path, reading, notes) as reader:
        try:
            ids = TextColumn.from_texts("IID", reader.samples, str(path))
            calls = _calls(path, reader, Sieve(reading), scale, fields, notes)
            markers = gathered(str(path), calls, notes)
        except (InputError, DoubledTwiceError):
            raise
        except Exception as error:  # cyvcf2 decodes lazily, and raises the base class
            raise InputError(
                f"{path}, variant {fields.total() + 1}: is broken ({error}). Check the file with "
                "bcftools view."
            ) from error
    markers.lacks_ploidy = "DS" in fields
    used = [f"{field} ({counted(count, 'variant')})" for field, count in fields.most_common()]
    notes.tell(f"{path}: read from the field", used)
    return GenotypeFile(str(path), "VCF", markers, [ids])


def read_vcf(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read one marker for each ALT allele of a site, against all its other alleles."""
    scale = HaploidScale()
    while True:  # once more for each chromosome whose scale shows late
        with suppress(DoubledTwiceError):
            return _read(path, reading, scale, request.notes)
