"""BGEN, with its .sample file where there is one, through the library bgen."""

import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import companion
from gmjmcmc.formats.gathering import VariantCalls, block_of, polyploid
from gmjmcmc.formats.oxford import plink_names, with_types
from gmjmcmc.formats.plink import read_rows, sample_columns
from gmjmcmc.formats.unread import Block, BlockFile, UnreadMarkers
from gmjmcmc.formats.variants import Variant, unread_markers
from gmjmcmc.settings.reading import Reading

_LEAST_HEADER, _LEAST_VARIANT = 20, 16  # bytes
_HAS_IDS = 1 << 31


def is_bgen(path: Path, head: bytes) -> bool:
    """Recognise a BGEN by its magic number, or by its ending if that number is zeros."""
    return head[16:20] == b"bgen" or (path.suffix == ".bgen" and head[16:20] == bytes(4))


def _read_header(path: Path) -> tuple[int, bool]:
    """Give the number of rows and whether the file names them, if its sizes are possible.

    The library reserves memory for what a header claims before it reads any of it.
    """
    size = path.stat().st_size
    with path.open("rb") as stream:
        start, length, variants, rows = struct.unpack("<4I", stream.read(16))
        if not _LEAST_HEADER <= length <= start <= size - _LEAST_VARIANT * variants:
            raise ValueError("the sizes in its header do not fit the file")
        stream.seek(length)
        has_ids = bool(int.from_bytes(stream.read(4), "little") & _HAS_IDS)
    if not rows or (has_ids and 2 * rows > start - length):
        raise ValueError(f"its header claims {rows:,} individuals")
    return rows, has_ids


def _listed_samples(path: Path, count: int, reading: Reading, request: Request) -> list[TextColumn]:
    listing = companion(path, ".sample")
    header, *rows = read_rows(listing, None, reading, request)
    if len(rows) - 1 != count:
        raise InputError(
            f"{listing}: lists {max(len(rows) - 1, 0):,} individuals, but {path} has {count:,}. "
            "Use two files that belong together."
        )
    names = plink_names(header)
    named: dict[str, Sequence[str]] = dict(zip(names, zip(*rows[1:], strict=True), strict=True))
    named.pop("missing", None)
    return with_types(sample_columns(listing, named), dict(zip(names, rows[0], strict=True)))


def _compare_ids(path: Path, own: list[str], columns: Sequence[TextColumn], notes: Notes) -> None:
    """Check the .sample file against the BGEN's own IDs, which may be IID, FID_IID or FID."""
    texts = {column.name: column.texts() for column in columns}
    ids, families = texts["IID"], texts.get("FID", ["0"] * len(own))
    spellings = [ids, list(map("_".join, zip(families, ids, strict=True))), families]
    if own in spellings:
        return
    listing = companion(path, ".sample")
    listed = max(spellings, key=lambda got: len(set(got).intersection(own)))
    row = next(row for row in range(len(own)) if own[row] != listed[row])
    example = f"individual {row + 1:,} is {listed[row]!r} there and {own[row]!r} in the BGEN"
    if sorted(own) == sorted(listed):
        raise InputError(
            f"{listing}: has the IDs of {path} in another order: {example}. Restore the order, "
            "or move the file away and give it as --phenotypes."
        )
    notes.warn(f"{listing} has other IDs than {path}, and is paired with it by order: {example}")


def _dosages(variant: Any, is_single: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Give the expected copies of the second allele, with a single chromosome counted twice."""
    chances = np.asarray(variant.probabilities, np.float32)
    doubled: NDArray[np.float32] = 2 * chances[:, 1]
    if is_single.all():
        return doubled
    diploid = chances[:, 1] + (chances[:, 3] if variant.is_phased else 2 * chances[:, 2])
    # Version 1.1 marks a missing call by zeros, and its probabilities need not add up to 1.
    if variant.layout == 1:
        totals = chances.sum(axis=1)
        diploid /= np.where(totals > 0, totals, np.nan)
    return np.where(is_single, doubled, diploid)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(
            f"{path}: a variant needs more memory than there is. Ask for more; or, as its size may "
            "be damaged, copy the file again."
        ) from error
    except (ValueError, RuntimeError, OSError, IndexError, OverflowError) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}). Copy it again.") from error


def _site(variant: Any) -> Variant:
    name = next((got for got in (variant.rsid, variant.varid) if got not in ("", ".")), ".")
    first, second = [*variant.alleles, "", ""][:2]
    return Variant(variant.chrom, name, str(variant.pos), first, second)


@dataclass
class BgenFile(BlockFile):
    """A BGEN, with the place in the file at which each variant of two alleles starts."""

    offsets: IntArray

    def _calls(self, variant: Any) -> VariantCalls:
        site, ploidy = _site(variant), variant.ploidy
        if ploidy.max() > 2:
            place = f"{self.path}, variant {site.name}"
            raise polyploid(place, f"has {ploidy.max()} chromosomes in a call")
        is_single = ploidy < 2
        dosages = np.where(ploidy > 0, _dosages(variant, is_single), np.nan)
        return VariantCalls.from_dosages(site, dosages, is_single)

    def read(self, numbers: IntArray) -> Block:
        from bgen import BgenReader

        with _explained(self.path), BgenReader(str(self.path), delay_parsing=True) as reader:
            # Indexing the reader would parse every variant's header. A variant's own recipe for
            # its copies takes an offset.
            warnings.filterwarnings("ignore", "pickling BgenVar")
            make, (stream, _, *layout) = next(iter(reader)).__reduce__()
            variants = (make(stream, at, *layout) for at in self.offsets[numbers].tolist())
            return block_of(map(self._calls, variants), self.rows)


def _listed_variants(path: Path, reader: Any, rows: int, notes: Notes) -> UnreadMarkers:
    sites, offsets, skipped = [], [], []
    for variant in reader:
        if len(variant.alleles) == 2:
            sites.append(_site(variant))
            offsets.append(variant.fileoffset)
        else:
            skipped.append(_site(variant).name)
    notes.warn("Left out, as they have more than two alleles", skipped)
    return unread_markers(sites, BgenFile(path, rows, np.array(offsets)), notes)


def read_bgen(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """List a BGEN's individuals and variants. Each call's probabilities will give a dosage."""
    from bgen import BgenReader

    listing, notes = companion(path, ".sample"), request.notes
    with _explained(path):
        rows, has_ids = _read_header(path)
        if not has_ids and not listing.exists():
            raise InputError(
                f"{path}: names no individuals. Put its .sample file beside it, as {listing.name}."
            )
        columns = _listed_samples(path, rows, reading, request) if listing.exists() else []
        with BgenReader(str(path), delay_parsing=True) as reader:
            if has_ids and columns:
                _compare_ids(path, list(reader.samples), columns, notes)
            columns = columns or [TextColumn.from_texts("IID", reader.samples, str(path))]
            markers = _listed_variants(path, reader, rows, notes)
    notes.tell(f"{path}: read from its probabilities")
    return GenotypeFile(str(path), "BGEN", markers, columns)
