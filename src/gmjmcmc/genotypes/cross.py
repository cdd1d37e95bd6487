"""The type of cross, and the calls that it rules out."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.formats.calls import FIRST, HETEROZYGOTE, SECOND, UNKNOWN, Markers, chunks, pack_calls
from gmjmcmc.formats.dosages import NO_DOSAGE
from gmjmcmc.genotypes.dosages import are_clear, call_homozygotes, double_single_copies
from gmjmcmc.genotypes.sex import Sexes

_MIN_MARKERS = 5  # with fewer, frequencies say too little about the design
_PSEUDOAUTOSOMAL_SHARE = 0.1


def minor_frequencies(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give each marker's minor allele frequency, from counts as [marker, genotype]."""
    second = (counts[:, 2] + 0.5 * counts[:, 1]) / np.maximum(counts.sum(axis=1), 1)
    return np.asarray(np.minimum(second, 1 - second))


def infer_cross(markers: Markers, sexes: Sexes) -> str:
    """Infer the cross from the autosomes' genotype frequencies, whatever the file's format."""
    on_x = sexes.markers_on(markers, "X", "Y", "Z", "W", "MT")
    # Uncertain dosages shrink to their mean, so their nearest genotypes would mimic a cross.
    is_clear = are_clear(markers)
    if 2 * is_clear.sum() < len(is_clear):
        return "none"
    counts = markers.counts()[(~on_x | on_x.all()) & is_clear]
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
    markers: Markers,
    places: NDArray[np.intp],
    old: int,
    new: int,
    rows: NDArray[np.bool_] | bool = True,
) -> int:
    """Replace one call by another at some markers, in all rows or in some, and count those."""
    changed = 0
    for part in chunks(len(places), markers.rows):
        calls = markers.calls(places[part])
        hit = (calls == old) & rows
        calls[hit] = new
        markers.planes[places[part]] = pack_calls(calls)
        changed += int(hit.sum())
    return changed


def _settle_dosages(markers: Markers, sexes: Sexes, cross: str, notes: Notes) -> None:
    """Put the dosages of single chromosomes on the scale from 0 to 2, and call homozygotes."""
    everyone = np.ones(markers.rows, bool)
    # The hard calls of a cross have their own codes for a single X.
    may_count_once = markers.lacks_ploidy and (cross == "none" or markers.dosages.size)
    for role in sorted(set(sexes.roles.values()) - {"PAR"}):
        places, is_paired = np.flatnonzero(sexes.markers_on(markers, role)), role in ("X", "Z")
        rows = sexes.unlike(role) if is_paired else everyone
        if may_count_once and double_single_copies(markers, places, rows):
            notes.warn(f"No dosage of a single {role} exceeds 1, so 1 is read as a homozygote")
        call_homozygotes(markers, places, rows, _PSEUDOAUTOSOMAL_SHARE if is_paired else 1.0)
    if cross == "inbred":
        call_homozygotes(markers, np.arange(len(markers.names)), everyone)


def _settle_single_copy(
    markers: Markers, sexes: Sexes, role: str, cross: str, notes: Notes
) -> None:
    places, single = np.flatnonzero(sexes.markers_on(markers, role)), sexes.unlike(role)
    sex = "male" if role == "X" else "female"
    calls = markers.calls(places)[:, single]
    first, both, second = ((calls == call).sum(axis=1) for call in (FIRST, HETEROZYGOTE, SECOND))
    notes.tell(f"{sex.title()}s ({single.sum():,}) have one {role}, which counts as a homozygote")
    if cross in ("backcross", "f2") and not (first.any() and second.any()):
        if cross == "f2":
            other = FIRST if second.any() else SECOND
            if _replace_calls(markers, places, HETEROZYGOTE, other, single):
                notes.tell(
                    f"On the {role}, a {sex}'s heterozygous code stands for the other allele"
                )
        return
    places = places[(both <= _PSEUDOAUTOSOMAL_SHARE * single.sum()) | (cross != "none")]
    if changed := _replace_calls(markers, places, HETEROZYGOTE, UNKNOWN, single):
        notes.warn(
            f"{counted(changed, 'heterozygous call')} on the {role} of {sex}s: taken as missing"
        )


def _settle_haploid(markers: Markers, sexes: Sexes, notes: Notes) -> None:
    """Make missing the heterozygotes on a Y, W or MT, and the calls of the sex without a Y or W."""
    places = np.flatnonzero(sexes.markers_on(markers, "Y", "W", "MT"))
    if changed := _replace_calls(markers, places, HETEROZYGOTE, UNKNOWN):
        notes.warn(
            f"{counted(changed, 'heterozygous call')} on a haploid chromosome: taken as missing"
        )
    for role in "YW":
        places = np.flatnonzero(sexes.markers_on(markers, role))
        calls = markers.calls(places)
        calls[:, sexes.lacking(role)] = UNKNOWN
        markers.planes[places] = pack_calls(calls)
        if markers.dosages.size:
            markers.dosages[np.ix_(places, sexes.lacking(role))] = NO_DOSAGE


def remove_impossible_calls(markers: Markers, sexes: Sexes, cross: str, notes: Notes) -> None:
    """Make missing what the cross or a single chromosome cannot give, so that it is imputed."""
    _settle_dosages(markers, sexes, cross, notes)
    counts = markers.counts()
    for role in "XZ":
        if sexes.markers_on(markers, role).any() and sexes.unlike(role).any():
            _settle_single_copy(markers, sexes, role, cross, notes)
    _settle_haploid(markers, sexes, notes)
    changed = 0
    if cross == "inbred":
        places = np.flatnonzero((counts[:, 1] > 0) & (counts[:, ::2].min(axis=1) > 0))
        changed = _replace_calls(markers, places, HETEROZYGOTE, UNKNOWN)
    elif cross == "backcross":
        stray = counts.all(axis=1) & ~sexes.markers_on(markers, "X", "Z")
        is_first_rarer = counts[:, 0] < counts[:, 2]
        changed = _replace_calls(markers, np.flatnonzero(stray & is_first_rarer), FIRST, UNKNOWN)
        changed += _replace_calls(markers, np.flatnonzero(stray & ~is_first_rarer), SECOND, UNKNOWN)
    if changed:
        noun = "heterozygous call" if cross == "inbred" else "call of a third genotype"
        plural = noun.replace("call", "calls")
        notes.warn(
            f"{counted(changed, noun, plural)}: taken as missing in this cross (see --cross)"
        )
