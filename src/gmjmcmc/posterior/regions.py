"""The table of regions and their interactions, with credible sets."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import quote
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, reported, texts

CREDIBLE_LEVEL = 0.95


def credible_sets(record: FitRecord, pooled: PooledChains) -> dict[int, list[list[int]]]:
    """For each region's lead, the fewest markers that hold 95% of it, each as its leaves."""
    layer = pooled.layers["shares"]
    members: dict[int, dict[str, dict[int, float]]] = {}
    for leaf, share in zip(
        packed_columns(layer.items[:, 0]).tolist(), layer.probability, strict=True
    ):
        region = members.setdefault(int(record.regions[leaf]), {})
        region.setdefault(record.leaves.marker[leaf], {})[leaf] = share
    sets = {}
    for lead, region in members.items():
        ranked = sorted(region.values(), key=lambda shares: -sum(shares.values()))
        covered = np.cumsum([sum(shares.values()) for shares in ranked])
        needed = np.searchsorted(covered, CREDIBLE_LEVEL * covered[-1]) + 1
        sets[lead] = [list(shares) for shares in ranked[:needed]]
    return sets


def _marker_list(leaves: LeafTable, chosen: Iterable[int]) -> str:
    """The markers of some leaves and of their aliases."""
    groups = (f"{leaves.marker[leaf]}\t{leaves.alias_markers[leaf]}".split("\t") for leaf in chosen)
    return ", ".join(dict.fromkeys(quote(name) for group in groups for name in group if name))


def _describe_region(record: FitRecord, lead: int, credible: list[list[int]]) -> dict[str, Any]:
    leaves, peak = record.leaves, credible[0][0]
    positions = [leaves.position[marker[0]] for marker in credible]
    return {
        "expression": quote(leaves.marker[peak]),
        "chromosome": leaves.chromosome[peak],
        "start": np.min(positions),
        "end": np.max(positions),
        "credible_set": _marker_list(leaves, itertools.chain(*credible)),
        "markers": _marker_list(leaves, np.flatnonzero(record.regions == lead).tolist()),
    }


def region_table(record: FitRecord, pooled: PooledChains) -> Table:
    """A region goes by the name of its most probable marker. An interaction joins two."""
    layer, sets = pooled.layers["regions"], credible_sets(record, pooled)
    count = reported(layer)
    items = [
        [lead for lead in got if lead >= 0]
        for got in packed_columns(layer.items[:count, :2]).tolist()
    ]
    regions = {
        lead: _describe_region(record, lead, sets.get(lead, [[lead]]))
        for lead in set(itertools.chain(*items))
    }

    def joined(key: str) -> NDArray[np.object_]:
        return texts(
            [" & ".join(filter(None, (regions[lead][key] for lead in got))) for got in items]
        )

    def of_regions(key: str, otherwise: Any) -> list[Any]:
        return [regions[got[0]][key] if len(got) == 1 else otherwise for got in items]

    return {
        "expression": joined("expression"),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement("regions")[:count],
        "kind": texts(["region" if len(got) == 1 else "interaction" for got in items]),
        "chromosome": joined("chromosome"),
        "start": np.array(of_regions("start", math.nan), float),
        "end": np.array(of_regions("end", math.nan), float),
        "credible_set": texts(of_regions("credible_set", "")),
        "markers": texts(of_regions("markers", "")),
    }
