"""The score of every model on a walk, and not only of those that a chain lists."""

import numpy as np
import pytest
from support import twins
from support.builders import observations, resolved, respond

from gmjmcmc.common.bits import pack_rows
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Float1, Int2
from gmjmcmc.logic.tree import Leaf
from gmjmcmc.model.inputs import IMPOSSIBLE
from gmjmcmc.model.trees.exact import ExactScorer
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.genetic.chain import Chain, visit_bits
from gmjmcmc.search.genetic.mjmcmc.run import enter_population
from gmjmcmc.search.genetic.operators import fill_with_leaves

ROWS, MAX_TREES = 400, 12


@kernel
def visit_each(chain: Chain, models: Int2, scores: Float1) -> None:
    for index in range(len(models)):
        scores[index] = visit_bits(chain, load(models, (index, 0)))[2]


def markers_with_dependence(random, count):
    markers = random.random((ROWS, count)) < 0.5
    markers[:, 1] &= ~markers[:, 0]
    markers[:, 2] = markers[:, 0] | markers[:, 1]
    markers[:, -1] = ~markers[:, 3]
    return markers


def random_walk(random, count, steps):
    """Each step flips one to six slots, and the dependent ones more often than the others."""
    chances = np.where(np.isin(np.arange(count), [0, 1, 2, 3, count - 1]), count / 10, 1.0)
    models, model = [], np.zeros(count, bool)
    for _ in range(steps):
        model = model.copy()
        model[random.choice(count, random.integers(1, 7), False, chances / chances.sum())] ^= True
        model[random.permutation(np.flatnonzero(model))[MAX_TREES:]] = False
        models.append(model)
    return np.array(models)


def chain_on_leaves(data):
    settings = resolved(data, search="paper", max_trees=MAX_TREES)
    chain = Engine(data, settings).own_search().chain
    chain.restart(1, 0, MAX_TREES)
    fill_with_leaves(chain, np.arange(data.bits.columns))
    enter_population(chain, False)
    return chain, settings


def scores_of(chain, models):
    scores = np.empty(len(models))
    visit_each(chain, pack_rows(models, 8), scores)
    return np.where(scores <= IMPOSSIBLE, -np.inf, scores)


def trees_of(model):
    return [Leaf(int(leaf)) for leaf in np.flatnonzero(model)]


@pytest.mark.parametrize("count", [15, 63, 64, 70])
def test_swept_scores_match_their_twin(count):
    random = np.random.default_rng(count)
    markers = markers_with_dependence(random, count)
    response = respond(random, "gaussian", markers[:, :5] @ [1.0, 2, 0, 3, -1])
    chain, settings = chain_on_leaves(observations(markers, response))
    models = random_walk(random, count, 600)
    expected = [twins.log_posterior(trees_of(got), markers, response, settings) for got in models]
    assert 30 < np.isinf(expected).sum() < 400
    assert scores_of(chain, models) == pytest.approx(expected, abs=1e-7)


def test_a_growing_cache_gives_each_score_back_and_counts_each_model_once():
    random = np.random.default_rng(0)
    markers = random.random((ROWS, 30)) < 0.5
    chain = chain_on_leaves(observations(markers, random.standard_normal(ROWS)))[0]
    models, first_mask = random_walk(random, 30, 9000), chain.visited.cache.mask
    scores = scores_of(chain, models)
    assert chain.visited.cache.mask > 4 * first_mask
    assert np.array_equal(scores_of(chain, models[::-1])[::-1], scores)
    assert chain.visited.scored == len(np.unique(models, axis=0))


@pytest.mark.parametrize(
    ("family", "effect"),
    [("binomial", 0.3), ("binomial", 3.0), ("binomial", 100.0), ("poisson", 0.5)],
)
def test_models_without_mass_are_scored_nearly_exactly(family, effect):
    random = np.random.default_rng(1)
    markers = markers_with_dependence(random, 15)
    response = respond(random, family, effect * (markers[:, 4] + 1.0 * markers[:, 5] - 0.5))
    data = observations(markers, response, family)
    chain, settings = chain_on_leaves(data)
    chain.visited.floor = 1e6  # so that each model lacks mass
    models, exact = random_walk(random, 15, 1000), ExactScorer(data, settings)
    expected = np.array([exact.log_posterior(trees_of(model)) for model in models])
    scores = scores_of(chain, models)
    assert scores == pytest.approx(expected, abs=0.1)
    possible = np.isfinite(expected)
    assert np.abs(scores[possible] - expected[possible]).mean() < 0.02
