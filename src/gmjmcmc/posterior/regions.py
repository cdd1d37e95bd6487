"""The table of regions and their interactions, with credible sets."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import quote
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.forms import forms_of
from gmjmcmc.posterior.places import CredibleSet, Span
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, chromosome_column, first_columns, reported, texts
from gmjmcmc.search.summary import Layer

CREDIBLE_LEVEL = 0.95
Shares = dict[int, float]  # by leaf


def _credible_set(leaves: LeafTable, shares: Shares) -> CredibleSet:
    """Choose the fewest markers that hold 95% of a region's probability, given by leaf."""
    markers: dict[str, Shares] = {}
    for leaf in sorted(shares, key=lambda leaf: -shares[leaf]):
        markers.setdefault(leaves.marker[leaf], {})[leaf] = shares[leaf]
    ranked = sorted(markers.values(), key=lambda marker: -sum(marker.values()))
    covered = np.cumsum([sum(marker.values()) for marker in ranked])
    needed = np.searchsorted(covered, CREDIBLE_LEVEL * covered[-1]) + 1
    return [list(marker) for marker in ranked[:needed]]


def _rows(layer: Layer) -> Iterator[tuple[list[int], float]]:
    """Pair the columns that each item of a layer reads with the item's probability."""
    return zip(packed_columns(layer.items).tolist(), layer.probability.tolist(), strict=True)


def _sets_of_regions(record: FitRecord, pooled: PooledChains) -> dict[int, CredibleSet]:
    """Give each region's credible set, keyed by the leaf that leads the region."""
    layer, members = pooled.layers["shares"], defaultdict[int, Shares](dict)
    leaves = packed_columns(layer.items[:, 0]).tolist()
    for leaf, share in zip(leaves, layer.probability, strict=True):
        members[int(record.regions[leaf])][leaf] = share
    return {lead: _credible_set(record.leaves, shares) for lead, shares in members.items()}


def _partners(record: FitRecord, pooled: PooledChains) -> Iterator[tuple[int, int, int, float]]:
    """Yield a leaf, its region, a region with which it interacts, and the probability of that."""
    for lanes, chance in _rows(pooled.layers["partners"]):
        yield lanes[0], lanes[1], lanes[2], chance
    if record.parts.version == 1:  # which counted no partners
        for tree, chance in _rows(pooled.layers["interacting"]):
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

    def _set(self, lead: int, leads: Sequence[int]) -> CredibleSet:
        known = [self._partnered.get((lead, other), {}) for other in leads if other != lead]
        # No interaction is more probable than its least probable pair, so that pair places it.
        shares = min(filter(None, known), key=lambda got: sum(got.values()), default=None)
        return _credible_set(self.leaves, shares) if shares else self._own.get(lead, [[lead]])

    def sets(self, leads: Sequence[int]) -> list[CredibleSet]:
        """Give a credible set for a region, or for each of the regions that interact."""
        return [self._set(lead, leads) for lead in leads]

    def peaks(self, leads: Sequence[int]) -> list[int]:
        """Give the most probable leaf of the most probable marker in each of some regions."""
        return [markers[0][0] for markers in self.sets(leads)]


def _marker_list(leaves: LeafTable, chosen: Iterable[int]) -> str:
    """Name the markers of some leaves and of their aliases, each once, joined by commas."""
    groups = (f"{leaves.marker[leaf]}\t{leaves.alias_markers[leaf]}".split("\t") for leaf in chosen)
    return ", ".join(dict.fromkeys(quote(name) for group in groups for name in group if name))


def sets_text(leaves: LeafTable, sets: Iterable[CredibleSet]) -> str:
    """Name the markers of each credible set, as in "rs1, rs2 & rs9"."""
    return " & ".join(_marker_list(leaves, itertools.chain(*markers)) for markers in sets)


def leads_of(items: IntArray) -> list[list[int]]:
    """List the lead leaves of each packed item: one for a region, and two for an interaction."""
    return [[lead for lead in got if lead >= 0] for got in packed_columns(items[:, :2]).tolist()]


def region_table(record: FitRecord, pooled: PooledChains, loci: Loci) -> Table:
    """List the regions and their interactions, each named by its most probable markers.

    An interaction gets no start, end or ``markers``, and only from the sampler any credible sets.
    """
    layer, leaves = pooled.layers["regions"], record.leaves
    items = leads_of(layer.items[: reported(layer)])
    peaks = [loci.peaks(leads) for leads in items]
    expressions = [" & ".join(quote(leaves.marker[peak]) for peak in got) for got in peaks]
    starts, ends = np.full(len(items), np.nan), np.full(len(items), np.nan)
    credible, markers = texts([""] * len(items)), texts([""] * len(items))
    for row, leads in enumerate(items):
        sets = loci.sets(leads)
        if len(leads) == 1 or record.settings.samples:
            credible[row] = sets_text(leaves, sets)
        if len(leads) == 1:
            _, starts[row], ends[row], *_ = Span.of(leaves, sets[0])
            markers[row] = _marker_list(leaves, np.flatnonzero(record.regions == leads[0]).tolist())
    return {
        **first_columns(pooled, "regions", slice(len(items)), expressions),
        "kind": texts(["region" if len(leads) == 1 else "interaction" for leads in items]),
        "chromosome": chromosome_column(record, peaks),
        "start": starts,
        "end": ends,
        "credible_set": credible,
        "markers": markers,
        **forms_of(record, pooled, items),
    }
