"""The matching of a fit's markers to a new file's, by name or by position and alleles."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.posterior.places import chromosome_keys

_SHIFT = 10  # base pairs, by which two revisions of one assembly may place a variant
Variant = tuple[str, frozenset[str]]  # a chromosome, and the letters of the alleles


def places_of(table: LeafTable) -> list[tuple[str, float]]:
    """Give each leaf's chromosome, spelt plainly, and its position."""
    keys = chromosome_keys(set(table.chromosome))
    return list(zip(map(keys.__getitem__, table.chromosome), table.position, strict=True))


def by_name(ours: Sequence[str], theirs: Sequence[str]) -> dict[str, str]:
    """Pair markers by their names, if need be in another letter case."""
    known = {name.casefold(): name for name in theirs} | {name: name for name in theirs}
    found = {name: known.get(name) or known.get(name.casefold()) for name in ours}
    return {name: got for name, got in found.items() if got}


def _letters(table: LeafTable, leaf: int) -> frozenset[str]:
    return frozenset(table.true_genotypes[leaf] + table.false_genotypes[leaf]) - set("\t/")


def by_place(ours: LeafTable, leaves: Sequence[int], theirs: LeafTable) -> dict[str, str]:
    """Pair the markers of some leaves with those that have their position and their alleles.

    If most of them instead have a marker with their nucleotides a few base pairs away, the maps are
    two revisions of one assembly, and those pairs count too. A few such pairs would be chance.
    """
    sites: dict[Variant, list[tuple[float, str]]] = defaultdict(list)
    for leaf, (chromosome, position) in enumerate(places_of(theirs)):
        if position >= 0:  # which NaN is not
            sites[chromosome, _letters(theirs, leaf)].append((position, theirs.marker[leaf]))
    for found in sites.values():
        found.sort()
    places, exact, near = places_of(ours), {}, {}
    for leaf in leaves:
        (chromosome, position), letters = places[leaf], _letters(ours, leaf)
        found = sites.get((chromosome, letters), [])
        after = bisect.bisect_left(found, (position, ""))
        gaps = [(abs(at - position), name) for at, name in found[max(after - 1, 0) : after + 1]]
        gap, name = min(gaps, default=(_SHIFT + 1.0, ""))
        if gap == 0:
            exact[ours.marker[leaf]] = name
        elif gap <= _SHIFT and letters <= set("ACGT"):
            near[ours.marker[leaf]] = name
    inexact = len({ours.marker[leaf] for leaf in leaves}) - len(exact)
    return exact | near if len(near) > inexact / 2 else exact
