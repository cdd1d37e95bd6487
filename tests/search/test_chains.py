"""A chain's visited models and its summary, against sums in plain Python."""

import pickle
from collections import Counter

import numpy as np
import pytest
from scipy import special
from support import twins
from support.builders import observations, planted, resolved, respond

import gmjmcmc
from gmjmcmc.logic.tree import Leaf, canonical, join, terms, unpack
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.genetic.layers import model_weights, sum_layers
from gmjmcmc.search.summary import BEST_MODELS, MAX_ITEMS, SAMPLED_MODELS

SHORT = {"paper": {"generations": 5, "final_models": 500}, "guided": {"effort": 0.1}}


def engine_for(search, family="gaussian", covariates=False, **options):
    random = np.random.default_rng(5)
    markers = random.random((150, 14)) < 0.5
    markers[:, 1] = markers[:, 0] ^ (random.random(150) < 0.1)
    fixed = random.standard_normal((150, 1)) if covariates else None
    signal = (markers[:, 0] & markers[:, 2]) | (markers[:, 3] & ~markers[:, 4])
    data = observations(markers, respond(random, family, 1.2 * signal - 0.5), family, fixed)
    return (
        Engine(data, resolved(data, search=search, **SHORT[search] | options)),
        markers,
        data,
        fixed,
    )


def listed_models(visited):
    trees = [unpack(lanes) for lanes in visited.registry.trees[: visited.registry.count].tolist()]
    spans = zip(visited.starts[: visited.count], visited.starts[1:], strict=False)
    return [[trees[row] for row in visited.members[start:end]] for start, end in spans]


@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("search", SHORT)
def test_visited_models_are_distinct_valid_and_rightly_scored(search, family, covariates):
    engine, markers, data, fixed = engine_for(search, family, covariates, max_trees=4, max_leaves=4)
    summary = engine.run_chain(0)
    visited = engine.own_search().chain.visited
    models, scores = listed_models(visited), visited.scores[: visited.count]
    assert len(set(map(frozenset, models))) == len(models) > 100
    assert max(map(len, models)) <= 4
    assert all(
        tree == canonical(tree) and len(twins.leaves_of(tree)) <= 4
        for got in models
        for tree in got
    )
    assert summary.record.log_mass == pytest.approx(special.logsumexp(scores))
    for model in range(0, len(models), len(models) // 25):
        expected = twins.log_posterior(
            models[model], markers, data.response, engine.settings, fixed
        )
        assert scores[model] == pytest.approx(expected, abs=1e-4)


def test_layers_are_sums_over_models():
    engine = engine_for("paper")[0]
    engine.run_chain(0)
    visited, leads = engine.own_search().chain.visited, engine.plan.regions
    assert leads[0] == leads[1] != leads[2]
    weights = model_weights(visited)
    expected = {name: Counter() for name in ("trees", "terms", "leaves", "regions", "shares")}
    for model, weight in zip(listed_models(visited), weights, strict=True):
        leaves = {leaf for tree in model for leaf in twins.leaves_of(tree)}
        regions = [{int(leads[leaf]) for leaf in twins.leaves_of(tree)} for tree in model]
        pairs = {
            join(True, map(Leaf, {one, other}))
            for tree in regions
            for one in tree
            for other in tree
        }
        labels = {
            "trees": model,
            "terms": set().union(*map(terms, model)),
            "leaves": map(Leaf, leaves),
            "regions": pairs,
        }
        for name, items in labels.items():
            expected[name].update(dict.fromkeys(items, weight))
        crowd = Counter(leads[leaf] for leaf in leaves)
        expected["shares"].update({Leaf(leaf): weight / crowd[leads[leaf]] for leaf in leaves})
    for name, layer in sum_layers(visited, weights, leads).items():
        found = dict(zip(map(unpack, layer.items.tolist()), layer.probability, strict=True))
        assert (
            max(
                abs(found.get(item, 0) - expected[name][item]) for item in {*found, *expected[name]}
            )
            < 1e-6
        )


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("search", SHORT)
def test_a_chain_does_not_depend_on_the_chains_before_it(search, family):
    used, fresh = (engine_for(search, family, prior="robust-g")[0] for _ in range(2))
    for index in 0, 1:
        used.run_chain(index)
    summaries = used.run_chain(7), fresh.run_chain(7)
    for summary in summaries:
        summary.record.seconds = 0.0
    assert pickle.dumps(summaries[0]) == pickle.dumps(summaries[1])


def test_a_full_table_drops_its_worst_models_and_counts_none_twice():
    engine, markers, data, _ = engine_for(
        "paper", generations=40, final_models=20_000, max_models=1000
    )
    record = engine.run_chain(0).record
    visited = engine.own_search().chain.visited
    models, scores = listed_models(visited), visited.scores[: visited.count]
    assert visited.resets > 0 and visited.prunings > 0
    assert len(set(map(frozenset, models))) == len(models) <= 1000
    assert scores.min() > visited.floor and scores.max() == record.best_log_posterior
    assert record.log_mass == pytest.approx(special.logsumexp(scores))
    expected = [
        twins.log_posterior(model, markers, data.response, engine.settings) for model in models
    ]
    assert scores == pytest.approx(expected, abs=1e-6)


def test_a_table_that_loses_mass_says_so():
    records = {
        most: engine_for("paper", generations=40, final_models=20_000, max_models=most)[0]
        .run_chain(0)
        .record
        for most in (1000, 10_000, 30_000, 100_000, 2_000_000)
    }
    whole = records[2_000_000].log_mass
    assert whole - records[1000].log_mass > 0.3 and "max_models" in records[1000].limits
    unlimited = [record for record in records.values() if "max_models" not in record.limits]
    assert len(unlimited) >= 2
    assert all(abs(record.log_mass - whole) < -np.log(0.95) for record in unlimited)


def test_a_full_table_is_a_binding_limit():
    data = planted(rows=100, markers=40, effect=0.3)
    found = gmjmcmc.fit(data, "Y", search="paper", chains=2, max_models=1000).diagnostics
    assert "max_models" in found["binding_limits"] and not found["converged"]


def test_a_summary_has_a_fixed_bound_however_many_models_were_visited():
    summary = engine_for("guided", effort=1)[0].run_chain(0)
    assert summary.record.models_scored > 100_000
    assert len(summary.models.weight) <= BEST_MODELS + SAMPLED_MODELS
    assert (
        max(len(layer.items) for layer in summary.layers.values())
        <= MAX_ITEMS + summary.models.trees.size
    )
    assert len(pickle.dumps(summary)) < 500_000
