"""The table of rules, which are trees over regions. search/sampler/rules.py defines them."""

import itertools

import numpy as np

from gmjmcmc.logic.text import format_tree
from gmjmcmc.logic.tree import (
    Leaf,
    Tree,
    columns_of,
    join,
    literals,
    reads_simpler_negated,
    simplest,
    unpack,
)
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import CredibleSet, Loci, marker_list
from gmjmcmc.posterior.tables import Table, effect_columns, reported, texts
from gmjmcmc.posterior.trait_model import chosen_scale

_MOST_RULES = 200


def _nearest_leaf(record: FitRecord, leaf: int, candidates: list[int]) -> Leaf:
    """Choose the leaf of a marker that is most like another leaf, in the polarity that matches.

    The candidates are in the order of their probability, by which an exposure's threshold is
    chosen.
    """
    columns = np.array([record.training.values(Leaf(got)) for got in [leaf, *candidates]])
    correlations = np.corrcoef(columns)[0, 1:].round(9)
    is_exposure = record.leaves.marker[leaf] in record.description.exposures
    best = int((correlations > 0 if is_exposure else np.abs(correlations)).argmax())
    return Leaf(candidates[best], bool(correlations[best] < 0))


def _with_leaves(tree: Tree, leaves: dict[int, Leaf]) -> Tree:
    if isinstance(tree, Leaf):
        return Leaf(leaves[tree.column].column, leaves[tree.column].negated != tree.negated)
    return join(tree.is_and, (_with_leaves(child, leaves) for child in tree.children))


def _placed(record: FitRecord, loci: Loci, rule: Tree) -> tuple[Tree, list[CredibleSet]]:
    columns = columns_of(rule)
    sets = loci.sets(record.regions[columns].tolist())
    peaks = [_nearest_leaf(record, leaf, got[0]) for leaf, got in zip(columns, sets, strict=True)]
    tree = _with_leaves(rule, dict(zip(columns, peaks, strict=True)))
    by_peak = {peak.column: got for peak, got in zip(peaks, sets, strict=True)}
    return tree, [by_peak[leaf.column] for leaf in literals(tree)]


def placed_rules(
    record: FitRecord, pooled: PooledChains, loci: Loci
) -> list[tuple[Tree, list[CredibleSet]]]:
    """Write each listed rule at its regions' most probable markers.

    Each comes with the credible sets of its leaves, from left to right.
    """
    layer = pooled.layers["rules"]
    items = layer.items[: min(reported(layer), _MOST_RULES)].tolist()
    return [_placed(record, loci, unpack(lanes)) for lanes in items]


def rule_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the rules and their effects, each in the polarity that reads most simply."""
    layer, rows = pooled.layers["rules"], placed_rules(record, pooled, Loci(record, pooled))
    signs = np.array([-1.0 if reads_simpler_negated(tree) else 1.0 for tree, _ in rows])
    count, trees = len(rows), [simplest(tree) for tree, _ in rows]
    homes = ([record.leaves.chromosome[leaf.column] for leaf in literals(got)] for got in trees)
    lists = ([marker_list(record.leaves, itertools.chain(*got)) for got in row[1]] for row in rows)
    return {
        "expression": texts([format_tree(tree, record.leaves.name) for tree in trees]),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement("rules")[:count],
        "support": np.array([record.training.support(tree) for tree in trees], np.int64),
        **effect_columns(pooled.effects["rules"][:count], signs * chosen_scale(record).unit),
        "chromosome": texts([" & ".join(filter(None, got)) for got in homes]),
        "credible_set": texts([" & ".join(got) for got in lists]),
    }
