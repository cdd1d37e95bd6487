"""VCF and BCF, through htslib."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Markers, Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import marked_encoding, read_head, stream_lines
from gmjmcmc.formats.gathering import VariantCalls, gathered
from gmjmcmc.formats.indexed_vcf import has_index, indexed_markers
from gmjmcmc.formats.regions import Sieve
from gmjmcmc.formats.variants import has_failed
from gmjmcmc.formats.vcf_fields import (
    DoubledTwiceError,
    HaploidScale,
    has_imputed_values,
    record_calls,
)
from gmjmcmc.formats.vcf_records import explained, open_reader, passing_records, site_name
from gmjmcmc.settings.reading import Reading

_BCF_MAGIC = b"BCF\x02"
_FEW_CALLS = 10_000_000  # so many are read through in seconds, which spares listing them first


def is_vcf(path: Path, head: bytes) -> bool:
    """Recognise a VCF by its first line, or a BCF by its magic number."""
    text = head[:100].decode(marked_encoding(head), errors="ignore")
    return head.startswith(_BCF_MAGIC) or text.startswith("##fileformat=VCF")


def _check_lines(path: Path, reading: Reading, notes: Notes) -> tuple[bool, int]:
    """Say whether a VCF is plain UTF-8 without blank lines or stray spaces, and count its records.

    A row of the wrong length is refused here, as htslib can crash on it.
    """
    is_tidy, tabs, records = True, None, 0
    for number, (line, is_plain) in enumerate(stream_lines(path, reading.encoding, notes), 1):
        text = line.strip()
        is_tidy &= is_plain and bool(text) and line[len(text) :] in ("\n", "\r\n", "")
        if text.startswith("#CHROM"):
            tabs = text.count("\t")
        elif text and tabs is not None:
            records += 1
            if (found := text.count("\t")) != tabs:
                raise InputError(
                    f"{path}, row {number}: has {found + 1} fields, but the header has {tabs + 1}. "
                    "The file may be cut short, or have spaces in place of tabs."
                )
    return is_tidy, records


@contextmanager
def _tidied(path: Path, reading: Reading, notes: Notes) -> Iterator[Path]:
    """Make a copy of a VCF that htslib can read."""
    with tempfile.TemporaryDirectory() as folder:
        lines = (line.strip() for line, _ in stream_lines(path, reading.encoding, notes))
        with (tidy := Path(folder, "tidy.vcf")).open("w", encoding="utf-8") as copy:
            copy.writelines(f"{line}\n" for line in lines if line)
        yield tidy


def _calls(
    path: Path, records: Iterable[Any], scale: HaploidScale, fields: Counter[str], notes: Notes
) -> Iterator[VariantCalls]:
    """Yield the calls of each variant, and count in ``fields`` where they were taken from."""
    unusable = []
    for record, variants in passing_records(records, notes):
        field, calls = record_calls(f"{path}, variant {site_name(record)}", record, variants, scale)
        if field == "GT" and has_imputed_values(record):
            unusable.append(site_name(record))
        fields[field] += 1
        yield from calls
    if not fields:
        raise InputError(f"{path}: has no variant that passed its filters. Check the file.")
    notes.warn("Read from GT, as their DS or GP holds no dosages or probabilities", unusable)


def _read_through(
    path: Path, reader: Any, sieve: Sieve, scale: HaploidScale, expected: int, notes: Notes
) -> Markers:
    fields, done = Counter[str](), 0

    def records() -> Iterator[Any]:
        nonlocal done
        for record in reader:
            if has_failed(record.FILTER) or sieve.passes(record.CHROM, record.POS):
                yield record
            done += 1

    with explained(path, lambda: f"variant {done + 1}"):
        calls = _calls(path, records(), scale, fields, notes)
        markers = gathered(str(path), calls, notes, expected * (not sieve.is_set))
    markers.lacks_ploidy = "DS" in fields
    used = [f"{field} ({counted(count, 'variant')})" for field, count in fields.most_common()]
    notes.tell(f"{path}: read from the field", used)
    return markers


def _count_records(path: Path) -> int:
    """Count a BCF's records, as far as it can be read. Reading its calls will locate a fault."""
    count = 0
    with suppress(Exception):
        reader = open_reader(path, path)
        if has_index(path):
            return int(reader.num_records)
        for _ in reader:
            count += 1
    return count


def read_vcf(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read one marker for each ALT allele of a site, against all its other alleles.

    A large file is read by its index, if it has one.
    """
    notes, scale, is_binary = request.notes, HaploidScale(), read_head(path).startswith(_BCF_MAGIC)
    is_tidy, count = (
        (True, _count_records(path)) if is_binary else _check_lines(path, reading, notes)
    )
    with nullcontext(path) if is_tidy else _tidied(path, reading, notes) as readable:
        samples = open_reader(path, readable).samples
        most = request.capacity(len(samples)) if request.capacity else count
        markers: Markers | None = None
        if is_tidy and has_index(path) and (count > most or count * len(samples) > _FEW_CALLS):
            markers = indexed_markers(path, len(samples), Sieve(reading), notes)
        while markers is None:  # once more for each chromosome whose scale shows late
            with suppress(DoubledTwiceError):
                reader = open_reader(path, readable)
                markers = _read_through(path, reader, Sieve(reading), scale, count, notes)
    ids = TextColumn.from_texts("IID", samples, str(path))
    return GenotypeFile(str(path), "VCF", markers, [ids])
