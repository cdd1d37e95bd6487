"""The calls of one VCF record: from DS, HDS or GP where it has them, and otherwise from GT."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, FIRST, HETEROZYGOTE, SECOND, UNKNOWN, Calls
from gmjmcmc.formats.gathering import VariantCalls, polyploid
from gmjmcmc.formats.variants import Variant

_IMPUTED = "DS", "HDS", "GP"
_ABSENT = -2  # the second allele of a haploid call; -1 is a missing allele
_ROUNDING = 0.05  # of a sum of numbers with two decimals


@dataclass
class _Dosages:
    """The expected copies as [row, ALT allele], and the rows that are known to be haploid."""

    field: str
    copies: FloatArray
    is_single: NDArray[np.bool_]


def _alleles(place: str, record: Any) -> NDArray[np.int16]:
    alleles: NDArray[np.int16] = record.genotype.array()[:, :-1]  # the last column is the phase
    if alleles.shape[1] > 2:
        raise polyploid(place, f"has {alleles.shape[1]} alleles in a call")
    if not alleles.size or alleles.max() > len(record.ALT):
        raise InputError(f"{place}: has an allele that is not in ALT. Correct or remove it.")
    return alleles


def _hard_calls(alleles: NDArray[np.int16], allele: int) -> Calls:
    """Count the copies of one allele. A haploid call counts as a homozygote."""
    first = alleles[:, 0]
    second = np.where(alleles[:, -1] == _ABSENT, first, alleles[:, -1])
    copies = (first == allele).view(np.uint8) + (second == allele).view(np.uint8)
    calls: Calls = CALL_OF_COPIES[copies]
    half = (first < 0) != (second < 0)
    calls[half] = np.where(copies[half] > 0, HETEROZYGOTE | SECOND, FIRST | HETEROZYGOTE)
    calls[(first < 0) & (second < 0)] = UNKNOWN
    return calls


def _haploid_rows(alleles: NDArray[np.int16]) -> NDArray[np.bool_]:
    """Tell which calls have one allele. Some programs write a lone dot for any missing call."""
    is_lone = (alleles[:, -1] == _ABSENT) | (alleles.shape[1] == 1)
    is_missing = alleles[:, 0] < 0
    shows_ploidy = (is_lone & ~is_missing).any() or (~is_lone & is_missing).any()
    return np.asarray(is_lone & shows_ploidy)


def _numbers(record: Any, field: str) -> FloatArray | None:
    """Give a field as [row, value] with NaN for what is missing, if it holds any numbers."""
    values = record.format(field) if field in record.FORMAT else None
    if values is None or values.dtype.kind not in "if":
        return None
    with np.errstate(invalid="ignore"):  # htslib marks missing values by signalling NaNs
        numbers = np.where(values >= -_ROUNDING, values, np.nan).astype(float)
    return None if np.isnan(numbers).all() else numbers


def has_imputed_values(record: Any) -> bool:
    """Tell whether a record with an ALT allele has any number in DS, HDS or GP."""
    return bool(record.ALT) and any(_numbers(record, field) is not None for field in _IMPUTED)


def _from_haplotypes(place: str, record: Any) -> _Dosages | None:
    values = _numbers(record, "HDS")
    if values is None or len(record.ALT) != 1:
        return None
    if values.shape[1] > 2:
        raise polyploid(place, f"has {values.shape[1]} values of HDS in a call")
    counts = (~np.isnan(values)).sum(axis=1)
    copies = np.where(counts > 0, np.nansum(values, axis=1), np.nan)
    return _Dosages("HDS", copies[:, None], counts == 1)


def _from_probabilities(place: str, record: Any) -> _Dosages | None:
    values, alleles = _numbers(record, "GP"), len(record.ALT) + 1
    if values is None or alleles < 2:
        return None
    second, first = np.tril_indices(alleles)  # VCF's order of the diploid genotypes
    if values.shape[1] > len(first):
        raise polyploid(place, f"has {values.shape[1]} values of GP in a call")
    counts, totals = (~np.isnan(values)).sum(axis=1), np.nansum(values, axis=1)
    if (np.abs(totals[totals > 0] - 1) > _ROUNDING).any():  # older files have a Phred scale
        return None
    chances = np.zeros((len(values), len(first)))
    chances[:, : values.shape[1]] = np.nan_to_num(values)
    each, is_single = np.eye(alleles), counts == alleles
    copies = np.where(
        is_single[:, None], chances[:, :alleles], chances @ (each[first] + each[second])
    )
    is_known = (totals > 0) & (is_single | (counts == len(first)))
    return _Dosages("GP", copies[:, 1:] / np.where(is_known, totals, np.nan)[:, None], is_single)


def _dosages(place: str, record: Any, alleles: NDArray[np.int16] | None) -> _Dosages | None:
    """Give the first usable of DS, HDS and GP. A GT beside DS says which rows are haploid."""
    values = _numbers(record, "DS")
    if values is not None and np.nanmax(values) > 2 + _ROUNDING:
        if alleles is None:
            raise polyploid(place, f"has a dosage of {np.nanmax(values):g}")
        values = None
    if values is not None and values.shape[1] != len(record.ALT):
        values = None
    if values is not None and alleles is not None:
        return _Dosages("DS", values, _haploid_rows(alleles))
    other = _from_haplotypes(place, record) or _from_probabilities(place, record)
    if values is None:
        return other
    return _Dosages("DS", values, other.is_single if other else np.zeros(len(values), bool))


class DoubledTwiceError(Exception):
    """Earlier variants of a chromosome were doubled, which the file turns out to have done."""


class HaploidScale:
    """Whether a file gives one copy of a chromosome a DS of up to 1, or of up to 2.

    A rare variant cannot show that, so it is decided for each chromosome as a whole.
    """

    def __init__(self) -> None:
        self._is_doubled: dict[str, bool] = {}

    def is_in_doubt(self, chromosome: str) -> bool:
        """Say whether a chromosome has shown haploid dosages, but so far none above 1."""
        return self._is_doubled.get(chromosome) is False

    def factor(self, chromosome: str, dosages: FloatArray) -> int:
        """Give the factor that takes one variant's haploid dosages to the scale from 0 to 2."""
        if (dosages > 1 + _ROUNDING).any():
            was_doubled, self._is_doubled[chromosome] = self._is_doubled.get(chromosome), True
            if was_doubled is False:
                raise DoubledTwiceError
        return 1 if self._is_doubled.setdefault(chromosome, False) else 2


def record_calls(
    place: str, record: Any, variants: Sequence[Variant], scale: HaploidScale
) -> tuple[str, list[VariantCalls]]:
    """Give the field that was used, and the calls of each of a record's ALT alleles."""
    alleles = _alleles(place, record) if "GT" in record.FORMAT else None
    hard = [_hard_calls(alleles, at + 1) for at in range(len(variants)) if alleles is not None]
    dosages = _dosages(place, record, alleles)
    if dosages is None:
        if hard:
            return "GT", list(map(VariantCalls, variants, hard))
        fields = [field for field in _IMPUTED if field in record.FORMAT]
        if not fields or has_imputed_values(record):
            raise InputError(
                f"{place}: has no GT, no DS for each ALT allele, and no GP that adds up to 1. "
                "Call the genotypes first, or remove the variant."
            )
        unknown = np.full(len(record.format(fields[0])), UNKNOWN, np.uint8)
        return fields[0], [VariantCalls(variant, unknown) for variant in variants]
    copies, is_single = dosages.copies, dosages.is_single
    if is_single.any():
        is_stated = dosages.field == "DS"
        copies[is_single] *= scale.factor(record.CHROM, copies[is_single]) if is_stated else 2
    found = [
        VariantCalls.from_dosages(variant, values, is_single)
        for variant, values in zip(variants, copies.T, strict=True)
    ]
    # PLINK 2 leaves out a dosage that equals its call.
    for got, calls, values in zip(found, hard, copies.T, strict=False):
        got.calls = np.where(np.isnan(values), calls, got.calls)
    return dosages.field, found
