"""Plain NumPy and SciPy versions of what the kernels compute. They share no code with them."""

import itertools
import math

import numpy as np
from scipy import optimize, special

from gmjmcmc.logic.tree import Leaf, Node

TREE_COUNTS = {"paper": (1, 4, 16, 64, 256), "exact": (1, 4, 32, 416, 7552)}


def column_of(tree, markers):
    if isinstance(tree, Leaf):
        return markers[:, tree.column] != tree.negated
    return (np.all if tree.is_and else np.any)(
        [column_of(child, markers) for child in tree.children], axis=0
    )


def leaves_of(tree):
    return (
        [tree.column]
        if isinstance(tree, Leaf)
        else [leaf for child in tree.children for leaf in leaves_of(child)]
    )


def all_points(count):
    return np.array(list(itertools.product((False, True), repeat=count)))


def trees_of_two_leaves(count):
    singles = [Leaf(column) for column in range(count)]
    pairs = [
        Node(is_and, (Leaf(first), Leaf(second, negated)))
        for first, second in itertools.combinations(range(count), 2)
        for is_and in (True, False)
        for negated in (True, False)
    ]
    return singles + pairs


def glm_fit(family, design, response, ridge=0.0):
    """The supremum of the log-likelihood, the coefficients and the weights."""

    def moments(coefficients):
        eta = design @ coefficients
        if family == "binomial":
            mean = special.expit(eta)
            return response @ eta - np.logaddexp(0, eta).sum(), mean, mean * (1 - mean)
        mean = np.exp(eta)
        return response @ eta - mean.sum(), mean, mean

    penalty = ridge * (np.arange(design.shape[1]) > 0)
    found = optimize.minimize(
        lambda b: penalty @ b**2 / 2 - moments(b)[0],
        np.zeros(design.shape[1]),
        jac=lambda b: (moments(b)[1] - response) @ design + penalty * b,
        hess=lambda b: (design.T * moments(b)[2]) @ design + np.diag(penalty),
        method="trust-exact",
        options={"gtol": 1e-9, "maxiter": 300},
    )
    return -found.fun, found.x, moments(found.x)[2]


def residual_squares(design, response):
    return ((response - design @ np.linalg.lstsq(design, response)[0]) ** 2).sum()


def _gaussian(prior, fixed, design, response):
    rows, size = len(response), design.shape[1] - fixed.shape[1]
    rest = residual_squares(design, response) / residual_squares(fixed, response)
    if prior == "jeffreys":
        return -rows / 2 * math.log(rest) - size / 2 * math.log(rows)
    c, v, b = (size + 1) / 2, (rows + 1) / (size + 1), (rows - fixed.shape[1] - size - 1) / 2
    z = (1 - rest) / (v * rest + 1 - rest)
    beta = special.betaln(c, b) + math.log(special.betainc(c, b, z))
    return math.log(v / 4) / 2 - b * math.log(rest) - c * math.log(1 - rest) + beta


def _glm(family, prior, fixed, design, response):
    rows, size, known = len(response), design.shape[1] - fixed.shape[1], fixed.shape[1]
    null, _, null_weights = glm_fit(family, fixed, response)
    value, coefficients, weights = glm_fit(family, design, response)
    if prior == "jeffreys":
        return value - null - size / 2 * math.log(rows)
    information = (design.T * weights) @ design
    if weights.min() < 1e-7:
        wald, ratio = 2 * (value - null), 0.0
    else:
        effects = coefficients[known:]
        wald = effects @ np.linalg.solve(np.linalg.inv(information)[known:, known:], effects)
        ratio = np.linalg.slogdet(information[:known, :known])[1]
        ratio -= np.linalg.slogdet((fixed.T * null_weights) @ fixed)[1]
    c, v = (size + 1) / 2, (rows + 1) / (size + 1)
    tail = math.lgamma(c) - c * math.log(wald / 2) + math.log(special.gammainc(c, wald / (2 * v)))
    return value - null - ratio / 2 + math.log(v / 4) / 2 + tail


def log_posterior(trees, markers, response, settings, covariates=None):
    if not trees:
        return 0.0
    columns = np.column_stack([column_of(tree, markers) for tree in trees])
    fixed = np.column_stack([np.ones(len(response))] + ([] if covariates is None else [covariates]))
    design, support = np.hstack([fixed, columns]), columns.sum(axis=0)
    is_supported = np.minimum(support, len(response) - support).min() >= settings.min_support
    if not is_supported or np.linalg.matrix_rank(design) < design.shape[1]:
        return -math.inf
    sizes = [len(leaves_of(tree)) for tree in trees]
    counts = [
        math.comb(markers.shape[1], s) * TREE_COUNTS[settings.tree_prior][s - 1] for s in sizes
    ]
    if settings.family == "gaussian":
        return _gaussian(settings.prior, fixed, design, response) - np.log(counts).sum()
    return _glm(settings.family, settings.prior, fixed, design, response) - np.log(counts).sum()


def enumerate_models(trees, max_trees, score):
    """Every model of these trees, with its exact posterior probability."""
    models = [
        model for size in range(max_trees + 1) for model in itertools.combinations(trees, size)
    ]
    return models, special.softmax([score(list(model)) for model in models])
