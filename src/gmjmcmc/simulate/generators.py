"""Data sets whose truth is itself random, to try the search on what it was not built for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.logic.text import format_tree
from gmjmcmc.logic.tree import Leaf, Tree, canonical, join
from gmjmcmc.simulate.sample import Sample, marker_names, tree_columns
from gmjmcmc.simulate.scenarios import Scenario

Seed = int | Sequence[int]
_CHROMOSOME_LENGTH = 20
_RECOMBINATION = 0.1
_LEAST_SUPPORT = 20


def _random_tree(leaves: Sequence[int], random: np.random.Generator) -> Tree:
    if len(leaves) == 1:
        return Leaf(leaves[0], bool(random.integers(2)))
    cut = int(random.integers(1, len(leaves)))
    parts = _random_tree(leaves[:cut], random), _random_tree(leaves[cut:], random)
    return join(bool(random.integers(2)), parts)


def _draw_tree(size: int, markers: int, random: np.random.Generator) -> str:
    leaves = random.choice(markers, size, replace=False).tolist()
    return format_tree(canonical(_random_tree(leaves, random)), marker_names(markers))


def _linked_markers(rows: int, markers: int, random: np.random.Generator) -> NDArray[np.bool_]:
    chance = np.where(np.arange(markers) % _CHROMOSOME_LENGTH, _RECOMBINATION, 0.5)
    return np.asarray(np.cumsum(random.random((rows, markers)) < chance, axis=1) % 2 == 1)


def random_truth(seed: Seed, rows: int = 1000, markers: int = 100) -> Sample:
    """Simulate linked markers and 2 to 5 true trees of 1 to 5 leaves, with effects of 1.5 to 3."""
    random = np.random.default_rng(seed)
    genotypes, truth = _linked_markers(rows, markers, random), {}
    for _ in range(random.integers(2, 6)):
        for _ in range(100):
            tree = _draw_tree(int(random.integers(1, 6)), markers, random)
            if _LEAST_SUPPORT <= tree_columns([tree], genotypes).sum() <= rows - _LEAST_SUPPORT:
                truth[tree] = random.uniform(1.5, 3) * random.choice([-1, 1])
                break
    mean = tree_columns(list(truth), genotypes) @ np.array(list(truth.values()))
    return Sample(genotypes, mean + random.standard_normal(rows), "gaussian", list(truth))


def xor_pair(seed: Seed, rows: int = 1000, markers: int = 500) -> Sample:
    """Simulate a trait from the XOR of two random markers, so neither has a marginal effect."""
    places = np.sort(np.random.default_rng(seed).spawn(1)[0].choice(markers, 2, replace=False))
    first, second = (marker_names(markers)[place] for place in places)
    trees = {f"{first} & ~{second}": 1.0, f"~{first} & {second}": 1.0}
    return Scenario(trees, rows=rows, markers=markers).simulate(seed)


def noise_with_outliers(seed: Seed, rows: int = 60, markers: int = 20) -> Sample:
    """Simulate a trait that no marker affects, from a t distribution with 5 degrees of freedom."""
    random = np.random.default_rng(seed)
    return Sample(random.random((rows, markers)) < 0.5, random.standard_t(5, rows), "gaussian", [])


def from_prior(seed: Seed, rows: int = 300, markers: int = 20, max_leaves: int = 3) -> Sample:
    """Simulate a trait with trees from the exact tree prior and effects from the robust g-prior.

    Each tree is in the model with odds 1 / N(s), so the trees of one size are close to a Poisson
    number with mean 1. Up to three leaves, the draws below are uniform over the trees of a size.
    """
    random = np.random.default_rng(seed)
    genotypes = random.random((rows, markers)) < 0.5
    sizes = np.repeat(np.arange(1, max_leaves + 1), random.poisson(1, max_leaves))
    trees = [uniform_tree(int(size), markers, random) for size in sizes]
    truth = list(dict.fromkeys(format_tree(tree, marker_names(markers)) for tree in trees))
    response = with_robust_g_effects(tree_columns(truth, genotypes), random)
    return Sample(genotypes, response, "gaussian", truth)


def with_robust_g_effects(columns: FloatArray, random: np.random.Generator) -> FloatArray:
    """Draw a Gaussian trait from columns, as [row, term], with effects from the robust g-prior."""
    rows, size = columns.shape
    g = (rows + 1) / (size + 1) / random.random() ** 2 - 1
    basis = np.linalg.qr(columns - columns.mean(axis=0))[0]
    return np.asarray(basis @ random.standard_normal(size) * g**0.5 + random.standard_normal(rows))


def uniform_tree(size: int, markers: int, random: np.random.Generator) -> Tree:
    """Draw a canonical tree with ``size`` leaves, uniformly if there are at most three."""
    while True:
        tree = canonical(_random_tree(random.choice(markers, size, replace=False).tolist(), random))
        # Of three-leaf trees, a quarter have one operator. _random_tree makes half of them so.
        if size != 3 or len(getattr(tree, "children", ())) == 2 or random.random() < 1 / 3:
            return tree
