"""The table of regions and their interactions, with credible sets."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import quote
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.forms import forms_of
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, reported, texts

CREDIBLE_LEVEL = 0.95
Shares = dict[int, float]  # by leaf
CredibleSet = list[list[int]]  # markers, each as its leaves; the most probable come first


def _credible_set(leaves: LeafTable, shares: Shares) -> CredibleSet:
    """Choose the fewest markers that hold 95% of a region's probability, given by leaf."""
    markers: dict[str, Shares] = {}
    for leaf in sorted(shares, key=lambda leaf: -shares[leaf]):
        markers.setdefault(leaves.marker[leaf], {})[leaf] = shares[leaf]
    ranked = sorted(markers.values(), key=lambda marker: -sum(marker.values()))
    covered = np.cumsum([sum(marker.values()) for marker in ranked])
    needed = np.searchsorted(covered, CREDIBLE_LEVEL * covered[-1]) + 1
    return [list(marker) for marker in ranked[:needed]]


def _sets_of_regions(record: FitRecord, pooled: PooledChains) -> dict[int, CredibleSet]:
    """Give each region's credible set, keyed by the leaf that leads the region."""
    layer, members = pooled.layers["shares"], defaultdict[int, Shares](dict)
    for leaf, share in zip(
        packed_columns(layer.items[:, 0]).tolist(), layer.probability, strict=True
    ):
        members[int(record.regions[leaf])][leaf] = share
    return {lead: _credible_set(record.leaves, shares) for lead, shares in members.items()}


def _partners(record: FitRecord, pooled: PooledChains) -> Iterator[tuple[int, int, int, float]]:
    """Yield a leaf, its region, a region with which it interacts, and the probability of that."""
    layer = pooled.layers["partners"]
    for lanes, chance in zip(
        packed_columns(layer.items).tolist(), layer.probability.tolist(), strict=True
    ):
        yield lanes[0], lanes[1], lanes[2], chance
    layer = pooled.layers["interacting"]
    trees = packed_columns(layer.items).tolist() if record.parts.version == 1 else []
    for tree, chance in zip(trees, layer.probability.tolist(), strict=False):
        leads = {leaf: int(record.regions[leaf]) for leaf in tree if leaf >= 0}
        for leaf, partner in itertools.product(leads, set(leads.values())):
            yield leaf, leads[leaf], partner, chance


class Loci:
    """The credible sets that place each region, or each interaction, among its markers.

    An interaction is placed by its own terms, since a main effect nearby may lead its region.
    """

    def __init__(self, record: FitRecord, pooled: PooledChains) -> None:
        self.leaves, self._own = record.leaves, _sets_of_regions(record, pooled)
        self._partnered: dict[tuple[int, int], Shares] = {}  # by the region, and by its partner
        for leaf, lead, partner, chance in _partners(record, pooled):
            shares = self._partnered.setdefault((lead, partner), {})
            shares[leaf] = shares.get(leaf, 0.0) + chance

    def sets(self, leads: Sequence[int]) -> list[CredibleSet]:
        """Give a credible set for a region, or for each of the regions that interact."""
        sets = []
        for lead in leads:
            known = [self._partnered.get((lead, other), {}) for other in leads if other != lead]
            # The weakest partnership is the one that most nearly needs all these regions.
            shares = min(filter(None, known), key=lambda got: sum(got.values()), default=None)
            sets.append(
                _credible_set(self.leaves, shares) if shares else self._own.get(lead, [[lead]])
            )
        return sets

    def peaks(self, leads: Sequence[int]) -> list[int]:
        """Give the most probable leaf of the most probable marker in each of some regions."""
        return [markers[0][0] for markers in self.sets(leads)]


def marker_list(leaves: LeafTable, chosen: Iterable[int]) -> str:
    """Name the markers of some leaves and of their aliases, each once, joined by commas."""
    groups = (f"{leaves.marker[leaf]}\t{leaves.alias_markers[leaf]}".split("\t") for leaf in chosen)
    return ", ".join(dict.fromkeys(quote(name) for group in groups for name in group if name))


def _describe(record: FitRecord, loci: Loci, leads: list[int]) -> dict[str, Any]:
    """Fill a row of the table of regions. An interaction gets no start, end or ``markers``."""
    leaves, sets = record.leaves, loci.sets(leads)
    peaks, is_region = [markers[0][0] for markers in sets], len(leads) == 1
    positions = [leaves.position[marker[0]] for marker in sets[0]] if is_region else [math.nan]
    members = np.flatnonzero(record.regions == leads[0]).tolist() if is_region else []
    listed = sets if is_region or record.settings.samples else []
    return {
        "expression": " & ".join(quote(leaves.marker[peak]) for peak in peaks),
        "kind": "region" if is_region else "interaction",
        "chromosome": " & ".join(filter(None, (leaves.chromosome[peak] for peak in peaks))),
        "start": np.min(positions),
        "end": np.max(positions),
        "credible_set": " & ".join(marker_list(leaves, itertools.chain(*got)) for got in listed),
        "markers": marker_list(leaves, members),
    }


def leads_of(items: IntArray) -> list[list[int]]:
    """List the lead leaves of each packed item: one for a region, and two for an interaction."""
    return [[lead for lead in got if lead >= 0] for got in packed_columns(items[:, :2]).tolist()]


def region_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the regions and their interactions, each named by its most probable markers."""
    layer, loci = pooled.layers["regions"], Loci(record, pooled)
    count = reported(layer)
    items = leads_of(layer.items[:count])
    rows = [_describe(record, loci, leads) for leads in items]

    def column(key: str) -> list[Any]:
        return [row[key] for row in rows]

    return {
        "expression": texts(column("expression")),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement("regions")[:count],
        "kind": texts(column("kind")),
        "chromosome": texts(column("chromosome")),
        "start": np.array(column("start"), float),
        "end": np.array(column("end"), float),
        "credible_set": texts(column("credible_set")),
        "markers": texts(column("markers")),
    } | forms_of(record, pooled, items)
