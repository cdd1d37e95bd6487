"""The posterior as tables with the users' names in them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import format_model, format_tree, quote
from gmjmcmc.logic.tree import Tree, columns_of, literals, packed_columns, simplest, unpack
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.search import summary
from gmjmcmc.search.summary import Layer

Table = dict[str, NDArray[Any]]  # columns of equal length; texts are arrays of objects
CREDIBLE_LEVEL = 0.95
_Z = 1.959964


def texts(values: Sequence[str]) -> NDArray[np.object_]:
    """A column of texts."""
    return np.array(values, object)


def take_rows(table: Table, rows: Any) -> Table:
    """Some rows of a table."""
    return {name: column[rows] for name, column in table.items()}


def for_reading(table: Table) -> Table:
    """Without the long lists of a region's markers, and without an agreement that is complete."""
    is_agreed = "agreement" in table and bool((table["agreement"] == 1).all())
    hidden = ("markers", "agreement") if is_agreed else ("markers",)
    return {name: column for name, column in table.items() if name not in hidden}


def records(table: Table) -> list[dict[str, Any]]:
    """The rows, with plain Python values."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _reported(layer: Layer) -> int:
    return min(int((layer.probability >= summary.MIN_PROBABILITY).sum()), summary.MAX_ITEMS)


def _aliases(leaves: LeafTable, columns: Sequence[int]) -> str:
    return "; ".join(
        " = ".join([leaves.name[leaf], *leaves.aliases[leaf].split("\t")])
        for leaf in columns
        if leaves.aliases[leaf]
    )


def _expressions(record: FitRecord, pooled: PooledChains, name: str) -> tuple[list[Tree], Table]:
    layer = pooled.layers[name]
    count = _reported(layer)
    trees = [simplest(unpack(lanes)) for lanes in layer.items[:count].tolist()]
    return trees, {
        "expression": texts([format_tree(tree, record.leaves.name) for tree in trees]),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement(name)[:count],
        "support": np.array([record.training.support(tree) for tree in trees], np.int64),
    }


def _effects(sums: NDArray[np.float64], signs: NDArray[np.float64]) -> Table:
    """The mean and interval of each coefficient over the models that hold its tree."""
    separated = sums[:, summary.SEPARATED_WEIGHT] > 0.5 * sums[:, summary.WEIGHT]
    finite = sums[:, summary.WEIGHT] - sums[:, summary.SEPARATED_WEIGHT]
    finite = np.where(separated | (finite <= 0), np.nan, finite)
    mean = sums[:, summary.FIRST_MOMENT] / finite
    reach = _Z * np.sqrt(np.maximum(sums[:, summary.SECOND_MOMENT] / finite - mean**2, 0))
    mean *= signs
    return {
        "coefficient": mean,
        "lower": mean - reach,
        "upper": mean + reach,
        "separated": separated,
    }


def tree_table(record: FitRecord, pooled: PooledChains) -> Table:
    """Each tree in the polarity that reads most simply, with its effect in that polarity."""
    trees, table = _expressions(record, pooled, "trees")
    signs = np.array([-1.0 if next(literals(tree)).negated else 1.0 for tree in trees])
    aliases = texts([_aliases(record.leaves, columns_of(tree)) for tree in trees])
    return table | _effects(pooled.effects[: len(trees)], signs) | {"aliases": aliases}


def term_table(record: FitRecord, pooled: PooledChains) -> Table:
    """The ANDs within the trees."""
    return _expressions(record, pooled, "terms")[1]


def leaf_table(record: FitRecord, pooled: PooledChains) -> Table:
    """With each leaf's marker and place."""
    trees, table = _expressions(record, pooled, "leaves")
    leaves = record.leaves.take(np.array([columns_of(tree)[0] for tree in trees], np.int64))
    return table | {
        "marker": texts(leaves.marker),
        "chromosome": texts(leaves.chromosome),
        "position": np.array(leaves.position, float),
        "true_genotypes": texts([true.replace("\t", " or ") for true in leaves.true_genotypes]),
        "aliases": texts([aliases.replace("\t", "; ") for aliases in leaves.aliases]),
    }


def model_table(record: FitRecord, pooled: PooledChains) -> Table:
    """The log posterior is relative to the model without trees."""
    models, items = pooled.models, pooled.layers["trees"].items
    members = models.trees[: summary.MAX_ITEMS]
    shown = {
        row: format_tree(simplest(unpack(items[row])), record.leaves.name)
        for row in np.unique(members[members >= 0]).tolist()
    }
    sets = [[shown[row] for row in model if row >= 0] for model in members.tolist()]
    return {
        "expression": texts([format_model(model) for model in sets]),
        "probability": models.probability[: len(sets)],
        "trees": (members >= 0).sum(axis=1),
        "log_posterior": models.log_posterior[: len(sets)],
    }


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
    count = _reported(layer)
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


TABLES = {
    "trees": tree_table,
    "terms": term_table,
    "leaves": leaf_table,
    "regions": region_table,
    "models": model_table,
}
