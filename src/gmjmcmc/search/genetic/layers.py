"""Sums of a chain's posterior over its visited models: trees, terms, leaves and regions.

Each tree carries labels, such as its terms. A model's weight goes once to each label that any of
its trees carries; adding up the trees' probabilities would count some models twice.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, inline, kernel
from gmjmcmc.jit.struct import Float1, Index1, Int1, Struct
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.registry import Registry, forget_keys, register
from gmjmcmc.search.genetic.visited import Visited
from gmjmcmc.search.summary import Layer

TERMS, REGIONS, LEAVES = range(3)
_MAX_LABELS = 36  # eight regions and their 28 pairs; no tree has more terms
_NEGLIGIBLE = 1e-10


class Labels(Struct):
    """The labels of all kinds, one kind after another, with their sums.

    Of the kind in hand, tree i carries the labels ``carried[starts[i] : starts[i + 1]]``.
    """

    registry: Registry
    kind_ends: Index1
    sums: Float1
    shares: Float1  # each leaf's part of its region's probability
    last_models: Index1  # the last model that counted towards each label, plus 1
    starts: Index1
    carried: Index1
    end: int
    found: Index1  # the labels of one model
    regions: Int1
    crowds: Index1  # that model's leaves in each region

    def __init__(self, trees: int, most: int, regions: Int1) -> None:
        """Make room for the labels of some trees, of which one kind has at most ``most``."""
        capacity = 2 * most + min(most, len(regions))
        self.registry, self.regions = Registry(capacity), regions
        self.kind_ends, self.starts = np.zeros(3, np.int32), np.zeros(trees + 1, np.int32)
        self.sums, self.shares = np.zeros((2, capacity))
        self.last_models = np.zeros(capacity, np.int32)
        self.carried, self.found = np.empty((2, most), np.int32)
        self.crowds = np.zeros(len(regions), np.int32)


@helper
def _carry(labels: Labels, label: Ints) -> None:
    label = packed.canonical(label)
    labels.carried[labels.end] = register(labels.registry, label, packed.key_of(label))
    labels.end += 1


@helper
def _carry_terms(labels: Labels, tree: Ints) -> None:
    tree = packed.with_shorter_terms(tree)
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


@helper
def _label_trees(labels: Labels, kind: int, trees: Registry, probability: Float1) -> None:
    forget_keys(labels.registry)
    labels.end = 0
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
def _sum_trees(visited: Visited, weights: Float1, sums: Float1) -> int:
    """Sum each tree's probability, and return a bound on the number of labels of one kind."""
    for model in range(visited.count):
        if weights[model] > _NEGLIGIBLE:
            for member in range(visited.starts[model], visited.starts[model + 1]):
                sums[visited.members[member]] += weights[model]
    labels = _MAX_LABELS
    for row in range(visited.registry.count):
        size = packed.size_of(load(visited.registry.trees, (row, 0)))
        labels += size * (size + 1) // 2 * (sums[row] > 0.0)
    return labels


@inline
def _list_labels(visited: Visited, labels: Labels, model: int) -> int:
    count = 0
    for member in range(visited.starts[model], visited.starts[model + 1]):
        tree = visited.members[member]
        for place in range(labels.starts[tree], labels.starts[tree + 1]):
            label = labels.carried[place]
            labels.found[count] = label
            count += labels.last_models[label] != model + 1
            labels.last_models[label] = model + 1
    return count


@inline
def _region_of(labels: Labels, index: int) -> int:
    leaf = load(labels.registry.trees, (labels.found[index], 0))
    return int(labels.regions[packed.column_at(leaf, 0)])


@inline
def _share_among_leaves(labels: Labels, count: int, weight: float) -> None:
    """Divide a model's weight, in each region, among its leaves there."""
    for index in range(count):
        labels.crowds[_region_of(labels, index)] += 1
    for index in range(count):
        labels.shares[labels.found[index]] += weight / labels.crowds[_region_of(labels, index)]
    for index in range(count):
        labels.crowds[_region_of(labels, index)] = 0


@kernel
def _sum_labels(visited: Visited, labels: Labels, weights: Float1, trees: Float1) -> None:
    for kind in range(len(labels.kind_ends)):
        _label_trees(labels, kind, visited.registry, trees)
        labels.kind_ends[kind] = labels.registry.count
        for model in range(visited.count):
            if weights[model] > _NEGLIGIBLE:
                count = _list_labels(visited, labels, model)
                for index in range(count):
                    labels.sums[labels.found[index]] += weights[model]
                if kind == LEAVES:
                    _share_among_leaves(labels, count, weights[model])


def model_weights(visited: Visited) -> NDArray[np.float64]:
    """Give the listed models' probabilities, renormalised over the list."""
    weights = np.exp(visited.scores[: visited.count] - visited.best_score)
    return np.asarray(weights / weights.sum())


def tree_probabilities(visited: Visited, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Sum the weights of the models that hold each tree, by its row in the registry."""
    sums = np.zeros(visited.registry.count)
    _sum_trees(visited, weights, sums)
    return sums


def sum_layers(
    visited: Visited, weights: NDArray[np.float64], regions: NDArray[np.int64]
) -> dict[str, Layer]:
    """Sum the probabilities of all items in every layer. ``regions`` gives each leaf's lead."""
    trees = visited.registry.trees[: visited.registry.count]
    probability = np.zeros(len(trees))
    labels = Labels(len(trees), _sum_trees(visited, weights, probability), regions)
    _sum_labels(visited, labels, weights, probability)
    items, ends = labels.registry.trees, labels.kind_ends.tolist()
    terms, pairs, leaves = map(slice, [0, *ends], ends)
    return {
        "trees": Layer(trees, probability),
        "terms": Layer(items[terms], labels.sums[terms]),
        "regions": Layer(items[pairs], labels.sums[pairs]),
        "leaves": Layer(items[leaves], labels.sums[leaves]),
        "shares": Layer(items[leaves], labels.shares[leaves]),
    }
