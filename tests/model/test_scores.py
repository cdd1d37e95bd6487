import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import twins
from support.builders import observations, random_tree, resolved, respond, seeds

from gmjmcmc.logic.tree import Leaf, Node
from gmjmcmc.model.trees.exact import ExactScorer

FIXTURES = Path(__file__).parents[1] / "fixtures"
FAMILIES, PRIORS = ("gaussian", "binomial", "poisson"), ("jeffreys", "robust-g")
MARKERS = [f"X{number}" for number in range(1, 7)]


@pytest.mark.parametrize(
    ("prior", "column"), [("jeffreys", "logbf_bic"), ("robust-g", "logbf_robust")]
)
@pytest.mark.parametrize("family", FAMILIES)
def test_marginal_likelihoods_match_r(family, prior, column):
    table = pd.read_csv(FIXTURES / "marginal_likelihood_data.csv")
    expected = pd.read_csv(FIXTURES / "marginal_likelihood_expected.csv").query("family == @family")
    data = observations(table[MARKERS].to_numpy(), table[f"y_{family}"], family)
    scorer = ExactScorer(data, resolved(data, prior=prior, min_support=1))
    assert len(expected) == 64
    for _, row in expected.iterrows():
        trees = [Leaf(place) for place, name in enumerate(MARKERS) if row[name]]
        bayes_factor = scorer.log_posterior(trees) + len(trees) * math.log(6)
        assert bayes_factor == pytest.approx(row[column], abs=1e-6)


@pytest.mark.parametrize("kind", ["none", "strata", "continuous"])
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=15)
@given(
    seed=seeds,
    rows=st.sampled_from([63, 64, 65, 200, 513]),
    tree_prior=st.sampled_from(["paper", "exact"]),
)
def test_scores_match_their_twin(family, prior, kind, seed, rows, tree_prior):
    random = np.random.default_rng(seed)
    markers = random.random((rows, 11)) < 0.5
    trees = [random_tree(random, 11, random.integers(1, 6)) for _ in range(random.integers(1, 6))]
    draws = random.standard_normal((rows, 2))
    covariates = {"none": None, "strata": (draws > 0).astype(float), "continuous": draws}[kind]
    response = respond(random, family, twins.column_of(trees[0], markers) - 0.3 * draws[:, 0])
    data = observations(markers, response, family, covariates)
    options = resolved(data, prior=prior, tree_prior=tree_prior, min_support=2)
    expected = twins.log_posterior(trees, markers, response, options, covariates)
    assert ExactScorer(data, options).log_posterior(trees) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("strength", [1e-4, 1.0, 1e3])
def test_gaussian_scores_hold_at_extreme_fits_and_many_rows(prior, strength):
    random = np.random.default_rng(0)
    markers = random.random((50_000, 3)) < 0.5
    response = respond(random, "gaussian", strength * markers[:, 0])
    data, trees = observations(markers, response), [Leaf(0), Leaf(1)]
    options = resolved(data, prior=prior)
    expected = twins.log_posterior(trees, markers, response, options)
    assert ExactScorer(data, options).log_posterior(trees) == pytest.approx(
        expected, rel=1e-7, abs=1e-5
    )


@pytest.mark.parametrize("trees", [[Node(True, (Leaf(0), Leaf(1)))], [Leaf(0), Leaf(1)]])
def test_separation_gets_the_supremum_of_the_likelihood(trees):
    markers = np.random.default_rng(0).random((400, 4)) < 0.5
    response = markers[:, 0] & markers[:, 1]
    data, share = observations(markers, response, "binomial"), response.mean()
    null = 400 * (share * math.log(share) + (1 - share) * math.log(1 - share))
    prior = math.log(6 * 4 if len(trees) == 1 else 4 * 4)
    expected = -null - len(trees) / 2 * math.log(400) - prior
    assert ExactScorer(data, resolved(data)).log_posterior(trees) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_dependent_and_rare_trees_have_no_mass(family):
    random = np.random.default_rng(0)
    markers = random.random((100, 5)) < 0.5
    data = observations(markers, respond(random, family, np.zeros(100)), family)
    scorer = ExactScorer(data, resolved(data, min_support=10))
    both, either = (Node(is_and, (Leaf(0), Leaf(1))) for is_and in (True, False))
    assert scorer.log_posterior([Leaf(0), Leaf(1), both]) > -math.inf
    assert scorer.log_posterior([Leaf(0), Leaf(1), both, either]) == -math.inf
    assert scorer.log_posterior([Node(True, tuple(map(Leaf, range(5))))]) == -math.inf


@pytest.mark.parametrize("size", [7, 8, 9, 12, 17])
@pytest.mark.parametrize("has_strata", [False, True])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_models_of_many_trees_match_their_twin(family, has_strata, size):
    """These sizes span one to three vectors of parameters, on cells and on rows."""
    random = np.random.default_rng(size)
    markers = random.random((1500, 40)) < 0.5
    trees = [random_tree(random, 40, random.integers(2, 4)) for _ in range(size)]
    covariates = (random.random((1500, 2)) < 0.5).astype(float) if has_strata else None
    response = respond(random, family, 2.0 * twins.column_of(trees[0], markers) - 0.5)
    data = observations(markers, response, family, covariates)
    options = resolved(data, prior="robust-g")
    expected = twins.log_posterior(trees, markers, response, options, covariates)
    assert math.isfinite(expected)
    assert ExactScorer(data, options).log_posterior(trees) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("effect", [2.0, 6.0, 12.0])
def test_a_rare_class_with_a_strong_tree_matches_its_twin(effect):
    random = np.random.default_rng(0)
    markers = random.random((20_000, 3)) < [0.002, 0.5, 0.5]
    response = respond(random, "binomial", effect * markers[:, 0] + markers[:, 1] - 6.5)
    data, trees = observations(markers, response, "binomial"), [Leaf(0), Leaf(1), Leaf(2)]
    expected = twins.log_posterior(trees, markers, response, resolved(data))
    assert ExactScorer(data, resolved(data)).log_posterior(trees) == pytest.approx(
        expected, abs=2e-5
    )
