"""The test of findings in a second sample. The workflow checks that its p-values are uniform."""

import dataclasses
import json

import numpy as np
import pytest
from scipy import stats
from support.builders import observations, planted
from support.commands import cli, csv_of
from support.mapped import EACH, MAIN, RULE, fitted_lines, lines, write_lines

import gmjmcmc
from gmjmcmc import DataWarning, InputError
from gmjmcmc.model.pilot.normal import NormalModel
from gmjmcmc.posterior import score_test
from gmjmcmc.posterior.score_test import NewSample
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.simulate.replication import POPULATIONS
from gmjmcmc.simulate.shapes import SHAPES, standardised
from gmjmcmc.study.null_replication import plain_p_value

# The lines have only 36 linked markers.
pytestmark = pytest.mark.filterwarnings("ignore:.*shares too few markers")


@pytest.fixture
def replicated(tmp_path):
    def table(calls, trait, **layout):
        path = write_lines(tmp_path / "new.bed", calls, trait, **layout)
        return fitted_lines().replicate(path).set_index(["kind", "expression"])

    return table


def test_an_interaction_is_tested_beyond_the_main_effects(replicated):
    calls, trait = lines(1, rule_effect=0.4)
    trait += calls[:, RULE].sum(axis=1)
    first, second, main = calls[:, [*RULE, MAIN]].T
    design = np.column_stack([first * second, first, second, main, np.ones(400)])
    slopes, squares = np.linalg.lstsq(design, trait)[:2]
    error = np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * squares[0] / 395)
    table = replicated(calls, trait)
    row = table.loc["interaction", "m5 & m17"]
    assert stats.norm.isf(row["p_value"] / 2) == pytest.approx(abs(slopes[0]) / error, abs=0.2)
    assert row["effect"] == pytest.approx(slopes[0], abs=0.03)
    assert row["effect_upper"] - row["effect"] == pytest.approx(1.96 * error, rel=0.1)
    assert table["p_value"]["rule", "m5 & m17"] == pytest.approx(row["p_value"])


def test_the_direction_follows_the_alleles_and_not_their_order(replicated):
    calls, trait = lines(1, main_effect=-1.5)
    for table in replicated(calls, trait), replicated(1 - calls, trait, alleles="AG"):
        main = table.loc["region", "m29"]
        assert main["p_value"] < 1e-10 and not (main["same_direction"] or main["replicated"])
        assert table["replicated"]["interaction", "m5 & m17"]


@pytest.mark.parametrize(
    ("layout", "stand_in", "has_direction"),
    [
        ({"kept": np.arange(3 * EACH) != MAIN}, "m(28|30) for m29", True),
        ({"prefix": "rs"}, "rs29 for m29", True),
        ({"prefix": "rs", "shift": 4}, "rs29 for m29", True),
        ({"prefix": "rs", "shift": 500}, "rs29 for m29", False),
        ({"prefix": "rs", "alleles": "CT"}, "rs29 for m29", False),
    ],
)
def test_a_near_marker_stands_in_and_is_named(replicated, layout, stand_in, has_direction):
    table = replicated(*lines(1), **layout)
    row = table.loc["region", "m29"]
    assert table["stand_ins"].str.fullmatch(stand_in)["region", "m29"] and row["p_value"] < 1e-6
    assert row["same_direction"] is (has_direction or None)
    assert ("no direction" in row["note"]) != has_direction


def test_a_finding_without_any_near_marker_has_no_p_value(replicated):
    table = replicated(*lines(1), kept=slice(2 * EACH))
    assert table.index[table["p_value"].isna()].tolist() == [("region", "m29")]
    assert table["note"]["region", "m29"] == "no marker at or near m29"
    with pytest.raises(InputError, match="has no marker at or near"):
        replicated(*lines(1), prefix="rs", shift=10**7)


def test_the_individuals_of_the_fit_give_no_p_value(replicated):
    old, new = lines(0), lines(1)
    with pytest.warns(DataWarning, match="100 of its 500 individuals were in the fit"):
        mixed = replicated(*(np.concatenate([a[:100], b]) for a, b in zip(old, new, strict=True)))
    assert mixed["p_value"].tolist() == pytest.approx(replicated(*new)["p_value"].tolist(), abs=0)
    with pytest.warns(DataWarning, match="were in the fit|at least 20 new"):
        assert replicated(*old)["p_value"].isna().all()


def test_a_skewed_trait_does_not_replicate_an_interaction_by_its_shape():
    population = POPULATIONS["skewed"]
    result = gmjmcmc.fit(population.sample([0], 3.0), "Y", chains=1, effort=0.05)
    samples = [dataclasses.replace(population, rows=1500).sample([got]) for got in (1, 2, 3)]
    tests = [result.replicate(got).query("expression == 'X1 & X2'") for got in samples]
    ours, plain = [got["p_value"].item() for got in tests], list(map(plain_p_value, samples))
    assert stats.combine_pvalues(plain).pvalue < 1e-4 < 0.01 < stats.combine_pvalues(ours).pvalue


@pytest.mark.parametrize("shape", ["counts", "score"])
def test_whole_numbers_are_tested_as_counts_only_if_they_are(shape):
    calls, _ = lines(1)
    trait = SHAPES[shape](standardised(calls[:, RULE].sum(axis=1)), np.random.default_rng(0))
    data, settings = observations(calls, trait - trait.min()), Settings(kinship="none")
    sample = NewSample(data, settings.resolved("gaussian", 400, 3 * EACH, 0), {})
    assert sample.data.family == {"counts": "negative-binomial", "score": "gaussian"}[shape]


def test_a_missing_call_at_a_findings_marker_leaves_its_test_much_as_it_is():
    random = np.random.default_rng(0)
    old, new = random.binomial(2, 0.4, (2, 500, 60)).astype(float)
    old_trait, new_trait = np.array([old, new])[:, :, 3] + random.standard_normal((2, 500))
    result = gmjmcmc.fit(old, old_trait, chains=2, effort=0.2, transform="none")
    whole = result.replicate(new, new_trait).iloc[0]
    new[:5, 3] = np.nan
    gaps = result.replicate(new, new_trait).iloc[0]
    assert gaps["p_value"] < 1e-10 and gaps["effect"] == pytest.approx(whole["effect"], abs=0.03)


def test_arrays_and_the_trees_of_another_search():
    old, new = (np.column_stack(list(planted(seed).values())) for seed in (0, 1))
    result = gmjmcmc.fit(old[:, 1:], old[:, 0], search="guided", chains=2, effort=0.1)
    table = result.replicate(new[:, 1:], new[:, 0])
    assert table["replicated"].all() and "X1 & ~X2" in set(table["expression"])


def test_an_interaction_with_an_exposure():
    def sample(seed):
        data, age = planted(seed, effect=0), np.random.default_rng([seed, 1]).uniform(20, 80, 300)
        return data | {"age": age.round(), "Y": data["Y"] + 3 * data["X1"] * (age > 50)}

    table = gmjmcmc.fit(sample(0), "Y", exposures="age", chains=1, effort=0.05).replicate(sample(1))
    row = table.set_index("expression").loc["X1 & age"]
    assert row["replicated"] and row["effect"] == pytest.approx(row["effect_in_fit"], abs=0.8)


def test_the_command(tmp_path):
    fitted_lines().save(result := tmp_path / "a.h5")
    words = "replicate", result, write_lines(tmp_path / "new.bed", *lines(1), prefix="rs")
    table, shown = csv_of(*words), cli(*words).stdout
    assert list(table)[:4] == ["expression", "kind", "probability", "p_value"]
    assert set(table["kind"]) == {"rule", "region", "interaction"}
    assert "1 of 1 interaction replicated" in shown and "rs5 for m5" in shown
    assert json.loads(cli(*words, "--format=json").stdout)[0]["replicated"] is True
    assert "no column 'height'" in cli(*words, "--trait=height", status=2).stderr


def test_a_slope_on_an_exposure_is_tested_on_the_exposure_itself():
    def sample(seed):
        random = np.random.default_rng(seed)
        copies, age = random.binomial(2, 0.5, (5, 800)), random.normal(50, 10, 800)
        trait = 0.05 * (copies[0] - 1) * (age - 50) + random.standard_normal(800)
        return {f"X{at + 1}": got for at, got in enumerate(copies)} | {"age": age, "Y": trait}

    result = gmjmcmc.fit(sample(0), "Y", exposures="age", chains=1, effort=0.1, transform="none")
    table = result.replicate(sample(1)).set_index("expression")
    assert "age" not in table.index and table["p_value"]["X1 & age"] < 1e-10
    for column in "effect", "effect_in_fit":  # each allele, and two standard deviations
        assert abs(table[column]["X1 & age"]) == pytest.approx(0.05 * 20, abs=0.25)


def test_a_rare_genotype_without_a_case_is_no_evidence():
    column, cases = 1.0 * (np.arange(2000) < 20), 1.0 * (np.arange(2000) >= 1900)
    model = NormalModel.plain(np.empty((2000, 0)), np.ones(2000))
    table = [[0, 20], [100, 1880]]
    expected = stats.chi2_contingency(table, correction=False).statistic ** 0.5
    assert score_test._regression(model, cases, column, []).z == pytest.approx(-expected, rel=0.01)


def test_a_noisy_rare_genotype_has_the_error_of_its_own_rows():
    column = 1.0 * (np.arange(2000) < 100)
    trait = np.random.default_rng(0).standard_normal(2000) * (1 + 3 * column)
    model = NormalModel.plain(np.empty((2000, 0)), np.ones(2000))
    welch = np.hypot(stats.sem(trait[:100]), stats.sem(trait[100:]))
    assert score_test._regression(model, trait, column, []).error == pytest.approx(welch, rel=0.02)


def test_an_inflation_among_relatives_is_divided_out_of_interactions_alone(monkeypatch, replicated):
    calls, trait = lines(1, rule_effect=0.4)
    plain, learn = replicated(calls, trait)["p_value"], NewSample.__init__

    def among_relatives(sample, *arguments):
        learn(sample, *arguments)
        sample.inflation = 4.0

    monkeypatch.setattr(NewSample, "__init__", among_relatives)
    ratios = stats.chi2.isf(plain, 1) / stats.chi2.isf(replicated(calls, trait)["p_value"], 1)
    is_region = plain.index.get_level_values("kind") == "region"
    assert ratios == pytest.approx(np.where(is_region, 1, 4)) and not is_region.all()


def test_new_measurements_of_replicated_lines_are_recognised(tmp_path):
    calls, trait = lines(0, rows=150)
    calls, noise = np.vstack([calls, calls]), np.random.default_rng(5).standard_normal((2, 300))
    old, new = (
        write_lines(tmp_path / f"{at}.bed", calls, np.tile(trait, 2) + noise[at]) for at in (0, 1)
    )
    result = gmjmcmc.fit(old, "phenotype", chains=1, effort=0.05)
    with pytest.warns(DataWarning, match="were in the fit|too few markers|at least 20 new"):
        result.replicate(new)
