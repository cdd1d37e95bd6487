"""The posterior as tables with the users' names in them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.logic.text import format_model, format_tree, quote
from gmjmcmc.logic.tree import Tree, columns_of, literals, packed_columns, simplest, unpack
from gmjmcmc.model.terms.contrasts import COUNT, HETEROZYGOTE, LEAF
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.trait_model import chosen_scale
from gmjmcmc.search import summary
from gmjmcmc.search.summary import Layer

Table = dict[str, NDArray[Any]]  # columns of equal length; texts are arrays of objects
Z_95 = 1.959964


def texts(values: Sequence[str]) -> NDArray[np.object_]:
    """Make a table's column from strings."""
    return np.array(values, object)


def take_rows(table: Table, rows: Any) -> Table:
    """Select rows of a table by a mask, indices or a slice."""
    return {name: column[rows] for name, column in table.items()}


def for_reading(table: Table) -> Table:
    """Leave out a region's markers, the sizes' intervals, and columns that are all default."""
    usual = {"agreement": 1, "stands_for": "", "differs_by": "", "separated": False}
    hidden = {name for name in usual.keys() & table if (table[name] == usual[name]).all()}
    hidden |= {"markers"} | {name for name in table if name.endswith(("_lower", "_upper"))}
    return {name: column for name, column in table.items() if name not in hidden}


def records(table: Table) -> list[dict[str, Any]]:
    """Turn a table into one dictionary a row, with plain Python values."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def from_records(rows: Sequence[dict[str, Any]]) -> Table:
    """Turn one dictionary a row into a table, whose columns keep the Python values."""
    return {name: np.array([row[name] for row in rows], object) for name in rows[0]}


def chromosome_column(record: FitRecord, rows: Iterable[Iterable[int]]) -> NDArray[np.object_]:
    """Name the chromosomes of each row's leaves, as in "1 & 7". A leaf of -1 has none."""
    names = ([record.leaves.chromosome[leaf] for leaf in row if leaf >= 0] for row in rows)
    return texts([" & ".join(filter(None, got)) for got in names])


def reported(layer: Layer) -> int:
    """Count the items of a layer that its table lists."""
    return min(int((layer.probability >= summary.MIN_PROBABILITY).sum()), summary.MAX_ITEMS)


def _aliases(leaves: LeafTable, columns: Sequence[int]) -> str:
    return "; ".join(
        " = ".join([leaves.name[leaf], *leaves.aliases[leaf].split("\t")])
        for leaf in columns
        if leaves.aliases[leaf]
    )


def first_columns(pooled: PooledChains, name: str, rows: Any, expressions: list[str]) -> Table:
    """Give the columns with which a table starts, for some rows of a layer."""
    return {
        "expression": texts(expressions),
        "probability": pooled.layers[name].probability[rows],
        "agreement": pooled.agreement(name)[rows],
    }


def tree_columns(record: FitRecord, pooled: PooledChains, name: str, trees: list[Tree]) -> Table:
    """Give the first columns and the support, for a layer's first rows written as these trees."""
    expressions = [format_tree(tree, record.leaves.name) for tree in trees]
    support = np.array([record.training.support(tree) for tree in trees], np.int64)
    return first_columns(pooled, name, slice(len(trees)), expressions) | {"support": support}


def _listed_trees(layer: Layer) -> list[Tree]:
    return [simplest(unpack(lanes)) for lanes in layer.items[: reported(layer)].tolist()]


def effect_columns(record: FitRecord, sums: FloatArray, signs: FloatArray | float = 1.0) -> Table:
    """Give each coefficient's mean and 95% interval over the models that hold its term.

    ``sums`` is [term, 4], as in ChainSummary.effects. A sign of -1 is for a term's complement.
    """
    separated = sums[:, summary.SEPARATED_WEIGHT] > 0.5 * sums[:, summary.WEIGHT]
    finite = sums[:, summary.WEIGHT] - sums[:, summary.SEPARATED_WEIGHT]
    finite = np.where(separated | (finite <= 0), np.nan, finite)
    mean = sums[:, summary.FIRST_MOMENT] / finite
    reach = Z_95 * np.sqrt(np.maximum(sums[:, summary.SECOND_MOMENT] / finite - mean**2, 0))
    factors = signs * chosen_scale(record).unit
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
    trees, kinds, notes = pooled.layers["trees"].items[:count], [], []
    for tree, lanes in zip(trees.tolist(), packed_columns(trees).tolist(), strict=True):
        leaves = [leaf for leaf in lanes if leaf >= 0]
        homes = [record.leaves.chromosome[leaf] for leaf in leaves]
        places: list[object] = list(homes)
        if record.parts.version > 1:  # without a map, only its region says where a leaf is
            places = [
                home or record.regions[leaf] for home, leaf in zip(homes, leaves, strict=True)
            ]
        kind = "one region" if len(places) > len(set(places)) else "main effect"
        kinds.append("interaction" if tuple(tree) in interacting else kind)
        has_markers = all(homes) and len({record.leaves.marker[leaf] for leaf in leaves}) > 1
        notes.append("an untyped variant" * (kinds[-1] == "one region" and has_markers))
    table = {"kind": texts(kinds)}
    return table | {"stands_for": texts(notes)} if record.parts.version > 1 else table


def tree_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the trees and their effects, each in the polarity that reads most simply."""
    trees = _listed_trees(pooled.layers["trees"])
    signs = np.array([-1.0 if next(literals(tree)).negated else 1.0 for tree in trees])
    table = tree_columns(record, pooled, "trees", trees)
    table |= effect_columns(record, pooled.effects["trees"][: len(trees)], signs)
    table["aliases"] = texts([_aliases(record.leaves, columns_of(tree)) for tree in trees])
    return table | _kinds(record, pooled, len(trees)) if record.settings.samples else table


def term_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the conjunctions (ANDs) that occur within the trees."""
    return tree_columns(record, pooled, "terms", _listed_trees(pooled.layers["terms"]))


def leaf_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the leaves, each with its marker, position and genotypes."""
    trees = _listed_trees(pooled.layers["leaves"])
    leaves = record.leaves.take(np.array([columns_of(tree)[0] for tree in trees], np.int64))
    return tree_columns(record, pooled, "leaves", trees) | {
        "marker": texts(leaves.marker),
        "chromosome": texts(leaves.chromosome),
        "position": np.array(leaves.position, float),
        "true_genotypes": texts([true.replace("\t", " or ") for true in leaves.true_genotypes]),
        "aliases": texts([aliases.replace("\t", "; ") for aliases in leaves.aliases]),
    }


def model_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the most probable models, with log posteriors relative to the empty model."""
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
        products = pooled.layers["products"].items
        chosen = [[row for row in got if row >= 0] for got in models.products[: len(sets)].tolist()]
        names = {row: product_text(record, products[row]) for row in set().union(*chosen)}
        counts = are_counts(record, products)
        kinds = {"additive": counts} | ({"products": ~counts} if record.parts.version > 1 else {})
        for column, is_listed in kinds.items():
            table[column] = texts(
                [" + ".join(names[row] for row in got if is_listed[row]) for got in chosen]
            )
    return table


def are_counts(record: FitRecord, products: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Say of each packed product whether it is the main effect of an allele count."""
    first, second = packed_columns(products[:, :2]).T
    return np.asarray((first < record.contrasts.markers) & (second < 0))


def _contrast_text(record: FitRecord, number: int) -> str:
    contrasts, kind = record.contrasts, record.contrasts.kinds[number]
    if kind in (COUNT, HETEROZYGOTE):
        marker = quote(record.additive.marker[number % contrasts.markers])
        return f"{'count' if kind == COUNT else 'het'}({marker})"
    if kind == LEAF:
        return quote(record.leaves.name[number - contrasts.first_leaf])
    return quote(contrasts.contexts[number - contrasts.first_context].label)


def product_text(record: FitRecord, product: NDArray[np.int64]) -> str:
    """Write a product, as in "count(rs1) * het(rs2)". A count on its own is its marker's name."""
    numbers = [number for number in packed_columns(product).tolist() if number >= 0]
    if are_counts(record, product[None])[0]:
        return quote(record.additive.marker[numbers[0]])
    return " * ".join(_contrast_text(record, number) for number in numbers)


def product_rows(record: FitRecord, pooled: PooledChains, of_counts: bool) -> NDArray[np.intp]:
    """List the items of the layer of products that belong in the table additive, or products."""
    layer = pooled.layers["products"]
    is_reported = layer.probability >= summary.MIN_PROBABILITY
    is_of_kind = are_counts(record, layer.items) == of_counts
    return np.flatnonzero(is_reported & is_of_kind)[: summary.MAX_ITEMS]


def additive_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the allele counts. The coefficient is the effect of each step along ``genotypes``."""
    rows, additive = product_rows(record, pooled, True), record.additive
    products = pooled.layers["products"].items[rows]
    terms = packed_columns(products[:, 0]).tolist()
    leaves = record.leaves.take(additive.home[terms])
    return {
        **first_columns(pooled, "products", rows, [product_text(record, got) for got in products]),
        "genotypes": texts([additive.genotypes[term].replace("\t", " to ") for term in terms]),
        **effect_columns(record, pooled.effects["products"][rows]),
        "chromosome": texts(leaves.chromosome),
        "position": np.array(leaves.position, float),
    }


def product_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the heterozygotes and the products of two contrasts."""
    rows = product_rows(record, pooled, False)
    products = pooled.layers["products"].items[rows]
    numbers = packed_columns(products[:, :2])
    homes = np.where(numbers >= 0, record.contrasts.homes[numbers], -1).tolist()
    return {
        **first_columns(pooled, "products", rows, [product_text(record, got) for got in products]),
        **effect_columns(record, pooled.effects["products"][rows]),
        "chromosome": chromosome_column(record, homes),
    }
