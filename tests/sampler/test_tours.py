"""Chains pass between peaks that share no tree, and so are joined by no single edit."""

import numpy as np
import pytest
from support.builders import observations, resolved

from gmjmcmc.logic.tree import Leaf, Node, pack
from gmjmcmc.search.base import Watcher
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import search, sweep, tour
from gmjmcmc.search.sampler.adaptation import Hints, renew_proposals
from gmjmcmc.search.sampler.history import Models

ROWS, NO_TERMS = 2000, np.zeros((0, 8), np.int64)
TWINS = np.array(
    [pack(Node(True, tuple(map(Leaf, range(first, first + 4))))) for first in (0, 4)], np.int64
)


@pytest.fixture(scope="module")
def plan():
    """Two ANDs of four leaves are true in the same rows, so each has half of the probability."""
    random = np.random.default_rng(8)
    is_true = random.random(ROWS) < 0.3
    patterns = np.where(is_true, 15, random.integers(15, size=(2, ROWS)))
    twins = (patterns.T[:, :, None] >> np.arange(4) & 1).reshape(ROWS, 8) == 1
    leaves = np.column_stack([twins, random.random((ROWS, 12)) < 0.5])
    data = observations(leaves, is_true + random.normal(size=ROWS), "gaussian")
    settings = resolved(data, search="sampler", kinship="none", transform="none", max_leaves=4)
    return Engine(data, settings).plan


def shares_of_twins(models):
    return [np.mean([(model == twin).all(axis=1).any() for model in models]) for twin in TWINS]


@pytest.mark.parametrize(("peaks", "share"), [([], 0.0), ([TWINS[1:]], 0.5)])
def test_a_chain_reaches_the_other_peak_only_after_a_tour(plan, peaks, share):
    sampler, hints = sweep.Sampler(plan), Hints.none()
    renew_proposals(sampler.leader, plan, hints)
    sampler.restart(1, TWINS[:1])
    sweep.advance(sampler, NO_TERMS, 64, 1)
    tour.tour(sampler, plan, hints, peaks, 1.0, lambda: False)
    assert sampler.history.count == 64
    renew_proposals(sampler.leader, plan, hints)
    sweep.advance(sampler, NO_TERMS, 1000, 2)
    found = shares_of_twins(sampler.history.spread(1000, 64))
    assert found == pytest.approx([1 - share, share], abs=0.1)


def test_a_close_look_from_one_peak_sees_the_other(plan):
    mains = np.array([pack(Leaf(leaf)) for leaf in range(4, 8)], np.int64)
    scout = tour.close_scout(plan, Models.of([TWINS[:1], mains]))
    scout.roam(0, 1e9, lambda: False)
    assert min(shares_of_twins(scout.sightings().peaks)) > 0


def test_draws_without_an_interaction_get_no_close_look(plan):
    assert tour.close_scout(plan, Models.of([np.array([pack(Leaf(0))], np.int64)])) is None


@pytest.mark.parametrize("index", range(3))
def test_each_chain_gives_each_twin_half(plan, index):
    chain = search.SamplerSearch(plan)
    chain.run(index, np.inf)
    history = chain.sampler.history
    found = shares_of_twins(history.spread(1000, history.count // 4))
    assert found == pytest.approx([0.5, 0.5], abs=0.12)


def test_a_close_look_that_has_no_time_still_gives_a_peak(plan):
    scout = tour.close_scout(plan, Models.of([TWINS[:1]]))
    scout.roam(0, 1e9, lambda: True)
    assert len(scout.sightings().peaks[0]) > 0


def test_a_tour_that_is_cut_short_is_not_saved(plan, monkeypatch):
    chain, saved = search.SamplerSearch(plan), []
    monkeypatch.setattr(search, "close_scout", lambda *_: chain.cancel())
    monkeypatch.setattr(Watcher, "offer_state", lambda *_: saved.append(chain.sweeps))
    chain.run(0, np.inf)
    assert chain.sweeps == chain.tour_sweep > saved[-1]
