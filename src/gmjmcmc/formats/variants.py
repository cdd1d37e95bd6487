"""What the readers of SNP files share: the list of variants, and its markers."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Labels, Markers, chromosome_name, distinct_names, genotype_labels
from gmjmcmc.formats.cells.column import to_number
from gmjmcmc.formats.unread import BlockFile, MarkerIndex, UnreadMarkers

Kind = TypeVar("Kind", bound=Markers)


class Variant(NamedTuple):
    """A variant whose calls count the copies of ``counted``. An allele never seen may be ""."""

    chromosome: str
    name: str
    base_pairs: str
    other: str
    counted: str
    centimorgans: str = "0"


def has_failed(filters: str | None) -> bool:
    """Tell whether a FILTER rules a variant out. Imputation servers also mark typed ones there."""
    return bool(set((filters or ".").split(";")) - {".", "PASS", "GENOTYPED", "GENOTYPED_ONLY"})


def split_alleles(variant: Variant, alleles: Sequence[str]) -> list[Variant]:
    """Make one variant for each ALT allele. If there are several, the rest is called *.

    Where the ALT allele itself is *, the rest is called "other".
    """
    place = f"{variant.chromosome}:{variant.base_pairs}"
    name = place if variant.name in ("", ".") else variant.name
    if len(alleles) < 2:
        return [variant._replace(name=name, counted="".join(alleles))]
    return [
        variant._replace(name=f"{name}:{got}", other="other" if got == "*" else "*", counted=got)
        for got in alleles
    ]


def _positions(variants: Sequence[Variant]) -> tuple[NDArray[np.float64], str]:
    for field, unit in ("base_pairs", "bp"), ("centimorgans", "cM"):
        texts = [getattr(got, field) for got in variants]
        positions = np.array(
            [int(got) if got.isdecimal() and len(got) < 16 else to_number(got) for got in texts],
            float,
        )
        if (positions > 0).any():
            return positions, unit
    return np.full(len(variants), math.nan), ""


@functools.lru_cache(4096)
def _labels(*alleles: str) -> Labels:
    known = ("" if got in ("0", ".") else got.upper().replace("OTHER", "other") for got in alleles)
    return genotype_labels(*known)


def markers_of(kind: type[Kind], variants: Sequence[Variant], notes: Notes, **calls: Any) -> Kind:
    """Make markers of variants, with the fields that hold or find their calls.

    As in PLINK, chromosome 0 is none, and a variant with a negative position is dropped.
    """
    names = (
        f"{got.chromosome}:{got.base_pairs}" if got.name == "." else got.name for got in variants
    )
    labels = [_labels(got.other, got.counted) for got in variants]
    homes = ["" if got.chromosome == "0" else chromosome_name(got.chromosome) for got in variants]
    positions, calls["position_unit"] = _positions(variants)
    markers = kind(distinct_names(names, notes), labels, homes, positions, **calls)
    is_negative = np.array([got.base_pairs.startswith("-") for got in variants])
    notes.tell("Left out, as their position is negative", markers.named(is_negative))
    markers.keep(~is_negative)
    return markers


def unread_markers(variants: Sequence[Variant], file: BlockFile, notes: Notes) -> UnreadMarkers:
    """Make markers of all the variants of a file, whose calls stay there."""
    if not variants:
        raise InputError(f"{file.path}: has no variant that can be used. Check the file.")
    planes, index = np.zeros((0, 3, 0), np.int64), MarkerIndex.of(file, len(variants))
    return markers_of(UnreadMarkers, variants, notes, planes=planes, rows=file.rows, index=index)
