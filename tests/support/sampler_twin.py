"""The sampler's posterior by dense algebra and enumeration. It shares no code with the kernels."""

import itertools
import math
from collections import Counter

import numpy as np
from scipy import special

from gmjmcmc.logic.tree import Leaf, Node, canonical
from support import twins

MEAN_COUNTS = {0: 1, 1: 1, 2: 1 / 2, 3: 1 / 16}


def all_trees(leaves, max_leaves):
    trees = twins.trees_of_two_leaves(leaves)
    pairs = [tree for tree in trees if isinstance(tree, Node)] * (max_leaves > 2)
    for pair, leaf, negated, is_and in itertools.product(
        pairs, range(leaves), *[(False, True)] * 2
    ):
        if leaf not in twins.leaves_of(pair):
            parts = pair.children if pair.is_and == is_and else (pair,)
            parts = sorted([*parts, Leaf(leaf, negated)], key=twins.leaves_of)
            trees.append(Node(is_and, tuple(parts)))
    return list(dict.fromkeys(map(canonical, trees)))


def column_of(term, leaves):
    """A term is a tree, or the number of a marker whose leaves are 2 * number and the next."""
    if isinstance(term, int):
        return leaves[:, 2 * term : 2 * term + 2].sum(axis=1)
    return twins.column_of(term, leaves)


def log_prior(model, leaves, additive, exposures=0):
    """The last leaves may be exposures."""

    def class_of(columns):
        return len(columns), len(columns) > 1 and max(columns) >= leaves - exposures

    total = 0.0
    classes = (class_of(() if isinstance(term, int) else twins.leaves_of(term)) for term in model)
    for (size, is_exposed), count in Counter(classes).items():
        options = additive
        if size:
            sets = map(class_of, itertools.combinations(range(leaves), size))
            options = list(sets).count((size, is_exposed)) * twins.TREE_COUNTS["exact"][size - 1]
        mean = MEAN_COUNTS[size]
        total += math.lgamma(count + 1) + count * math.log(mean / (1 + mean) / options)
    return total


class Gaussian:
    """For one scale and one covariance, under Jeffreys' prior."""

    def __init__(self, response, covariance, fixed):
        self.whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        self.response, self.fixed = self.whiten @ response, self.whiten @ fixed
        self.null = twins.residual_squares(self.fixed, self.response)
        freedom = len(response) - fixed.shape[1]
        self.baseline = -freedom / 2 * math.log(self.null) - np.linalg.slogdet(covariance)[1] / 2

    def __call__(self, columns):
        rows, design = len(self.response), np.hstack([self.fixed, self.whiten @ columns])
        gain = -rows / 2 * math.log(twins.residual_squares(design, self.response) / self.null)
        return self.baseline + gain - columns.shape[1] / 2 * math.log(rows)


def glm(family, response, fixed):
    null = twins.glm_fit(family, fixed, response)[0]

    def evidence(columns):
        design = np.hstack([fixed, columns])
        value, _, weights = twins.glm_fit(family, design, response)
        if weights.min() < 1e-6:
            value = twins.glm_fit(family, design, response, ridge=0.02)[0]
        return value - null - columns.shape[1] / 2 * math.log(len(response))

    return evidence


def ridged_glm(family, response, fixed):
    null = twins.glm_fit(family, fixed, response)[0]

    def evidence(columns):
        value = twins.glm_fit(family, np.hstack([fixed, columns]), response, ridge=0.02)[0]
        return value - null - columns.shape[1] / 2 * math.log(len(response))

    return evidence


def kinship(leaves, markers, fixed):
    """Of the markers, each a list of leaves, beside the fixed columns."""
    counts = np.array([leaves[got].sum(axis=0) for got in markers], float)
    counts = (counts - counts.mean(axis=1, keepdims=True)) / counts.std(axis=1, keepdims=True)
    counts -= counts @ fixed @ np.linalg.pinv(fixed)
    return counts.T @ counts / len(counts)


def without_a_part(tree):
    """Each tree that is left when one child of some node goes."""
    for place, child in enumerate(tree.children if isinstance(tree, Node) else ()):
        others = tree.children[:place] + tree.children[place + 1 :]
        yield Node(tree.is_and, others)
        yield from (Node(tree.is_and, (*others, smaller)) for smaller in without_a_part(child))


def has_mass(term, leaves):
    """At a minimum support of 1."""
    column = column_of(term, leaves)
    parts = [column_of(smaller, leaves) for smaller in without_a_part(term)]
    return np.ptp(column * 1) > 0 and not any(np.array_equal(column, part) for part in parts)


def log_posterior(model, leaves, additive, evidence, exposures=0):
    columns = (
        np.array([column_of(term, leaves) for term in model], float).reshape(-1, len(leaves)).T
    )
    if np.linalg.matrix_rank(np.column_stack([np.ones(len(leaves)), columns])) <= len(model):
        return -math.inf
    return log_prior(model, leaves.shape[1], additive, exposures) + evidence(columns)


def models_of(terms, most):
    return [got for size in range(most + 1) for got in itertools.combinations(terms, size)]


def inclusion(models, scores):
    """``scores`` may have further axes, which are summed over."""
    chances = special.softmax(scores).reshape(len(models), -1).sum(axis=1)
    totals = Counter()
    for model, chance in zip(models, chances, strict=True):
        totals.update(dict.fromkeys(model, chance))
    return totals
