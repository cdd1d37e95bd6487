"""Missing and partial calls: from the flanking markers, or else the commonest genotype."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.formats.calls import FIRST, HETEROZYGOTE, SECOND, Calls, Markers, chunks, pack_calls
from gmjmcmc.genotypes import hmm
from gmjmcmc.genotypes.cross import minor_frequencies
from gmjmcmc.genotypes.draws import CallDraws
from gmjmcmc.genotypes.sex import Sexes
from gmjmcmc.settings.reading import CROSSES

_MIRRORED = np.array([0, 4, 2, 6, 1, 5, 3, 7], np.uint8)  # a call with its two alleles exchanged
_DOSAGE = np.array([0, -1, 0, 0, 1, 0, 0, 0], np.int8)
_RATES = 1e-3, 1e3  # the least and the most cM per Mb
_ROWS_FOR_FREQUENCIES = 30
_BALANCED = 0.3  # inbred lines with rarer alleles are a panel, and not from two parents


def _mapped_chromosomes(markers: Markers, sexes: Sexes) -> Iterator[NDArray[np.intp]]:
    for name, places in markers.by_chromosome().items():
        places = places[~np.isnan(markers.positions[places])]
        if name and len(places) > 1 and sexes.roles.get(name) not in ("Y", "W", "MT"):
            yield places


def can_use_map(markers: Markers, cross: str, sexes: Sexes) -> bool:
    """Tell whether the data is a cross of two parents with a map."""
    if cross == "none" or next(_mapped_chromosomes(markers, sexes), None) is None:
        return False
    if cross != "inbred" or markers.rows < _ROWS_FOR_FREQUENCIES:
        return True
    return bool(np.median(minor_frequencies(markers.counts())) > _BALANCED)


def _is_mirrored(calls: Calls, cross: str) -> NDArray[np.bool_]:
    """Tell which markers' alleles must be exchanged for the same parent to come first in all.

    Letters such as A and G do not say which parent they are from, but the calls do.
    """
    dosage = _DOSAGE[calls].astype(np.float32)
    if cross == "backcross" and (calls == HETEROZYGOTE).any():
        return np.asarray(dosage.sum(axis=1) > 0)
    disagrees = (dosage[1:] * dosage[:-1]).sum(axis=1) < 0
    return np.append(False, np.cumsum(disagrees) % 2 == 1)


def _parental_calls(
    markers: Markers, places: NDArray[np.intp], cross: str
) -> tuple[Calls, NDArray[np.bool_]]:
    calls, mirrored = markers.calls(places), np.zeros(len(places), bool)
    if len({markers.labels[place] for place in places}) > 1:
        mirrored = _is_mirrored(calls, cross)
        calls[mirrored] = _MIRRORED[calls[mirrored]]
    return calls, mirrored


@dataclass(frozen=True)
class Breeding:
    """How the individuals descend from two parents."""

    cross: str
    generations: int = 2  # of an advanced intercross

    @property
    def kind(self) -> str:
        """Name the cross by the genotypes that it has: backcross, f2, inbred or none."""
        return CROSSES[self.cross]

    @property
    def autosome(self) -> hmm.Pedigree:
        """Give the model of an autosome. A backcross gets the two homozygotes as its states."""
        if self.cross == "ail":
            return hmm.intercross(self.generations)
        known = {"inbred": hmm.INBRED, "risib": hmm.SIBLINGS, "dh": hmm.DOUBLED, "f2": hmm.F2}
        return known.get(self.cross, hmm.backcross(FIRST, SECOND))

    def pedigree(self, calls: Calls, on_x: bool, is_single: bool) -> hmm.Pedigree:
        """Choose the model for a chromosome's calls, in rows with one copy of it or with two."""
        counts = {call: int((calls == call).sum()) for call in (FIRST, HETEROZYGOTE, SECOND)}
        if on_x and self.cross == "risib":
            return hmm.siblings_x(counts[FIRST] >= counts[SECOND])
        if on_x and self.cross == "ail":
            return hmm.intercross(self.generations, on_x, is_single)
        if self.kind != "inbred" and (self.kind == "backcross" or is_single):
            return hmm.backcross(*sorted(sorted(counts, key=counts.__getitem__)[1:]))
        if on_x and self.cross == "f2":
            return hmm.f2_female_x((counts[FIRST] + 1e-3) / (counts[FIRST] + counts[SECOND] + 2e-3))
        return self.autosome


def estimate_cm_per_mb(markers: Markers, breeding: Breeding, sexes: Sexes) -> float:
    """Estimate the cM per Mb at which neighbouring markers would differ as often as they do."""
    from scipy.optimize import brentq

    gaps, pairs, differing = [], [], 0
    for places in _mapped_chromosomes(markers, sexes):
        calls = _parental_calls(markers, places, breeding.kind)[0]
        known = np.isin(calls, (FIRST, HETEROZYGOTE, SECOND))
        both = known[1:] & known[:-1]
        gaps.append(np.diff(markers.positions[places]) / 1e6)
        pairs.append(both.sum(axis=1))
        differing += int((both & (calls[1:] != calls[:-1])).sum())
    pedigree = breeding.autosome
    lengths, counts = np.concatenate(gaps), np.concatenate(pairs)

    def surplus(rate: float) -> float:
        steps = pedigree.transitions(hmm.recombination(lengths * rate))
        return float((1 - steps.diagonal(axis1=1, axis2=2) @ pedigree.start) @ counts - differing)

    low, high = _RATES
    if surplus(low) >= 0 or surplus(high) < 0:
        return low if surplus(low) >= 0 else high
    return float(f"{brentq(surplus, low, high):.3g}")


def impute_from_map(
    markers: Markers,
    breeding: Breeding,
    sexes: Sexes,
    cm_per_unit: float,
    error_rate: float,
    draws: CallDraws | None = None,
) -> None:
    """Fill in the calls of all markers that have a neighbour on the map, and draw them if asked."""
    for places in _mapped_chromosomes(markers, sexes):
        calls, mirrored = _parental_calls(markers, places, breeding.kind)
        role = sexes.roles.get(markers.chromosomes[places[0]], "")
        centimorgans, is_x = markers.positions[places] * cm_per_unit, role in ("X", "Z")
        hemizygous = sexes.unlike(role) & is_x
        orientation = calls[0].copy()
        uncertain = (np.bitwise_count(calls) > 1).any(axis=0)
        for is_single in False, True:
            pedigree = breeding.pedigree(calls[:, hemizygous == is_single], is_x, is_single)
            rows = np.flatnonzero(uncertain & (hemizygous == is_single))
            for part in chunks(len(rows), 8 * len(places)):
                known = calls[:, rows[part]]
                model = known, centimorgans, pedigree, error_rate
                best = hmm.most_probable(*model)
                if draws is not None:
                    choose = functools.partial(draws.choose, calls=orientation)
                    for at, lacking, drawn in hmm.drawn_genotypes(*model, choose):
                        is_allowed = drawn & known[at, lacking, None]
                        drawn = np.where(is_allowed, drawn, best[at, lacking, None])
                        drawn = _MIRRORED[drawn] if mirrored[at] else drawn
                        draws.add(places[0], places[at], rows[part][lacking], drawn)
                calls[:, rows[part]] = best
        calls[mirrored] = _MIRRORED[calls[mirrored]]
        markers.planes[places] = pack_calls(calls)


def ranked_genotypes(markers: Markers) -> NDArray[np.intp]:
    """Rank each marker's genotypes from the commonest on, as [marker, rank]."""
    # Ties go to the earlier label, and not to the allele that a format happens to list first.
    label_ranks = np.argsort(np.argsort(np.array(markers.labels).reshape(-1, 3), axis=1), axis=1)
    return np.argsort(label_ranks - 4 * markers.counts(), axis=1, kind="stable")


def impute_commonest(markers: Markers) -> None:
    """Give each uncertain call the marker's commonest genotype among those that it allows."""
    ranked = ranked_genotypes(markers)
    for part in chunks(len(markers.names), markers.rows):
        planes = markers.planes[part]
        each, decided = np.arange(len(planes)), np.zeros_like(planes[:, 0])
        for genotypes in ranked[part].T:
            planes[each, genotypes] &= ~decided
            decided |= planes[each, genotypes]
