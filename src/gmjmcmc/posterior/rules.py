"""The table of rules, which are trees over regions. search/sampler/rules.py defines them."""

import numpy as np

from gmjmcmc.logic.tree import (
    Leaf,
    Tree,
    columns_of,
    literals,
    reads_simpler_negated,
    simplest,
    unpack,
    with_leaves,
)
from gmjmcmc.posterior.places import CredibleSet
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import Loci, sets_text
from gmjmcmc.posterior.tables import (
    Table,
    chromosome_column,
    effect_columns,
    reported,
    texts,
    tree_columns,
)

_MOST_RULES = 200
PlacedRule = tuple[Tree, list[CredibleSet]]  # with the set of each leaf, from left to right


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


def _placed(record: FitRecord, loci: Loci, rule: Tree) -> PlacedRule:
    columns = columns_of(rule)
    sets = loci.sets(record.regions[columns].tolist())
    peaks = [_nearest_leaf(record, leaf, got[0]) for leaf, got in zip(columns, sets, strict=True)]
    tree = with_leaves(rule, dict(zip(columns, peaks, strict=True)))
    by_peak = {peak.column: got for peak, got in zip(peaks, sets, strict=True)}
    return tree, [by_peak[leaf.column] for leaf in literals(tree)]


def placed_rules(record: FitRecord, pooled: PooledChains, loci: Loci) -> list[PlacedRule]:
    """Write each listed rule at its regions' most probable markers."""
    layer = pooled.layers["rules"]
    items = layer.items[: min(reported(layer), _MOST_RULES)].tolist()
    return [_placed(record, loci, unpack(lanes)) for lanes in items]


def rule_table(record: FitRecord, pooled: PooledChains, rules: list[PlacedRule]) -> Table:
    """List the rules and their effects, each in the polarity that reads most simply."""
    signs = np.array([-1.0 if reads_simpler_negated(tree) else 1.0 for tree, _ in rules])
    trees = [simplest(tree) for tree, _ in rules]
    leaves = ([leaf.column for leaf in literals(tree)] for tree in trees)
    return {
        **tree_columns(record, pooled, "rules", trees),
        **effect_columns(record, pooled.effects["rules"][: len(rules)], signs),
        "chromosome": chromosome_column(record, leaves),
        "credible_set": texts([sets_text(record.leaves, sets) for _, sets in rules]),
    }
