"""Rules over regions, and the verdict on each row."""

import copy
import dataclasses

import pytest
from support.builders import planted
from support.dense_map import dense_cross
from support.families_of_sibs import SHORT

import gmjmcmc
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.result import posterior_of
from gmjmcmc.search.sampler import search

LOCI = 20, 60, 100


def test_a_rule_of_three_loci_is_one_row_although_no_tree_is_probable(tmp_path):
    sample = dense_cross("inbred", 500, 41, 0.2)
    first, second, third = (sample.genotypes[:, locus] > 0 for locus in LOCI)
    sample.response += 1.5 * ((first & ~second) | third)
    sample.write(tmp_path / "cross.csv")
    result = gmjmcmc.fit(tmp_path / "cross.csv", "Y", transform="none", **SHORT)
    (rule,) = result.select("rules", min_probability=0.2).itertuples()
    assert rule.probability > 0.9 and result.trees["probability"].max() < 0.5
    assert sorted(rule.chromosome.split(" & ")) == ["1", "2", "3"]
    assert {"&", "|"} <= set(rule.expression)
    assert min(abs(rule.lower), abs(rule.upper)) < 1.5 < max(abs(rule.lower), abs(rule.upper))
    named = [got.split(", ") for got in rule.credible_set.split(" & ")]
    assert all(sum(f"X{locus + 1}" in got for got in named) == 1 for locus in LOCI)


def test_the_spellings_of_one_function_are_one_rule():
    """The four combinations have the means 0, 0, 1 and 3, which three pairs of terms can give."""
    data = planted(rows=1000, effect=0)
    data["Y"] += data["X1"] + 2 * (data["X1"] & data["X2"])
    result = gmjmcmc.fit(data, "Y", transform="none", **SHORT)
    assert result.rules["expression"][0] == "X1 & X2" and result.rules["probability"][0] > 0.95
    assert result.rules["coefficient"][0] == pytest.approx(2, abs=0.3)
    trees = result.trees.set_index("expression")["probability"]
    assert trees["X1 & ~X2"] > 0.1 and trees["X1 & X2"] < result.rules["probability"][0] - 0.05


def test_a_row_on_which_one_chain_differs_is_open_and_the_others_stay_settled():
    record = posterior_of(gmjmcmc.fit(planted(), "Y")).record
    chains = copy.deepcopy(record.chains)
    layer = chains[0].layers["regions"]
    row = (packed_columns(layer.items[:, :2]) == [2, -1]).all(axis=1)
    layer.probability[row] = layer.first_half[row] = 0.2
    before, after = Posterior(record), Posterior(dataclasses.replace(record, chains=chains))
    assert before.diagnostics.converged and before.tables["regions"]["settled"].all()
    regions = after.tables["regions"]
    assert regions["expression"][~regions["settled"]].tolist() == ["X3"]
    assert not after.diagnostics.converged and "Still open: X3." in after.diagnostics.messages


@pytest.mark.parametrize(("error", "sweeps"), [(0.9, 300), (0.18, 2000)])
def test_a_chain_gives_up_early_only_if_its_budget_would_not_help(monkeypatch, error, sweeps):
    """At this effort, the target is an error of 0.16, and the budget 2,000 sweeps."""
    monkeypatch.setattr(search.Visits, "largest_errors", lambda _: (error, error))
    monkeypatch.setattr(search, "_MOST_SWEEPS", 20_000)
    monkeypatch.setattr(search, "_LEAST_WORK", 0)
    (chain,) = posterior_of(gmjmcmc.fit(planted(), "Y", chains=1, effort=0.1)).record.chains
    assert sweeps <= chain.sampling.sweeps[0] < 1.5 * sweeps and chain.record.limits == "effort"
