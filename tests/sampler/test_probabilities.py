"""Whole fits of the default search against enumeration, and its diagnostics."""

import dataclasses
import functools
import re

import numpy as np
import pytest
from scipy import special
from support import sampler_twin as twin
from support.builders import planted, respond

import gmjmcmc
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, canonical, columns_of
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.terms import space
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.result import posterior_of
from gmjmcmc.search.sampler.history import History
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

ROWS = 39  # so few that a model has at most three terms
SMALL = {"max_leaves": 2, "min_support": 1, "transform": "none", "linked_pairs": "keep"}
SMALL |= {"products": "none"}
JEFFREYS = SMALL | {"prior": "jeffreys"}


@functools.cache
def small_problem(family, markers):
    random = np.random.default_rng(markers)
    copies = random.binomial(2, 0.5, (ROWS, markers))
    mean = 1.2 * ((copies[:, 0] > 0) & (copies[:, 1] > 0)) + 0.6 * copies[:, -1] - 1
    response = respond(random, family, mean * {"binomial": 1.5, "poisson": 0.7}.get(family, 1))
    data = dataset_from(copies, response, None, Reading(), Settings(family=family))
    leaves = unpack_rows(data.bits.words(range(2 * markers)), ROWS).T
    terms = [*range(markers), *twin.all_trees(2 * markers, 2)]
    models = twin.models_of([term for term in terms if twin.has_mass(term, leaves)], 3)
    return copies, data, leaves, models


def largest_error(result, data, models, chances):
    """Over trees, additive terms, leaves and regions."""
    names, exact = data.leaves.name, twin.inclusion(models, np.log(chances + 1e-300))
    found = {
        canonical(parse_tree(row.expression, names)): row.probability
        for row in result.trees.itertuples()
    }
    found |= {int(row.expression[1:]) - 1: row.probability for row in result.additive.itertuples()}
    errors = [abs(found.get(term, 0) - exact[term]) for term in exact]
    read = [
        {leaf for term in model if not isinstance(term, int) for leaf in columns_of(term)}
        for model in models
    ]
    for row in result.leaves.itertuples():
        leaf = parse_tree(row.expression, names)
        assert isinstance(leaf, Leaf)
        errors.append(abs(row.probability - chances @ [leaf.column in got for got in read]))
    for row in result.regions.query("kind == 'region'").itertuples():
        marker = int(row.markers[1:]) - 1
        holds = [
            marker in model or bool({2 * marker, 2 * marker + 1} & got)
            for model, got in zip(models, read, strict=True)
        ]
        errors.append(abs(row.probability - chances @ holds))
    assert sum(0.1 < chance < 0.9 for chance in exact.values()) >= 2
    return max(errors)


@pytest.mark.parametrize(("family", "markers"), [("gaussian", 3), ("binomial", 2), ("poisson", 2)])
def test_probabilities_match_enumeration(family, markers):
    copies, data, leaves, models = small_problem(family, markers)
    fixed = np.ones((ROWS, 1))
    evidence = twin.ridged_glm(family, data.response, fixed) if family != "gaussian" else None
    evidence = evidence or twin.Gaussian(data.response, np.eye(ROWS), fixed)
    chances = special.softmax(
        [twin.log_posterior(got, leaves, markers, evidence) for got in models]
    )
    # Four chains have a Monte Carlo error of 0.01, which would hide a bias or pass for one.
    result = gmjmcmc.fit(
        copies, data.response, family=family, kinship="none", chains=16, **JEFFREYS
    )
    assert (
        result.diagnostics["r_hat"] < 1.01 and largest_error(result, data, models, chances) < 0.02
    )


def test_probabilities_match_enumeration_over_the_sizes_of_the_effects(monkeypatch):
    monkeypatch.setattr(space, "term_ceiling", lambda *_: 3)
    copies, data, leaves, models = small_problem("gaussian", 2)
    shrunk, used = twin.Gaussian(data.response, np.eye(ROWS), np.ones((ROWS, 1))).shrunk, slice(28)
    sizes, priors = twin.SIZES[used], np.add.outer(*twin.size_priors()[:, used])
    scores = [
        twin.shrunk_log_posterior(got, leaves, 2, shrunk, 0, sizes[:, None], sizes) + priors
        for got in models
    ]
    result = gmjmcmc.fit(copies, data.response, kinship="none", chains=16, **SMALL)
    assert largest_error(result, data, models, special.softmax(scores).sum(axis=(1, 2))) < 0.02


def test_probabilities_match_enumeration_with_products(monkeypatch):
    monkeypatch.setattr(space, "term_ceiling", lambda *_: 2)
    copies, data, leaves, _ = small_problem("gaussian", 2)
    terms = [got for got in [0, 1, *twin.all_trees(4, 2)] if twin.has_mass(got, leaves)]
    models = twin.models_of(terms + twin.all_products(4, 2), 2)
    evidence = twin.Gaussian(data.response, np.eye(ROWS), np.ones((ROWS, 1)))
    chances = special.softmax([twin.log_posterior(got, leaves, 2, evidence) for got in models])
    options = JEFFREYS | {"products": "auto", "kinship": "none", "chains": 8}
    result = gmjmcmc.fit(copies, data.response, **options)
    exact = twin.inclusion(models, np.log(chances + 1e-300))
    products = sorted(
        (p for got, p in exact.items() if isinstance(got, twin.Product)), reverse=True
    )
    assert result.products["probability"][:4].tolist() == pytest.approx(products[:4], abs=0.02)
    assert sum(products) > 0.1
    assert result.products["probability"].sum() == pytest.approx(sum(products), abs=0.02)


@functools.cache
def scores_by_share():
    _, data, leaves, models = small_problem("gaussian", 2)
    kinship, scores = twin.kinship(leaves.T, [[0, 1], [2, 3]], np.ones((ROWS, 1))), []
    for share, prior in zip(SHARES, np.append(1, np.diff(SHARES)), strict=True):
        covariance = np.eye(ROWS) + share / (1 - share) * kinship
        evidence = twin.Gaussian(data.response, covariance, np.ones((ROWS, 1)))
        scores.append(
            [twin.log_posterior(got, leaves, 2, evidence) + np.log(prior) for got in models]
        )
    return np.array(scores)


@pytest.mark.long
def test_with_a_background_for_all_terms():
    copies, data, _, models = small_problem("gaussian", 2)
    chances = special.softmax(scores_by_share())
    # The background comes and goes slowly, so a default run has a Monte Carlo error of 0.02 itself.
    result = gmjmcmc.fit(copies, data.response, kinship="markers", effort=10, **JEFFREYS)
    assert largest_error(result, data, models, chances.sum(axis=0)) < 0.02
    assert result.trait_model["background_share"] == pytest.approx(
        chances.sum(axis=1) @ SHARES, abs=0.02
    )


def test_with_a_background_for_the_interactions_alone():
    """The trees of two leaves have their probability with it, and main effects theirs without."""
    copies, data, _, models = small_problem("gaussian", 2)
    with_background, without = (
        special.softmax(scores_by_share()).sum(axis=0),
        special.softmax(scores_by_share()[0]),
    )
    pairs = [frozenset(term for term in got if not isinstance(term, int | Leaf)) for got in models]
    groups = np.array([pairs.index(got) for got in pairs])
    chances = (
        without
        * np.bincount(groups, with_background)[groups]
        / np.bincount(groups, without + 1e-300)[groups]
    )
    assert np.abs(chances - with_background).sum() > 0.2
    # The second state's lag takes half of the tolerance, so the chains must leave little to chance.
    result = gmjmcmc.fit(copies, data.response, effort=16, **JEFFREYS)
    assert largest_error(result, data, models, chances) < 0.02


def test_the_stated_error_is_that_between_seeds():
    data = planted(rows=150, effect=0.6)
    fits = [gmjmcmc.fit(data, "Y", seed=seed, chains=2, effort=0.2) for seed in range(12)]
    tables = [got.leaves.set_index("expression").loc[["X1", "X2", "X3"]] for got in fits]
    spread = np.std([table["probability"] for table in tables], axis=0, ddof=1)
    stated = np.mean([table["mc_error"] for table in tables], axis=0)
    assert spread.max() > 0.005 and 0.5 < np.linalg.norm(spread) / np.linalg.norm(stated) < 1.5


def test_chains_that_are_each_sure_of_another_model_have_not_converged(tmp_path):
    data = planted()
    swapped = data | {"X3": data["X4"], "X4": data["X3"]}
    one, other = (posterior_of(gmjmcmc.fit(got, "Y", chains=2)) for got in (data, swapped))
    assert one.diagnostics.converged and other.diagnostics.converged
    stuck = Posterior(
        dataclasses.replace(one.record, chains=one.record.chains + other.record.chains)
    )
    assert not stuck.diagnostics.converged and stuck.diagnostics.r_hat > 2
    assert stuck.diagnostics.monte_carlo_error > 0.1 and "stuck" in stuck.diagnostics.messages[1]
    gmjmcmc.Result(stuck).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "2 regions probably affect" in page and "not settled 2 further candidates" in page
    assert sorted(re.findall(r"Candidate region \d: (\w+)", page)) == ["X3", "X4"]


def test_thinning_keeps_each_second_draw_whole():
    history, sizes = History(4), np.random.default_rng(0).integers(4, size=64)
    history.count, history.starts[1:65], history.scores[:64] = 64, sizes.cumsum(), np.arange(64)
    history.keys[: sizes.sum()] = np.repeat(np.arange(64), sizes)
    history.thin()
    assert history.scores[: history.count].tolist() == list(range(1, 64, 2))
    owners = np.repeat(history.scores[:32], np.diff(history.starts[:33]))
    assert history.keys[: history.starts[32]].tolist() == owners.tolist()


def test_a_time_limit_ends_the_chains_and_says_so():
    found = gmjmcmc.fit(planted(), "Y", time_limit=0.01, effort=1000).diagnostics
    assert "time_limit" in found["binding_limits"] and not found["converged"]
