"""The type of cross, and the calls that it rules out."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.formats.calls import (
    FIRST,
    HETEROZYGOTE,
    SECOND,
    UNKNOWN,
    GenotypeFile,
    Markers,
    chunks,
    pack_calls,
)
from gmjmcmc.formats.cells.column import name_key
from gmjmcmc.formats.cells.names import SEX_NAMES

_MIN_MARKERS = 5  # with fewer, frequencies say too little about the design
_PSEUDOAUTOSOMAL_SHARE = 0.1


def is_on_x(source: GenotypeFile) -> NDArray[np.bool_]:
    """PLINK writes the human X as 23, also into VCF files."""
    names = {"X", "23"} if source.format in ("PLINK", "VCF") else {"X"}
    return np.array([name in names for name in source.markers.chromosomes], bool)


def find_males(source: GenotypeFile) -> NDArray[np.bool_] | None:
    """From a column called sex. Numbers follow R/qtl (0 and 1) or PLINK (1 and 2): 1 is male."""
    if source.males is not None:
        return source.males
    for column in source.columns:
        if SEX_NAMES.fullmatch(name_key(column.name)):
            return np.array([text.lower() in ("m", "male", "1") for text in column.texts()])
    return None


def minor_frequencies(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Of the rarer allele, from each marker's counts of the three genotypes."""
    second = (counts[:, 2] + 0.5 * counts[:, 1]) / np.maximum(counts.sum(axis=1), 1)
    return np.asarray(np.minimum(second, 1 - second))


def infer_cross(source: GenotypeFile) -> str:
    """From the autosomes' genotype frequencies alone, so that the format does not matter."""
    markers, on_x = source.markers, is_on_x(source)
    counts = markers.counts()[~on_x | on_x.all()]
    counts = counts[np.count_nonzero(counts, axis=1) > 1]
    has_map = any(markers.chromosomes)
    if len(counts) < (1 if has_map else _MIN_MARKERS):
        return "none"
    shares, minor = counts / counts.sum(axis=1, keepdims=True), minor_frequencies(counts)
    heterozygous = shares[:, 1]
    if heterozygous.sum() < 0.2 * (2 * minor * (1 - minor)).sum():
        return "inbred" if has_map or any(labels[1] for labels in markers.labels) else "none"
    if not has_map or not 0.35 < np.median(heterozygous) < 0.65:
        return "none"
    if shares[:, ::2].min(axis=1).mean() < 0.02:
        return "backcross"
    return "f2" if np.quantile(minor, 0.25) > 0.38 else "none"


def _replace_calls(
    markers: Markers, places: NDArray[np.intp], rows: NDArray[np.bool_], old: int, new: int
) -> int:
    changed = 0
    for part in chunks(len(places), markers.rows):
        calls = markers.calls(places[part])
        hit = (calls == old) & rows
        calls[hit] = new
        markers.planes[places[part]] = pack_calls(calls)
        changed += int(hit.sum())
    return changed


def _settle_male_x(
    source: GenotypeFile, cross: str, males: NDArray[np.bool_], notes: Notes
) -> None:
    markers, places = source.markers, np.flatnonzero(is_on_x(source))
    calls = markers.calls(places)[:, males]
    first, both, second = ((calls == call).sum(axis=1) for call in (FIRST, HETEROZYGOTE, SECOND))
    notes.tell(f"Males ({males.sum():,}) have one X, which counts as a homozygote")
    if cross in ("backcross", "f2") and not (first.any() and second.any()):
        if cross == "f2":
            other = FIRST if second.any() else SECOND
            if _replace_calls(markers, places, males, HETEROZYGOTE, other):
                notes.tell("On the X, a male's heterozygous code stands for the other allele")
        return
    places = places[(both <= _PSEUDOAUTOSOMAL_SHARE * males.sum()) | (cross != "none")]
    if changed := _replace_calls(markers, places, males, HETEROZYGOTE, UNKNOWN):
        notes.warn(f"{counted(changed, 'heterozygous call')} on the X of males: taken as missing")


def remove_impossible_calls(source: GenotypeFile, cross: str, notes: Notes) -> None:
    """Make missing what the cross or a single X cannot give, so that it is imputed."""
    markers, on_x, males = source.markers, is_on_x(source), find_males(source)
    everyone, counts = np.ones(markers.rows, bool), markers.counts()
    if on_x.any() and males is not None and males.any():
        _settle_male_x(source, cross, males, notes)
    elif on_x.any() and males is None and cross != "inbred":
        notes.tell("There is no column sex, so the X is taken as it is coded")
    changed = 0
    if cross == "inbred":
        places = np.flatnonzero((counts[:, 1] > 0) & (counts[:, ::2].min(axis=1) > 0))
        changed = _replace_calls(markers, places, everyone, HETEROZYGOTE, UNKNOWN)
    elif cross == "backcross":
        stray = counts.all(axis=1) & ~on_x
        for call, is_rarer in (
            (FIRST, counts[:, 0] < counts[:, 2]),
            (SECOND, counts[:, 0] >= counts[:, 2]),
        ):
            changed += _replace_calls(
                markers, np.flatnonzero(stray & is_rarer), everyone, call, UNKNOWN
            )
    if changed:
        noun = "heterozygous call" if cross == "inbred" else "call of a third genotype"
        plural = noun.replace("call", "calls")
        notes.warn(
            f"{counted(changed, noun, plural)}: taken as missing in this cross (see --cross)"
        )
