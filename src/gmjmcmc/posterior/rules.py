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
from gmjmcmc.posterior.regions import Loci, marker_list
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


def _describe(record: FitRecord, loci: Loci, rule: Tree) -> tuple[Tree, str, str]:
    """Write a rule at each region's most probable marker, and give its chromosomes and sets.

    Those are in the order in which the expression names the markers.
    """
    columns = columns_of(rule)
    sets = loci.sets(record.regions[columns].tolist())
    peaks = [_nearest_leaf(record, leaf, got[0]) for leaf, got in zip(columns, sets, strict=True)]
    tree = _with_leaves(rule, dict(zip(columns, peaks, strict=True)))
    by_peak = {peak.column: got for peak, got in zip(peaks, sets, strict=True)}
    named = [leaf.column for leaf in literals(tree)]
    chromosomes = " & ".join(filter(None, (record.leaves.chromosome[leaf] for leaf in named)))
    lists = (marker_list(record.leaves, itertools.chain(*by_peak[leaf])) for leaf in named)
    return tree, chromosomes, " & ".join(lists)


def rule_table(record: FitRecord, pooled: PooledChains) -> Table:
    """List the rules, each in the polarity that reads most simply, with its effect in that."""
    layer, loci = pooled.layers["rules"], Loci(record, pooled)
    count = min(reported(layer), _MOST_RULES)
    rows = [_describe(record, loci, unpack(lanes)) for lanes in layer.items[:count].tolist()]
    signs = np.array([-1.0 if reads_simpler_negated(row[0]) else 1.0 for row in rows])
    trees = [simplest(row[0]) for row in rows]
    return {
        "expression": texts([format_tree(tree, record.leaves.name) for tree in trees]),
        "probability": layer.probability[:count],
        "agreement": pooled.agreement("rules")[:count],
        "support": np.array([record.training.support(tree) for tree in trees], np.int64),
        **effect_columns(pooled.effects["rules"][:count], signs * chosen_scale(record).unit),
        "chromosome": texts([row[1] for row in rows]),
        "credible_set": texts([row[2] for row in rows]),
    }
