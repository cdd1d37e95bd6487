"""Shares of the variance, effects and the scan, against plain least squares."""

import numpy as np
import pytest
from scipy import stats
from support.mapped import MAIN, RULE, fitted_lines, lines

import gmjmcmc
from gmjmcmc.result import posterior_of


def least_squares(trait, *columns):
    """Give R squared, and the first column's coefficient."""
    slopes, squares = np.linalg.lstsq(np.column_stack([*columns, np.ones(len(trait))]), trait)[:2]
    return 1 - squares[0] / (len(trait) * trait.var()), slopes[0]


def test_each_kind_of_finding_has_the_share_and_effect_of_dropping_it():
    (calls, trait), result = lines(0), fitted_lines()
    first, second, main = calls[:, [*RULE, MAIN]].T
    whole, of_rule = least_squares(trait, first * second, main)
    regions, rules = (got.set_index("expression") for got in (result.regions, result.rules))
    expected = [
        (rules.loc["m5 & m17"], [main], of_rule),
        (regions.loc["m29"], [first * second], least_squares(trait, main, first * second)[1]),
        (regions.loc["m5"], [second, main], least_squares(trait, first, second, main)[1]),
        (
            regions.loc["m5 & m17"],
            [first, second, main],
            least_squares(trait, first * second, first, second, main)[1],
        ),
    ]
    for row, others, effect in expected:
        share = whole - least_squares(trait, *others)[0]
        assert row["variance_explained"] == pytest.approx(share, abs=0.015)
        assert row["variance_lower"] < share < row["variance_upper"] < share + 0.1
        assert row["effect"] == pytest.approx(effect, abs=0.08)
        assert row["effect_lower"] < effect < row["effect_upper"] < effect + 0.5
    assert regions["effect_of"]["m29"] == "GG vs AA"
    assert result.regions["variance_explained"].between(0, 1).all()


@pytest.mark.parametrize("shape", ["skewed", "binary"])
def test_an_additive_effect_is_for_each_allele_and_in_the_traits_own_units(shape):
    random = np.random.default_rng(0)
    copies = random.binomial(2, 0.4, (1500, 3))
    noise = random.standard_normal(1500) if shape == "skewed" else random.logistic(size=1500)
    latent = copies[:, 0] - 1 + noise
    trait = np.exp(latent / 2) if shape == "skewed" else 1.0 * (latent > 0)
    row = gmjmcmc.fit(copies, trait, chains=1, effort=0.1).regions.iloc[0]
    assert row["effect_of"] == "0 to 1 to 2"
    assert row["effect"] == pytest.approx(least_squares(trait, copies[:, 0])[1], rel=0.03)
    assert row["variance_lower"] < 0.48 / (0.48 + noise.var()) < row["variance_upper"]


def test_the_scan_has_each_markers_lod():
    (calls, trait), record = lines(0), posterior_of(fitted_lines()).record
    columns = [calls[:, int(name[1:])] for name in record.leaves.marker]
    lods = [-200 * np.log10(1 - stats.pearsonr(got, trait).statistic ** 2) for got in columns]
    assert record.training.scan == pytest.approx(lods, abs=1e-3)
