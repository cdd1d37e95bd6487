"""The scan of pairs that the chains share."""

import numpy as np
import pandas as pd
import pytest
from support.builders import observations

import gmjmcmc
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.search.sampler import pairs
from gmjmcmc.settings.fitting import Settings


def test_each_anchor_gets_the_partner_that_plain_numpy_finds():
    random = np.random.default_rng(0)
    leaves = random.random((45, 150)) < random.uniform(0.1, 0.9, (45, 1))
    data = observations(leaves.T, random.standard_normal(150))
    scan = pairs.PairScan.of(data, data.response, np.arange(45), 0, Settings(min_support=5))
    levels = 2.0 ** np.arange(3) @ unpack_rows(scan.digits[1:], 150)
    assert np.corrcoef(levels, data.response)[0, 1] > 0.95
    levels = (levels - levels.mean()) / levels.std()

    def explained(cells, least):
        return sum(levels[cell].sum() ** 2 / cell.sum() for cell in cells if cell.sum() >= least)

    def gain(one, other):
        alone = max(explained([got, ~got], 1) for got in (one, other))
        return explained([one & other, one & ~other, ~one & other, ~one & ~other], 5) - alone

    gains = np.array([[gain(one, other) for other in leaves] for one in leaves])
    values, partners = scan.best_splits(data.bits, data.bits.words(range(45))).T
    assert values == pytest.approx(gains.max(axis=1), abs=1e-4)
    assert (partners == gains.argmax(axis=1)).all()


def test_an_xor_pair_is_found_when_all_pairs_are_asked_for_and_the_share_is_said(monkeypatch):
    monkeypatch.setattr(pairs, "_BUDGET", 1)
    random = np.random.default_rng(0)
    markers = random.integers(2, size=(600, 3000))
    trait = (markers[:, 1234] ^ markers[:, 2345]) + random.standard_normal(600)
    some, every = (
        gmjmcmc.fit(markers, trait, pairs=got, chains=2, effort=0.2) for got in (None, "all")
    )
    assert "X1235 & X2346" in every.select("regions", min_probability=0.9)["expression"].tolist()
    assert every.trait_model["pairs_scanned"] == 1 and "--pairs" not in str(every.diagnostics)
    assert some.trait_model["pairs_scanned"] == pytest.approx(1 - (1 - 64 / 3000) ** 2)
    assert "covered 4.2% of all pairs" in some.diagnostics["messages"][-1]


def test_an_exposure_meets_every_marker_however_short_the_scan(monkeypatch):
    """The marker acts in opposite directions in the two diets, so it has no marginal effect."""
    monkeypatch.setattr(pairs, "_BUDGET", 1)
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(2, size=(600, 3000))).add_prefix("m")
    is_rich = random.random(600) < 0.5
    trait = (frame["m1234"] ^ is_rich) + random.standard_normal(600)
    frame = frame.assign(Y=trait, diet=np.where(is_rich, "rich", "plain"))
    result = gmjmcmc.fit(frame, "Y", exposures=["diet"], chains=2, effort=0.2)
    assert result.trait_model["pairs_scanned"] < 0.05
    assert "m1234 & diet" in result.select("regions", min_probability=0.9)["expression"].tolist()
