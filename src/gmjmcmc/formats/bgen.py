"""BGEN, with its .sample file where there is one, through the library bgen."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import GenotypeFile, Request
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.content import companion
from gmjmcmc.formats.plink import read_rows, sample_columns
from gmjmcmc.formats.variants import Variant, collected
from gmjmcmc.settings.reading import Reading

_SAMPLE_NAMES = {"ID_1": "FID", "ID_2": "IID", "ID": "IID", "SEX": "sex"}


def is_bgen(path: Path, head: bytes) -> bool:
    """By its magic number, which old files leave as zeros."""
    return head[16:20] == b"bgen" or (path.suffix == ".bgen" and head[16:20] == bytes(4))


def _has_own_ids(head: bytes) -> bool:
    return bool(head[int.from_bytes(head[4:8], "little") + 3] & 128)


def _samples(path: Path, reader: Any, reading: Reading, request: Request) -> list[TextColumn]:
    listing = companion(path, ".sample")
    if not listing.exists():
        with path.open("rb") as stream:
            if not _has_own_ids(stream.read(2**20)):
                raise InputError(
                    f"{path}: names no individuals. Put its .sample file beside it, as "
                    f"{listing.name}."
                )
        return [TextColumn.from_texts("IID", reader.samples, str(path))]
    rows = read_rows(listing, None, reading, request)
    if len(rows) - 2 != len(reader.samples):
        raise InputError(
            f"{listing}: lists {len(rows) - 2:,} individuals, but {path} has "
            f"{len(reader.samples):,}. Use two files that belong together."
        )
    names = [_SAMPLE_NAMES.get(name.upper(), name) for name in rows[0]]
    named: dict[str, Sequence[str]] = dict(zip(names, zip(*rows[2:], strict=True), strict=True))
    named.pop("missing", None)
    return sample_columns(
        listing, named if "IID" in named else {"IID": named.pop(names[0])} | named
    )


def _chances(variant: Any) -> NDArray[np.float32]:
    """A haploid call counts as a homozygote."""
    values = np.asarray(variant.probabilities, np.float32)
    chances = np.column_stack([values[:, 0], 0 * values[:, 0], values[:, 1]])
    is_diploid = np.asarray(variant.ploidy) == 2
    if is_diploid.any() and variant.is_phased:
        first, second = values[is_diploid, 1], values[is_diploid, 3]
        chances[is_diploid] = np.column_stack(
            [(1 - first) * (1 - second), first + second - 2 * first * second, first * second]
        )
    elif is_diploid.any():
        chances[is_diploid] = values[is_diploid, :3]
    return chances


def _calls(reader: Any, request: Request) -> Iterator[tuple[Variant, NDArray[np.float32]]]:
    skipped = []
    for variant in reader:
        name = next((got for got in (variant.rsid, variant.varid) if got not in ("", ".")), ".")
        if len(variant.alleles) != 2 or max(variant.ploidy) > 2:
            skipped.append(name)
        else:
            yield (
                Variant(variant.chrom, name, str(variant.pos), *variant.alleles),
                _chances(variant),
            )
    request.notes.warn("Left out, as they have more than two alleles or chromosomes", skipped)


def read_bgen(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """A call whose genotype is not clear is an uncertain one."""
    from bgen import BgenReader

    try:
        with BgenReader(str(path), delay_parsing=True) as reader:
            columns = _samples(path, reader, reading, request)
            markers = collected(str(path), _calls(reader, request), request.notes)
    except InputError:
        raise
    except (ValueError, RuntimeError, OSError, MemoryError, IndexError) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}). Copy it again.") from error
    return GenotypeFile(str(path), "BGEN", markers, columns)
