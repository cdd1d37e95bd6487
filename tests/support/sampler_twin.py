"""The sampler's posterior by dense algebra and enumeration. It shares no code with the kernels."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from gmjmcmc.logic.tree import Leaf, Node, canonical
from support import twins

MEAN_COUNTS = {0: 1 / 4, 1: 1 / 4, 2: 1, 3: 1 / 4}
MEAN_PRODUCTS = {"A": 1 / 4, "D": 1 / 16, "AA": 1 / 2} | dict.fromkeys(
    ("AD", "DD", "AL", "LL"), 1 / 8
)
SIZES = 1.25 ** np.arange(-16, 32)


class Product(NamedTuple):
    """Of contrasts: each is A (allele count), D (heterozygote) or L (leaf), and has a number."""

    kinds: str
    numbers: tuple[int, ...]


def all_products(leaves, additive):
    """Without the allele counts on their own. A marker's leaves are 2 * number and the next."""
    contrasts = [(kind, each) for kind in "AD" for each in range(additive)]
    contrasts += [("L", each) for each in range(leaves)]
    products = [Product("D", (each,)) for each in range(additive)]
    for pair in itertools.combinations(contrasts, 2):
        kinds, numbers = zip(*pair, strict=True)
        markers = {each // 2 if kind == "L" else each for kind, each in pair}
        if len(markers) == 2 and "".join(kinds) in MEAN_PRODUCTS:
            products.append(Product("".join(kinds), numbers))
    return products


def contrast(kind, number, leaves):
    if kind == "L":
        return leaves[:, number] * 1.0
    copies = leaves[:, 2 * number : 2 * number + 2].sum(axis=1)
    return copies / 2 if kind == "A" else (copies == 1) * 1.0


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
    if isinstance(term, Product):
        factors = [contrast(*got, leaves) for got in zip(*term, strict=True)]
        centred = [got - math.floor(16 * got.mean() + 0.5) / 16 for got in factors]
        return np.prod(centred, axis=0) if len(factors) > 1 else factors[0]
    return twins.column_of(term, leaves)


def log_prior(model, leaves, additive, exposures=0):
    """The last leaves may be exposures."""

    def class_of(columns):
        return len(columns), len(columns) > 1 and max(columns) >= leaves - exposures

    total = 0.0
    for kinds, count in Counter(got.kinds for got in model if isinstance(got, Product)).items():
        choices = [leaves if kind == "L" else additive for kind in kinds]
        options = math.comb(choices[0], 2) if kinds in ("AA", "DD", "LL") else math.prod(choices)
        mean = MEAN_PRODUCTS[kinds]
        total += math.lgamma(count + 1) + count * math.log(mean / (1 + mean) / options)
    model = [term for term in model if not isinstance(term, Product)]
    classes = (class_of(() if isinstance(term, int) else twins.leaves_of(term)) for term in model)
    for (size, is_exposed), count in Counter(classes).items():
        options = additive
        if size:
            sets = map(class_of, itertools.combinations(range(leaves), size))
            options = list(sets).count((size, is_exposed)) * twins.TREE_COUNTS["exact"][size - 1]
        mean = MEAN_COUNTS[size]
        total += math.lgamma(count + 1) + count * math.log(mean / (1 + mean) / options)
    return total


def size_priors():
    """[main effects or trees, size]: the density of log t where t^2 / (4 + t^2) is a Beta."""
    shares = SIZES**2 / (4 + SIZES**2)
    weights = stats.beta.pdf(shares, np.array([[1], [3]]), 3) * shares * (1 - shares)
    return np.log(weights / weights.sum(axis=1, keepdims=True) + 1e-300)


def is_main_effect(term):
    return isinstance(term, Leaf) or (isinstance(term, Product) and len(term.kinds) == 1)


def ridges_of(model, main=1.0, tree=1.0):
    """[..., term], from sizes of any shape."""
    sizes = [
        main / 2 if isinstance(term, int) else main if is_main_effect(term) else tree
        for term in model
    ]
    shape = np.broadcast_shapes(np.shape(main), np.shape(tree))
    ridges = np.array([np.broadcast_to(got, shape) for got in sizes]).reshape(-1, *shape) ** -2.0
    return np.moveaxis(ridges, 0, -1)


class Gaussian:
    """For one covariance, under Jeffreys' prior or under normal priors of given precisions."""

    def __init__(self, response, covariance, fixed):
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        fixed = whiten @ fixed
        self.whiten = whiten - fixed @ np.linalg.pinv(fixed) @ whiten
        self.response, self.freedom = self.whiten @ response, len(response) - fixed.shape[1]
        self.log_determinant = np.linalg.slogdet(covariance)[1]

    def __call__(self, columns):
        squares = twins.residual_squares(self.whiten @ columns, self.response)
        cost = self.log_determinant + columns.shape[1] * math.log(len(columns))
        return -(self.freedom * math.log(squares) + cost) / 2

    def shrunk(self, columns, ridges):
        design, ridges = self.whiten @ columns, ridges / np.exp(self.log_determinant / len(columns))
        matrix = design.T @ design + ridges[..., None] * np.eye(columns.shape[1])
        products = self.response @ design
        squares = self.response @ self.response - np.linalg.solve(matrix, products) @ products
        cost = np.linalg.slogdet(matrix)[1] - np.log(ridges).sum(axis=-1) + self.log_determinant
        return -(self.freedom * np.log(squares) + cost) / 2


def laplace_glm(family, response, fixed, weights):
    """With the information under given weights of the rows, as the sampler has the pilot's."""

    def shrunk(columns, ridges):
        scaled = columns / np.sqrt(ridges)
        value = twins.glm_fit(family, np.hstack([fixed, scaled]), response, ridge=1.0)[0]
        scaled = (scaled - weights @ scaled / weights.sum()) * np.sqrt(weights)[:, None]
        return value - np.linalg.slogdet(scaled.T @ scaled + np.eye(len(ridges)))[1] / 2

    return shrunk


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


def columns_of(model, leaves):
    return np.array([column_of(term, leaves) for term in model], float).reshape(-1, len(leaves)).T


def log_posterior(model, leaves, additive, evidence, exposures=0):
    """Under Jeffreys' prior."""
    columns = columns_of(model, leaves)
    if np.linalg.matrix_rank(np.column_stack([np.ones(len(leaves)), columns])) <= len(model):
        return -math.inf
    return log_prior(model, leaves.shape[1], additive, exposures) + evidence(columns)


def shrunk_log_posterior(model, leaves, additive, shrunk, exposures=0, main=1.0, tree=1.0):
    """Under the learnt prior at given sizes. Nearly equal columns rule each other out."""
    columns = columns_of(model, leaves)
    products = (columns - columns.mean(axis=0)).T @ columns
    is_distinct = not any(
        products[i, i] + products[j, j] - 2 * abs(products[i, j]) < 0.5
        and products[i, j] ** 2 > 0.8 * products[i, i] * products[j, j]
        for i, j in itertools.combinations(range(len(model)), 2)
    )
    prior = log_prior(model, leaves.shape[1], additive, exposures) if is_distinct else -math.inf
    return prior + shrunk(columns, ridges_of(model, main, tree))


def models_of(terms, most):
    return [got for size in range(most + 1) for got in itertools.combinations(terms, size)]


def inclusion(models, scores):
    """``scores`` may have further axes, which are summed over."""
    chances = special.softmax(scores).reshape(len(models), -1).sum(axis=1)
    totals = Counter()
    for model, chance in zip(models, chances, strict=True):
        totals.update(dict.fromkeys(model, chance))
    return totals
