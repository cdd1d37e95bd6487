"""Sums of a chain's posterior over its visited models: trees, terms, leaves and regions.

Each tree carries labels, such as its terms. A model's weight goes once to each label that any of
its trees carries; adding up the trees' probabilities would count some models twice.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.jit.intrinsics import load, popcount
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.struct import Float1, Index1, Int1, Struct
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.registry import Registry, register
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.summary import Layer
from gmjmcmc.search.visited import Visited

TERMS, LEAVES, REGIONS = range(3)
_MAX_LABELS = 36  # eight regions and their 28 pairs; no tree has more terms
_NEGLIGIBLE = 1e-10


class Labels(Struct):
    """Tree i carries the labels ``carried[starts[i] : starts[i + 1]]``."""

    registry: Registry
    starts: Index1
    carried: Index1
    end: int
    regions: Int1

    def __init__(self, trees: int, most: int, regions: Int1) -> None:
        self.registry = Registry(most)
        self.starts = np.zeros(trees + 1, np.int32)
        self.carried = np.empty(most, np.int32)
        self.regions = regions


@helper
def _carry(labels: Labels, label: Ints) -> None:
    label = packed.canonical(label)
    labels.carried[labels.end] = register(labels.registry, label, packed.key_of(label))
    labels.end += 1


@inline
def _cost_of_terms(tree: Ints) -> int:
    """Literals, and then ANDs, of the tree as an OR of ANDs."""
    cost = 0
    for lanes in range(1, packed.lanes_of(tree) + 1):
        cost += (256 * popcount(lanes) + 1) * packed.is_term(tree, lanes)
    return cost


@helper
def _carry_terms(labels: Labels, tree: Ints) -> None:
    if _cost_of_terms(packed.complement(tree)) < _cost_of_terms(tree):
        tree = packed.complement(tree)
    for lanes in range(1, packed.lanes_of(tree) + 1):
        if packed.is_term(tree, lanes):
            _carry(labels, packed.subtree(tree, lanes))


@helper
def _carry_regions(labels: Labels, tree: Ints) -> None:
    for lane in range(packed.size_of(tree)):
        region = labels.regions[packed.column_at(tree, lane)]
        _carry(labels, packed.single_leaf(region))
        for earlier in range(lane):
            other = labels.regions[packed.column_at(tree, earlier)]
            if other != region:
                lane_of_other = packed.leaf_lane(other, False)
                _carry(labels, packed.attach(packed.single_leaf(region), lane_of_other, 1))


@kernel
def _label_trees(labels: Labels, kind: int, trees: Registry, probability: Float1) -> None:
    for row in range(trees.count):
        tree = load(trees.trees, (row, 0))
        if probability[row] > 0.0:
            if kind == TERMS:
                _carry_terms(labels, tree)
            elif kind == REGIONS:
                _carry_regions(labels, tree)
            else:
                for lane in range(packed.size_of(tree)):
                    _carry(labels, packed.single_leaf(packed.column_at(tree, lane)))
        labels.starts[row + 1] = labels.end


@kernel
def _sum_trees(visited: Visited, weights: Float1, sums: Float1) -> None:
    for model in range(visited.count):
        if weights[model] > _NEGLIGIBLE:
            for member in range(visited.starts[model], visited.starts[model + 1]):
                sums[visited.members[member]] += weights[model]


@inline
def _list_labels(visited: Visited, labels: Labels, model: int, seen: Int1, found: Int1) -> int:
    count = 0
    for member in range(visited.starts[model], visited.starts[model + 1]):
        tree = visited.members[member]
        for place in range(labels.starts[tree], labels.starts[tree + 1]):
            label = labels.carried[place]
            found[count] = label
            count += seen[label] != model
            seen[label] = model
    return count


@kernel
def _sum_labels(
    visited: Visited, labels: Labels, weights: Float1, groups: Int1, work: Int1, sums: Float1
) -> None:
    """Labels of one model that are in the same group divide its weight among them."""
    total = labels.registry.count
    seen, crowd, found = work[:total], work[total : 2 * total], work[2 * total :]
    for label in range(total):
        seen[label], crowd[label] = -1, 0
    for model in range(visited.count):
        if weights[model] > _NEGLIGIBLE:
            count = _list_labels(visited, labels, model, seen, found)
            for index in range(count):
                crowd[groups[found[index]]] += 1
            for index in range(count):
                sums[found[index]] += weights[model] / crowd[groups[found[index]]]
            for index in range(count):
                crowd[groups[found[index]]] = 0


def model_weights(visited: Visited) -> NDArray[np.float64]:
    """The listed models' probabilities, renormalised over the list."""
    weights = np.exp(visited.scores[: visited.count] - visited.best_score)
    return np.asarray(weights / weights.sum())


def tree_probabilities(visited: Visited, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """By row of the registry."""
    sums = np.zeros(visited.registry.count)
    _sum_trees(visited, weights, sums)
    return sums


def sum_layers(
    visited: Visited, weights: NDArray[np.float64], regions: NDArray[np.int64]
) -> dict[str, Layer]:
    """Every layer in full. ``regions`` gives each leaf's lead."""
    trees = visited.registry.trees[: visited.registry.count]
    probability = tree_probabilities(visited, weights)
    sizes = np.count_nonzero(trees[probability > 0], axis=1)
    most = int((sizes * (sizes + 1) // 2).sum()) + _MAX_LABELS
    layers = {"trees": Layer(trees, probability)}

    def summed(labels: Labels, groups: NDArray[np.int64]) -> Layer:
        sums = np.zeros(len(groups))
        _sum_labels(visited, labels, weights, groups, np.empty(3 * len(groups) + 1, np.int64), sums)
        return Layer(labels.registry.trees[: len(groups)], sums)

    for name, kind in ("terms", TERMS), ("regions", REGIONS), ("leaves", LEAVES):
        labels = Labels(len(trees), most, regions)
        _label_trees(labels, kind, visited.registry, probability)
        layers[name] = summed(labels, np.arange(labels.registry.count))
    leaves = packed_columns(layers["leaves"].items[:, 0])
    layers["shares"] = summed(labels, np.unique(regions[leaves], return_inverse=True)[1])
    return layers
