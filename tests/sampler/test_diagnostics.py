"""The burn-in, the stopping rule and the verdict, and R-hat and the errors beside ArviZ's."""

import copy
import dataclasses

import numpy as np
import pytest
from arviz_stats.base import array_stats
from support.builders import planted

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.logic.tree import Leaf, pack
from gmjmcmc.model.columns import ESTIMATE, SEPARATED, VARIANCE
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.posterior.monte_carlo import precision_of
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.result import posterior_of
from gmjmcmc.search import summary
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import search
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.visits import Visits
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

DRAWS, BURN_IN = 4096, 1024


@pytest.fixture(scope="module")
def engine():
    data = dataset_from(planted(rows=150, effect=0.6), "Y", None, Reading(), Settings())
    return Engine(data, settings_for(data, Settings()))


@pytest.fixture(scope="module")
def record():
    return posterior_of(gmjmcmc.fit(planted(), "Y")).record


def visits_of(engine, is_held):
    """Make up a chain whose models are one leaf or nothing."""
    history = History(1)
    history.count, history.starts[1:] = len(is_held), is_held.cumsum()
    history.terms[:], history.keys[:], history.effects[:] = pack(Leaf(11)), 1, 1.0
    return Visits(history, engine.plan.labeller)


def with_leaves(record, layers):
    chains = copy.deepcopy(record.chains)
    for chain, layer in zip(chains, layers, strict=True):
        chain.layers["leaves"] = layer
    return Posterior(dataclasses.replace(record, chains=chains))


def switching_chains(random, rate):
    return (random.random((4, DRAWS)) < rate).cumsum(axis=1) % 2 == 1


def test_the_first_quarter_is_the_burn_in(engine):
    is_held = np.arange(DRAWS) < BURN_IN + 96
    assert visits_of(engine, is_held).layer("leaves").probability == pytest.approx([96 / 3072])


@pytest.mark.parametrize(("share", "is_wide"), [(0.0, False), (0.01, False), (0.1, True)])
def test_an_effects_interval_follows_the_bulk_of_its_draws(engine, share, is_wide):
    """In some draws the term is collinear with others, and its effect is vague."""
    visits, random = visits_of(engine, np.ones(DRAWS, bool)), np.random.default_rng(0)
    visits.effects[:, ESTIMATE] = random.normal(1, 0.06, visits.count)
    visits.effects[:, VARIANCE] = np.where(random.random(visits.count) < share, 4.0, 0.08**2)
    visits.effects[:, SEPARATED] = 0
    mean, moment = visits.effect_sums("trees")[0, [summary.FIRST_MOMENT, summary.SECOND_MOMENT]]
    expected = (0.06**2 + visits.effects[:, VARIANCE].mean()) ** 0.5 if is_wide else 0.1
    assert (moment - mean**2) ** 0.5 == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("rate", [0.001, 0.02, 0.3])
def test_r_hat_is_that_of_arviz(engine, record, rate):
    chains = switching_chains(np.random.default_rng(0), rate)
    found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
    expected = array_stats.rhat(chains[:, BURN_IN:].astype(float), method="split")
    r_hat = precision_of(found.record.chains, found.pooled, "leaves").r_hat
    assert r_hat == pytest.approx([float(expected)], rel=1e-3)


@pytest.mark.parametrize("rate", [0.02, 0.3])
def test_the_effective_sample_size_is_near_that_of_arviz(engine, record, rate):
    """Ours takes the larger of two estimates of the error, and so is a little lower on average."""
    random, ratios = np.random.default_rng(0), []
    for _ in range(16):
        chains = switching_chains(random, rate)
        found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
        error = precision_of(found.record.chains, found.pooled, "leaves").error[0]
        kept = chains[:, BURN_IN:].astype(float)
        ratios.append(kept.var() / error**2 / array_stats.ess(kept, method="mean"))
    assert 0.7 < np.mean(ratios) < 1.15


def test_r_hat_alone_can_deny_convergence(engine, record):
    """One half of one chain holds a rare leaf far more often, but the error stays small."""
    every, draws = np.arange(DRAWS) % 100, np.arange(DRAWS)
    chains = [every < 4] * 3 + [every < np.where(draws < 2560, 4, 27)]
    found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
    assert Posterior(record).diagnostics.converged and not found.diagnostics.converged
    assert found.diagnostics.monte_carlo_error < 0.03 and found.diagnostics.r_hat > 1.05


def test_the_monte_carlo_error_alone_can_deny_convergence(engine, record):
    """Every half holds the leaf equally often, but switches only once."""
    chains = [(np.arange(DRAWS) - BURN_IN) % 1536 < 768] * 4
    found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
    assert found.diagnostics.r_hat < 1.05 and found.diagnostics.monte_carlo_error > 0.03
    assert not found.diagnostics.converged


def test_a_chain_at_another_log_posterior_alone_denies_convergence(record):
    chains = copy.deepcopy(record.chains)
    chains[0].sampling.score_means[:] -= 3 * np.sqrt(chains[0].sampling.score_variances.max())
    assert not Posterior(dataclasses.replace(record, chains=chains)).diagnostics.converged


def test_chains_that_agree_have_not_converged_if_the_time_limit_stopped_one(record):
    chains = copy.deepcopy(record.chains)
    chains[0].record.limits = "time_limit"
    found = Posterior(dataclasses.replace(record, chains=chains)).diagnostics
    assert found.binding_limits == ["time_limit"] and not found.converged


def test_chains_that_never_move_but_differ_have_the_error_of_their_spread(engine, record):
    chains = np.repeat([[True], [True], [True], [False]], DRAWS, axis=1)
    chains[3, BURN_IN] = True
    found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
    halves = chains[:, BURN_IN:].reshape(8, -1).mean(axis=1)
    error = precision_of(found.record.chains, found.pooled, "leaves").error
    assert error == pytest.approx([halves.std(ddof=1) / np.sqrt(8)], rel=1e-3)


def test_four_short_chains_are_not_judged_as_one(engine, record):
    chains = np.repeat([[True], [True], [False], [False]], DRAWS, axis=1) ^ (
        np.arange(DRAWS) % 9 < 1
    )
    found = with_leaves(record, [visits_of(engine, got).layer("leaves") for got in chains])
    assert precision_of(found.record.chains, found.pooled, "leaves", 0.25).r_hat > 1.5


def test_short_chains_are_judged_as_the_long_ones_that_they_add_up_to(engine, record):
    chains = np.vstack([switching_chains(np.random.default_rng(seed), 0.002) for seed in range(4)])
    short = dataclasses.replace(record, chains=list(map(copy.deepcopy, record.chains * 4)))

    def verdict(length):
        settings = dataclasses.replace(record.settings, chain_length=length)
        layers = [visits_of(engine, got).layer("leaves") for got in chains]
        return with_leaves(dataclasses.replace(short, settings=settings), layers)

    found = verdict(0.25)
    halves = chains[:, BURN_IN:].reshape(4, 4, 2, -1).transpose(0, 2, 1, 3).reshape(4, -1)
    expected = float(array_stats.rhat(halves.astype(float), method="split"))
    r_hat = precision_of(found.record.chains, found.pooled, "leaves", 0.25).r_hat
    assert r_hat == pytest.approx([expected], rel=1e-3) and expected < 1.05
    assert verdict(1.0).diagnostics.r_hat > 1.05
    chains[:] = np.arange(DRAWS) % 100 < 1
    chains[5] = np.arange(DRAWS) % 100 > 0  # one chain of sixteen is in another mode
    assert not verdict(0.25).diagnostics.converged


def test_a_chain_runs_until_its_error_meets_the_target(engine, monkeypatch):
    usual = engine.run_chain(0)
    monkeypatch.setattr(search, "_TARGET_ERROR", target := usual.record.unsettled / 2)
    longer = engine.run_chain(0)
    assert longer.record.unsettled <= target and not longer.record.limits
    assert longer.sampling.sweeps[0] > usual.sampling.sweeps[0]


def test_a_chain_gives_up_on_a_target_that_is_out_of_reach(engine, monkeypatch):
    monkeypatch.setattr(search, "_TARGET_ERROR", 1e-5)
    monkeypatch.setattr(search, "_LATE_ERROR", 1e-5)
    chain = engine.run_chain(0)
    assert chain.record.limits == "effort" and chain.sampling.sweeps[0] < 5000
