"""The posterior as tables with the users' names in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import format_model, format_tree, quote
from gmjmcmc.logic.tree import Tree, columns_of, literals, packed_columns, simplest, unpack
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.stand_ins import StandIns
from gmjmcmc.posterior.trait_model import chosen_scale
from gmjmcmc.search import summary
from gmjmcmc.search.summary import Layer

Table = dict[str, NDArray[Any]]  # columns of equal length; texts are arrays of objects
_Z = 1.959964


def texts(values: Sequence[str]) -> NDArray[np.object_]:
    """A column of texts."""
    return np.array(values, object)


def take_rows(table: Table, rows: Any) -> Table:
    """Some rows of a table."""
    return {name: column[rows] for name, column in table.items()}


def for_reading(table: Table) -> Table:
    """Leave out the long lists of a region's markers, and the columns that have nothing to say."""
    usual = {"agreement": 1, "stands_for": "", "differs_by": ""}
    hidden = {name for name in usual.keys() & table if (table[name] == usual[name]).all()}
    return {name: column for name, column in table.items() if name not in hidden | {"markers"}}


def records(table: Table) -> list[dict[str, Any]]:
    """The rows, with plain Python values."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def reported(layer: Layer) -> int:
    """How many of a layer's items its table has."""
    return min(int((layer.probability >= summary.MIN_PROBABILITY).sum()), summary.MAX_ITEMS)


def _aliases(leaves: LeafTable, columns: Sequence[int]) -> str:
    return "; ".join(
        " = ".join([leaves.name[leaf], *leaves.aliases[leaf].split("\t")])
        for leaf in columns
        if leaves.aliases[leaf]
    )


def _expressions(record: FitRecord, pooled: PooledChains, name: str) -> tuple[list[Tree], Table]:
    layer = pooled.layers[name]
    count = reported(layer)
    trees = [simplest(unpack(lanes)) for lanes in layer.items[:count].tolist()]
    return trees, {
        "expression": texts([format_tree(tree, record.leaves.name) for tree in trees]),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement(name)[:count],
        "support": np.array([record.training.support(tree) for tree in trees], np.int64),
    }


def _effects(sums: NDArray[np.float64], factors: NDArray[np.float64]) -> Table:
    """The mean and interval of each coefficient over the models that hold its term."""
    separated = sums[:, summary.SEPARATED_WEIGHT] > 0.5 * sums[:, summary.WEIGHT]
    finite = sums[:, summary.WEIGHT] - sums[:, summary.SEPARATED_WEIGHT]
    finite = np.where(separated | (finite <= 0), np.nan, finite)
    mean = sums[:, summary.FIRST_MOMENT] / finite
    reach = _Z * np.sqrt(np.maximum(sums[:, summary.SECOND_MOMENT] / finite - mean**2, 0))
    mean, reach = mean * factors, reach * np.abs(factors)
    return {
        "coefficient": mean,
        "lower": mean - reach,
        "upper": mean + reach,
        "separated": separated,
    }


def _kinds(record: FitRecord, pooled: PooledChains, count: int) -> Table:
    """Say of each tree whether it is an interaction, and what any of its markers stand for."""
    interacting = set(map(tuple, pooled.layers["interacting"].items.tolist()))
    trees, stand_ins, kinds, notes = (
        pooled.layers["trees"].items[:count],
        StandIns(record, pooled),
        [],
        [],
    )
    for tree, lanes in zip(trees.tolist(), packed_columns(trees).tolist(), strict=True):
        leaves = [leaf for leaf in lanes if leaf >= 0]
        homes = [record.leaves.chromosome[leaf] for leaf in leaves]
        kind, note = (
            "one region" if len(homes) > len(set(homes)) else "main effect",
            stand_ins.in_tree(leaves),
        )
        kind = "interaction" if tuple(tree) in interacting else "stand-in" if note else kind
        if (
            kind == "one region"
            and all(homes)
            and len({record.leaves.marker[leaf] for leaf in leaves}) > 1
        ):
            note = "its markers for an untyped variant"
        kinds.append(kind)
        notes.append(note)
    return {"kind": texts(kinds)} | ({"stands_for": texts(notes)} if stand_ins.are_known else {})


def tree_table(record: FitRecord, pooled: PooledChains) -> Table:
    """Each tree in the polarity that reads most simply, with its effect in that polarity."""
    trees, table = _expressions(record, pooled, "trees")
    signs = np.array([-1.0 if next(literals(tree)).negated else 1.0 for tree in trees])
    aliases = texts([_aliases(record.leaves, columns_of(tree)) for tree in trees])
    effects = _effects(pooled.effects["trees"][: len(trees)], signs * chosen_scale(record).unit)
    return (
        table
        | effects
        | {"aliases": aliases}
        | (_kinds(record, pooled, len(trees)) if record.settings.samples else {})
    )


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
    table = {
        "expression": texts([format_model(model) for model in sets]),
        "probability": models.probability[: len(sets)],
        "trees": (members >= 0).sum(axis=1),
        "log_posterior": models.log_posterior[: len(sets)],
    }
    if record.settings.samples:
        terms = packed_columns(pooled.layers["additive"].items[:, 0]).tolist()
        names = [quote(record.additive.marker[term]) for term in terms]
        chosen = models.additive[: len(sets)].tolist()
        table["additive"] = texts(
            [" + ".join(names[row] for row in got if row >= 0) for got in chosen]
        )
    return table


def additive_table(record: FitRecord, pooled: PooledChains) -> Table:
    """The coefficient is the effect of each step along ``genotypes``."""
    layer, additive = pooled.layers["additive"], record.additive
    count = reported(layer)
    terms = packed_columns(layer.items[:count, 0]).tolist()
    leaves = record.leaves.take(additive.home[terms])
    effects = _effects(
        pooled.effects["additive"][:count], np.full(count, chosen_scale(record).unit)
    )
    return {
        "expression": texts([quote(additive.marker[term]) for term in terms]),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement("additive")[:count],
        "genotypes": texts([additive.genotypes[term].replace("\t", " to ") for term in terms]),
        **effects,
        "chromosome": texts(leaves.chromosome),
        "position": np.array(leaves.position, float),
    }
