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
from gmjmcmc.model.terms import variants
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import screen, sweep
from gmjmcmc.search.sampler.moves.exchange import Exchanges

ROWS, NO_TERMS = 50, np.zeros((0, 8), np.int64)
PAIR = Node(True, (Leaf(0), Leaf(4)))
PLAIN = {"kinship": "none", "transform": "none", "min_support": 1}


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
    return dataclasses.replace(data, additive=AdditiveTable(pairs, 0 * pairs, pairs[:, 0])), leaves


def packed(term):
    return [(term + 1) << 9 | 1] + [0] * 7 if isinstance(term, int) else pack(term)


def sampler_for(data, most, **options):
    plan = Engine(data, resolved(data, search="sampler", **PLAIN | options)).plan
    plan.space.max_terms = plan.space.max_trees = most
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


@functools.cache
def enumerated(family, max_leaves, most, glm=twin.glm, exposures=0):
    data, leaves = small_data(family)
    data.exposure_leaves = exposures
    fixed = np.ones((ROWS, 1))
    evidence = glm(family, data.response, fixed) if family != "gaussian" else None
    evidence = evidence or twin.Gaussian(data.response, np.eye(ROWS), fixed)
    terms = [got for got in [0, 1, *twin.all_trees(5, max_leaves)] if twin.has_mass(got, leaves)]
    models = twin.models_of(terms, most)
    scores = np.array([twin.log_posterior(got, leaves, 2, evidence, exposures) for got in models])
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
            for move in ("REGROW", "PAIR", "SHIFT", "SWITCH", "MERGE", "BUD")
        ),
        *(
            (move, "gaussian", 3, 2, 2)
            for move in ("REGROW", "PAIR", "SHIFT", "MERGE", "BUD", "EXCHANGE")
        ),
        ("RECALL", "gaussian", 2, 3, 48),
        ("RECALL", "gaussian", 3, 2, 48),
        ("REGROW", "binomial", 2, 2, 3),
        ("PAIR", "poisson", 2, 2, 3),
    ],
)
def test_a_move_of_the_terms(monkeypatch, move, family, max_leaves, most, window):
    monkeypatch.setattr(screen, "_WINDOW", window)
    method = variants.SQUARES if family == "gaussian" else variants.CELLS
    check_move(move, *enumerated(family, max_leaves, most), max_leaves, most, method, 1e-3)


def check_move(move, data, models, scores, max_leaves, most, method, tolerance):
    sampler, plan = sampler_for(data, most, max_leaves=max_leaves)
    sampler.restart(1, NO_TERMS, Exchanges([]))
    empty = sampler.leader.state.score
    assert plan.space.method == method
    sampler.moves, chances = getattr(sweep, move), special.softmax(scores)
    numbers = {model: number for number, model in enumerate(models)}
    exchanges = Exchanges([models[number] for number in np.argsort(-scores)[:12]])
    random = np.random.default_rng(1)
    listed = np.array(sorted({term for model in models for term in model}))
    listed = listed[random.random(len(listed)) < 0.8]
    sampler.listed.fill(listed, random.exponential(size=len(listed)) ** 2 / len(listed))
    starts, ends = random.choice(len(models), 30_000 if move == "BUD" else 12_000, p=chances), []
    for start in starts:
        terms = np.array(sorted(models[start]), np.int64).reshape(-1, 8)
        sampler.restart(int(random.integers(2**62)), terms, exchanges)
        sweep.advance(sampler, NO_TERMS, 1, 5)
        ends.append(numbers[last_model(sampler)])
        assert abs(sampler.leader.state.score - empty - scores[ends[-1]]) < tolerance
    assert (starts != ends).sum() > 1000
    assert_drawn_from(chances, np.array(ends))
    sizes = np.array([sum(np.count_nonzero(term) for term in model) for model in models])
    changes = sizes[ends] - sizes[starts]
    assert abs(changes.sum()) <= 4 * np.sqrt((changes**2).sum())


@pytest.mark.parametrize(("move", "family"), [("REGROW", "binomial"), ("RECALL", "poisson")])
def test_delayed_acceptance_of_fits_on_the_rows(monkeypatch, move, family):
    monkeypatch.setattr(variants, "_FEW_TERMS", -1)
    check_move(move, *enumerated(family, 2, 2, twin.ridged_glm), 2, 2, variants.ROWS, 0.01)


@pytest.mark.parametrize("move", ["REGROW", "PAIR", "SHIFT"])
def test_a_move_where_trees_with_an_exposure_have_their_own_prior(monkeypatch, move):
    monkeypatch.setattr(screen, "_WINDOW", 3)
    check_move(move, *enumerated("gaussian", 2, 2, exposures=2), 2, 2, variants.SQUARES, 1e-3)


def test_the_move_between_spellings_of_a_pair():
    data, leaves = small_data()
    trees = [
        Node(is_and, (Leaf(0), Leaf(4, sign))) for is_and in (True, False) for sign in (True, False)
    ]
    models, evidence = (
        list(itertools.combinations(trees, 2)),
        twin.Gaussian(data.response, np.eye(ROWS), np.ones((ROWS, 1))),
    )
    scores = np.array([twin.log_posterior(model, leaves, 2, evidence) for model in models])
    sampler = sampler_for(data, 3)[0]
    sampler.moves = sweep.RESPELL
    sampler.restart(1, np.array([packed(term) for term in models[0]]), Exchanges([]))
    sweep.advance(sampler, NO_TERMS, 4096, 10)
    outcomes = np.abs(sampler.history.scores[:, None] - scores + evidence.baseline).argmin(axis=1)
    assert len(set(outcomes)) >= 3
    assert_drawn_from(special.softmax(scores), outcomes)


def test_the_moves_of_the_scale_and_the_background():
    data, leaves = small_data()
    data.covariates = np.random.default_rng(0).standard_normal((ROWS, 1))
    sampler, plan = sampler_for(data, 3, kinship="markers", transform="auto")
    fixed = np.column_stack([np.ones(ROWS), data.covariates])
    spectrum = plan.variant.model.spectrum
    kinship = spectrum.vectors.T * spectrum.values @ spectrum.vectors
    assert np.abs(kinship - twin.kinship(leaves.T, [[0, 1], [2, 3], [4]], fixed)).max() < 1e-5
    model, scores = (1, PAIR), []
    share_priors = np.append(1, np.diff(SHARES) / SHARES[-1])
    centre = np.exp(np.log(data.response).mean())
    for share, share_prior in zip(SHARES, share_priors, strict=True):
        for place, power in enumerate(scale.power for scale in plan.parts.scales):
            response = special.boxcox(data.response, power) / centre ** (power - 1)
            evidence = twin.Gaussian(response, np.eye(ROWS) + share / (1 - share) * kinship, fixed)
            prior = share_prior * (0.1 if place else 1)
            scores.append(twin.log_posterior(model, leaves, 2, evidence) + np.log(prior))
    sampler.moves = sweep.SETTING
    sampler.restart(1, np.array([packed(term) for term in model]), Exchanges([]))
    sweep.advance(sampler, NO_TERMS, 4096, 60)
    outcomes = sampler.history.shares * len(plan.parts.scales) + sampler.history.scales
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
    fixed, model, scores = np.ones((ROWS, 1)), (0, PAIR), []
    evidence = twin.glm(family, data.response, fixed) if family != "gaussian" else None
    evidence = evidence or twin.Gaussian(data.response, np.eye(ROWS), fixed)
    for copies in map(np.array, itertools.product(range(3), repeat=3)):
        leaves[rows, :2] = copies[:, None] > np.arange(2)
        prior = np.log([0.25, 0.5, 0.25])[copies].sum()
        scores.append(twin.log_posterior(model, leaves, 2, evidence) + prior)
    sampler, outcomes = sampler_for(data, 3)[0], []
    sampler.moves = sweep.CALLS
    sampler.restart(1, np.array([packed(term) for term in model]), Exchanges([]))
    for _ in range(8000):
        sampler.history.count = 0
        sweep.advance(sampler, NO_TERMS, 1, 12)
        outcomes.append(np.digitize(sampler.leader.state.draws, [16, 48]) @ [9, 3, 1])
    prior = functools.reduce(np.kron, [np.array([0.25, 0.5, 0.25])] * 3)
    assert np.abs(special.softmax(scores) - prior).sum() > 0.2
    assert_drawn_from(special.softmax(scores), np.array(outcomes))
