"""Each move leaves the exact posterior of a small problem unchanged.

Many short chains start from exact draws and make only one kind of move. Their last states must
again be exact draws, and must differ from their first often enough for that to mean something.
"""

import dataclasses
import functools
import itertools

import numpy as np
import pytest
from scipy import special, stats
from support import sampler_twin as twin
from support.builders import observations, resolved, respond

from gmjmcmc.dataset.dataset import AdditiveTable, UncertainCalls
from gmjmcmc.logic.tree import Leaf, Node, pack
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.terms import space
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import groundwork, schedule, screen, sweep
from gmjmcmc.search.sampler.exchanges import Exchanges

ROWS, NO_TERMS = 50, np.zeros((0, 8), np.int64)
PAIR = Node(True, (Leaf(0), Leaf(4)))
PLAIN = {"kinship": "none", "transform": "none", "min_support": 1, "products": "none"}


def small_data(family="gaussian"):
    """Two linked SNPs and one marker with two values: five leaves and two additive terms."""
    random = np.random.default_rng(4)
    copies = random.binomial(2, 0.5, (ROWS, 2))
    copies[:, 1] = np.where(random.random(ROWS) < 0.5, 2 - copies[:, 0], copies[:, 1])
    leaves = (copies[:, :, None] > np.arange(2)).reshape(ROWS, 4)
    leaves = np.column_stack([leaves, random.random(ROWS) < 0.5])
    mean = 0.8 * (leaves[:, 0] & (leaves[:, 4] | leaves[:, 3])) + 0.3 * copies[:, 1] - 0.5
    response = respond(random, family, mean * {"binomial": 2}.get(family, 1))
    data = observations(leaves, np.exp(response / 4) if family == "gaussian" else response, family)
    pairs = np.arange(4).reshape(2, 2)
    additive = AdditiveTable(pairs, 0 * pairs, pairs[:, 0])
    return dataclasses.replace(data, additive=additive, markers=np.arange(5) // 2), leaves


def packed(term):
    if isinstance(term, twin.Product):
        numbers = [2 * "ADL".index(kind) + number for kind, number in zip(*term, strict=True)]
        lanes = [(number + 1) << 9 | 1 << lane for lane, number in enumerate(numbers)]
        return lanes + [0] * (8 - len(lanes))
    return [(term + 1) << 9 | 1] + [0] * 7 if isinstance(term, int) else pack(term)


def sampler_for(data, most, **options):
    plan = Engine(data, resolved(data, search="sampler", **PLAIN | options)).plan
    plan.leader.space.max_terms = plan.leader.space.max_trees = most
    return sweep.Sampler(plan), plan


def last_model(sampler):
    state = sampler.leader.state
    return frozenset(map(tuple, state.columns.trees[state.order[: state.size]].tolist()))


def assert_drawn_from(chances, outcomes):
    """By Pearson's test on groups of outcomes, from the most probable to the least."""
    order = np.argsort(-chances)
    groups = np.empty(len(chances), int)
    groups[order] = (60 * (chances[order].cumsum() - chances[order])).astype(int).clip(max=59)
    expected = np.bincount(groups, chances) * len(outcomes)
    found = np.bincount(groups[outcomes], minlength=len(expected))
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 1e-4


def shrunk_evidence(data):
    fixed = np.ones((ROWS, 1))
    if data.family == "gaussian":
        return twin.Gaussian(data.response, np.eye(ROWS), fixed).shrunk
    model = sampler_for(data, 1)[1].leader.variant.model
    return twin.laplace_glm(data.family, data.response, fixed, model.weights / model.noise)


@functools.cache
def enumerated(family, max_leaves, most, prior="learnt", exposures=0, products="none"):
    data, leaves = small_data(family)
    data.exposure_leaves = exposures
    score, evidence = twin.shrunk_log_posterior, shrunk_evidence(data)
    if prior == "jeffreys":
        score = twin.log_posterior
        evidence = twin.Gaussian(data.response, np.eye(ROWS), np.ones((ROWS, 1)))
    terms = [got for got in [0, 1, *twin.all_trees(5, max_leaves)] if twin.has_mass(got, leaves)]
    models = twin.models_of(terms + twin.all_products(5, 2) * (products == "auto"), most)
    scores = np.array([score(got, leaves, 2, evidence, exposures) for got in models])
    return (
        data,
        [frozenset(tuple(packed(term)) for term in got) for got in models],
        scores - scores[0],
    )


@pytest.mark.parametrize(
    ("move", "family", "max_leaves", "most", "window"),
    [
        *(
            (move, "gaussian", 2, 3, 48)
            for move in ("REGROW", "PAIR", "SHIFT", "FORM", "GROW", "MERGE", "EXCHANGE")
        ),
        *(
            (move, "gaussian", 3, 2, 2)
            for move in ("REGROW", "PAIR", "SHIFT", "GROW", "MERGE", "EXCHANGE")
        ),
        *(
            (move, "gaussian", *sizes, 48)
            for move in ("BIRTH", "SWAP")
            for sizes in [(2, 3), (3, 2)]
        ),
        ("REGROW", "binomial", 2, 2, 3),
        ("PAIR", "poisson", 2, 2, 3),
        ("BIRTH", "poisson", 2, 2, 48),
        ("MERGE", "binomial", 2, 2, 48),
    ],
)
def test_a_move_of_the_terms(monkeypatch, move, family, max_leaves, most, window):
    monkeypatch.setattr(screen, "_WINDOW", window)
    tolerance = 1e-3 if family == "gaussian" else 0.05  # a fit on the rows stops when it is close
    check_move(move, *enumerated(family, max_leaves, most), max_leaves, most, tolerance)


def random_exchanges(random, listed):
    """Any groups and exchanges are valid. Here one to three of six groups come or go."""
    groups = random.permutation(len(listed.terms)) % 6
    changes = np.zeros((60, 8), np.int64)
    for row, size in zip(changes, random.integers(1, 4, len(changes)), strict=True):
        row[:size] = (1 + random.permutation(6)[:size]) * random.choice([-1, 1], size)
    return Exchanges(groups, listed.weights, changes)


def check_move(move, data, models, scores, max_leaves, most, tolerance, **options):
    sampler = sampler_for(data, most, max_leaves=max_leaves, **options)[0]
    only, chances = [getattr(schedule, move)], special.softmax(scores)
    sampler.restart(1, NO_TERMS, only)
    empty = sampler.leader.state.score
    numbers = {model: number for number, model in enumerate(models)}
    random = np.random.default_rng(1)
    listed = np.array(sorted({term for model in models for term in model}))
    listed = listed[random.random(len(listed)) < 0.8]
    sampler.leader.listed.fill(listed, random.exponential(size=len(listed)) ** 2 / len(listed))
    sampler.leader.exchanges = random_exchanges(random, sampler.leader.listed)
    starts, ends = random.choice(len(models), 12_000, p=chances), []
    for start in starts:
        terms = np.array(sorted(models[start]), np.int64).reshape(-1, 8)
        sampler.restart(int(random.integers(2**62)), terms, only)
        sweep.advance(sampler, NO_TERMS, 1, 25 if move == "GROW" else 5)
        ends.append(numbers[last_model(sampler)])
        assert abs(sampler.leader.state.score - empty - scores[ends[-1]]) < tolerance
    assert (starts != ends).sum() > 1000
    assert_drawn_from(chances, np.array(ends))
    sizes = np.array([sum(np.count_nonzero(term) for term in model) for model in models])
    changes = sizes[ends] - sizes[starts]
    assert abs(changes.sum()) <= 4 * np.sqrt((changes**2).sum())


def test_a_move_under_jeffreys_prior():
    check_move("REGROW", *enumerated("gaussian", 2, 2, "jeffreys"), 2, 2, 1e-3, prior="jeffreys")


@pytest.mark.parametrize("move", ["REGROW", "PAIR", "SHIFT"])
def test_a_move_where_trees_with_an_exposure_have_their_own_prior(monkeypatch, move):
    monkeypatch.setattr(screen, "_WINDOW", 3)
    check_move(move, *enumerated("gaussian", 2, 2, exposures=2), 2, 2, 1e-3)


@pytest.mark.parametrize(
    ("move", "family"),
    [
        *(
            (move, "gaussian")
            for move in ("FORM", "BIRTH", "SWAP", "EXCHANGE", "SHIFT", "PAIR", "MERGE")
        ),
        ("FORM", "poisson"),
    ],
)
def test_a_move_among_trees_and_products(move, family):
    tolerance, problem = (
        1e-3 if family == "gaussian" else 0.05,
        enumerated(family, 2, 2, products="auto"),
    )
    check_move(move, *problem, 2, 2, tolerance, products="auto")


@pytest.mark.parametrize(
    ("move", "most", "products"),
    [("BIRTH", 2, "auto"), *((move, 3, "none") for move in ("BIRTH", "SWAP", "GROW", "EXCHANGE"))],
)
def test_a_move_that_proposes_by_tags(monkeypatch, move, most, products):
    """Any tags are valid. Here the opposites of the first SNP's leaves tag the second's."""
    tags = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [4, 0]])
    monkeypatch.setattr(groundwork, "tag_leaves", lambda data: tags)
    problem = (
        enumerated("gaussian", 2, most, products=products)
        if most == 2
        else enumerated("gaussian", 2, 3)
    )
    check_move(move, *problem, 2, most, 1e-3, products=products)


def test_the_moves_of_the_sizes_and_the_background():
    data, leaves = small_data()
    data.covariates = np.random.default_rng(0).standard_normal((ROWS, 1))
    sampler, plan = sampler_for(data, 3, kinship="markers")
    fixed = np.column_stack([np.ones(ROWS), data.covariates])
    spectrum = plan.leader.variant.model.spectrum
    kinship = spectrum.vectors.T * spectrum.values @ spectrum.vectors
    assert np.abs(kinship - twin.kinship(leaves.T, [[0, 1], [2, 3], [4]], fixed)).max() < 1e-5
    model, scores = (1, PAIR), []
    cells = np.append(1, np.diff(SHARES))
    for share, cell in zip(SHARES, cells, strict=True):
        covariance = np.eye(ROWS) + share / (1 - share) * kinship
        evidence, sizes = twin.Gaussian(data.response, covariance, fixed).shrunk, twin.SIZES
        score = twin.shrunk_log_posterior(model, leaves, 2, evidence, 0, sizes[:, None], sizes)
        scores.append(score + np.add.outer(*twin.size_priors()) + np.log(cell))
    shape, scores = np.shape(scores), np.ravel(scores)
    sampler.restart(1, np.array([packed(term) for term in model]), [schedule.SETTING])
    sweep.advance(sampler, NO_TERMS, 4096, 300)
    settings = sampler.history.settings[:, [space.SHARE, space.MAIN_SIZE, space.TREE_SIZE]]
    outcomes = np.ravel_multi_index(settings.T, shape)
    assert (
        len(set(outcomes)) > 50
        and np.ptp(sampler.history.scores - np.array(scores)[outcomes]) < 1e-6
    )
    assert_drawn_from(special.softmax(scores), outcomes)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_move_of_the_uncertain_calls(family):
    """Three rows lack the first SNP, whose genotypes have 16, 32 and 16 of the draws."""
    data, leaves = small_data(family)
    rows, values = np.array([3, 20, 41]), np.tile([-1 << 16, -1 << 48], 3)
    data.uncertain = UncertainCalls(rows, np.arange(0, 7, 2), np.tile([0, 1], 3), values)
    model, scores, evidence = (0, PAIR), [], shrunk_evidence(data)
    for copies in map(np.array, itertools.product(range(3), repeat=3)):
        leaves[rows, :2] = copies[:, None] > np.arange(2)
        prior = np.log([0.25, 0.5, 0.25])[copies].sum()
        scores.append(twin.shrunk_log_posterior(model, leaves, 2, evidence) + prior)
    sampler, outcomes = sampler_for(data, 3)[0], []
    sampler.restart(1, np.array([packed(term) for term in model]), [schedule.CALLS])
    for _ in range(8000):
        sampler.history.count = 0
        sweep.advance(sampler, NO_TERMS, 1, 12)
        outcomes.append(np.digitize(sampler.leader.state.draws, [16, 48]) @ [9, 3, 1])
    prior = functools.reduce(np.kron, [np.array([0.25, 0.5, 0.25])] * 3)
    assert np.abs(special.softmax(scores) - prior).sum() > 0.2
    assert_drawn_from(special.softmax(scores), np.array(outcomes))


def test_the_move_of_a_term_together_with_the_calls():
    """Four rows lack the first SNP, and their genotypes have 16, 32 and 16 of the draws."""
    data, leaves = small_data()
    rows, values = np.argsort(data.response)[[0, 1, -2, -1]], np.tile([-1 << 16, -1 << 48], 4)
    data.uncertain = UncertainCalls(np.sort(rows), np.arange(0, 9, 2), np.tile([0, 1], 4), values)
    terms = [0, Leaf(0), Leaf(1), PAIR, Node(True, (Leaf(1), Leaf(4)))]
    models, evidence, scores = twin.models_of(terms, 2), shrunk_evidence(data), []
    for copies in map(np.array, itertools.product(range(3), repeat=4)):
        leaves[np.sort(rows), :2] = copies[:, None] > np.arange(2)
        prior = np.log([0.25, 0.5, 0.25])[copies].sum()
        scores.append(
            [twin.shrunk_log_posterior(got, leaves, 2, evidence) + prior for got in models]
        )
    sampler, outcomes = sampler_for(data, 2)[0], []
    sampler.leader.untyped.share = 1.0
    sampler.leader.listed.fill(np.array([packed(term) for term in terms]), np.linspace(0.1, 1, 5))
    sampler.restart(1, NO_TERMS, [schedule.UNTYPED])
    numbers = {frozenset(tuple(packed(term)) for term in got): at for at, got in enumerate(models)}
    for _ in range(20_000):
        sampler.history.count = 0
        sweep.advance(sampler, NO_TERMS, 1, 12)
        if last_model(sampler) in numbers:  # the posterior is compared among these models
            calls = np.digitize(sampler.leader.state.draws, [16, 48]) @ [27, 9, 3, 1]
            outcomes.append((calls, numbers[last_model(sampler)]))
    calls, chosen = np.transpose(outcomes)
    assert len(outcomes) > 3000
    assert_drawn_from(special.softmax(np.ravel(scores)), calls * len(models) + chosen)
    assert_drawn_from(special.softmax(special.logsumexp(scores, axis=0)), chosen)
