"""Whole fits against the exact posterior over all 47,972 models of six markers."""

import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from support import twins
from support.builders import observations, resolved, respond

import gmjmcmc
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, canonical
from gmjmcmc.model.trees.exact import ExactScorer

NAMES = [f"X{number}" for number in range(1, 7)]
MODEL = {"max_leaves": 2, "max_trees": 3, "tree_prior": "paper", "min_support": 1}


@functools.cache
def problem(family, prior, seed):
    random = np.random.default_rng(seed)
    markers = random.random((100, 6)) < 0.5
    markers[:, 5] = markers[:, 0] ^ (random.random(100) < 0.1)
    strength = {"gaussian": 0.7, "binomial": 1.4, "poisson": 0.55}[family]
    response = respond(
        random, family, strength * ((markers[:, 0] & markers[:, 1]) + 0.7 * markers[:, 2] - 0.5)
    )
    data = observations(markers, response, family)
    settings = resolved(data, prior=prior, **MODEL)
    # The twin's optimiser is too slow for this many GLMs; test_scores.py compares the two.
    score = ExactScorer(data, settings).log_posterior
    if (family, prior) == ("gaussian", "jeffreys"):
        score = functools.partial(
            twins.log_posterior, markers=markers, response=response, settings=settings
        )
    exact = {"trees": Counter(), "leaves": Counter()}
    for model, probability in zip(
        *twins.enumerate_models(twins.trees_of_two_leaves(6), 3, score), strict=True
    ):
        exact["trees"].update(dict.fromkeys(model, probability))
        leaves = itertools.chain(*map(twins.leaves_of, model))
        exact["leaves"].update(dict.fromkeys(map(Leaf, leaves), probability))
    return markers, response, exact


def largest_error(result, exact):
    errors = []
    for layer, expected in exact.items():
        rows = result.select(layer).itertuples()
        found = {canonical(parse_tree(row.expression, NAMES)): row.probability for row in rows}
        errors += [abs(found.get(item, 0) - expected[item]) for item in expected]
    return max(errors)


@pytest.mark.parametrize(
    ("family", "prior", "seed"),
    [
        ("gaussian", "jeffreys", 1),
        ("gaussian", "robust-g", 2),
        ("binomial", "jeffreys", 3),
        ("poisson", "robust-g", 4),
    ],
)
def test_inclusion_probabilities_match_enumeration(family, prior, seed):
    markers, response, exact = problem(family, prior, seed)
    assert sum(0.1 < probability < 0.9 for probability in exact["leaves"].values()) >= 2
    model = MODEL | {"family": family, "prior": prior}
    assert largest_error(gmjmcmc.fit(markers, response, search="guided", **model), exact) < 0.02
    # Left to itself, the paper's search enumerates a space this small. These are its usual sizes.
    searched = gmjmcmc.fit(
        markers, response, search="paper", population=25, final_models=15_000, **model
    )
    assert searched.chains["models_scored"].max() < 47_000
    assert 0.001 < largest_error(searched, exact) < 0.07
    assert largest_error(gmjmcmc.fit(markers, response, search="paper", **model), exact) < 1e-4


def test_the_genetic_search_converges_with_a_population_of_only_some_trees():
    markers, response, exact = problem("gaussian", "robust-g", 2)
    tuning = {"population": 20, "generations": 1500, "not_probability": 0.5, "and_probability": 0.5}
    result = gmjmcmc.fit(
        markers, response, prior="robust-g", search="paper", chains=4, **MODEL, **tuning
    )
    assert largest_error(result, exact) < 0.03
