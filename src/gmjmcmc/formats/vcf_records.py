"""The records of a VCF or BCF as htslib gives them, and its failures as clear errors."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.variants import Variant, has_failed, split_alleles
from gmjmcmc.formats.vcf_fields import DoubledTwiceError


def open_reader(path: Path, readable: Path) -> Any:
    """Open a file, or a tidied copy of it."""
    import cyvcf2

    cyvcf2.cyvcf2.set_htslib_log_level(1)  # errors only
    try:
        reader = cyvcf2.VCF(str(readable.resolve()))
    except Exception as error:
        raise InputError(f"{path}: htslib cannot read this VCF. Check its header.") from error
    if not reader.samples:
        raise InputError(f"{path}: has no samples. Give a VCF with genotypes.")
    return reader


@contextmanager
def explained(path: Path, place: Callable[[], str]) -> Iterator[None]:
    """Turn a failure of cyvcf2, which raises the base class, into an InputError."""
    try:
        yield
    except (InputError, DoubledTwiceError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}, {place()}: is broken, or the file is cut short ({error}). Check it with "
            "bcftools view."
        ) from error


def site_name(record: Any) -> str:
    """Give a record's ID, or else its place."""
    return str(record.ID or f"{record.CHROM}:{record.POS}")


def passing_records(records: Iterable[Any], notes: Notes) -> Iterator[tuple[Any, list[Variant]]]:
    """Yield each record that passed its filters, with one variant for each ALT allele."""
    split, failed = [], []
    for record in records:
        name = site_name(record)
        if has_failed(record.FILTER):
            failed.append(name)
            continue
        site = Variant(record.CHROM, name, str(record.POS), record.REF, "")
        variants = split_alleles(site, record.ALT)
        split += [name] * (len(variants) > 1)
        yield record, variants
    notes.tell("Left out, as their FILTER is not PASS", failed)
    notes.tell("Split into one marker for each ALT allele, with * for all others", split)
