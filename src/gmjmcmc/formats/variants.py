"""What the readers of SNP files share: the list of variants, and its markers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.bits import Words, pack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.formats.calls import Markers, chromosome_name, distinct_names, genotype_labels
from gmjmcmc.formats.cells.column import to_number
from gmjmcmc.formats.dosages import Steps, no_dosages


@dataclass
class Variant:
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
    name = (
        variant.name
        if variant.name not in ("", ".")
        else f"{variant.chromosome}:{variant.base_pairs}"
    )
    if len(alleles) < 2:
        return [
            Variant(
                variant.chromosome,
                name,
                variant.base_pairs,
                variant.other,
                "".join(alleles),
                variant.centimorgans,
            )
        ]
    return [
        Variant(
            variant.chromosome,
            f"{name}:{allele}",
            variant.base_pairs,
            "other" if allele == "*" else "*",
            allele,
            variant.centimorgans,
        )
        for allele in alleles
    ]


def planes_from_copies(copies: NDArray[np.int8]) -> Words:
    """Pack copies [marker, row] as [marker, genotype, word]. A negative number is missing."""
    unknown = pack_rows(copies < 0)
    return np.stack([pack_rows(copies == genotype) | unknown for genotype in range(3)], axis=1)


def _positions(variants: Sequence[Variant]) -> tuple[NDArray[np.float64], str]:
    for field, unit in ("base_pairs", "bp"), ("centimorgans", "cM"):
        positions = np.array([to_number(getattr(got, field)) for got in variants])
        if (positions > 0).any():
            return positions, unit
    return np.full(len(variants), math.nan), ""


def markers_of(
    variants: Sequence[Variant],
    planes: Words,
    rows: int,
    notes: Notes,
    dosages: Steps | None = None,
) -> Markers:
    """Make markers of variants. As in PLINK, a negative position drops one, and chr 0 is none."""
    names = distinct_names(
        (f"{got.chromosome}:{got.base_pairs}" if got.name == "." else got.name for got in variants),
        notes,
    )
    labels = [
        genotype_labels(
            *(
                "" if allele in ("0", ".") else allele.upper().replace("OTHER", "other")
                for allele in (got.other, got.counted)
            )
        )
        for got in variants
    ]
    chromosomes = [
        "" if got.chromosome == "0" else chromosome_name(got.chromosome) for got in variants
    ]
    positions, unit = _positions(variants)
    markers = Markers(names, labels, chromosomes, positions, planes, rows, unit)
    markers.dosages = no_dosages() if dosages is None else dosages
    is_negative = np.array([got.base_pairs.startswith("-") for got in variants])
    notes.tell("Left out, as their position is negative", markers.named(is_negative))
    markers.keep(~is_negative)
    return markers
