"""Survival, censoring, overdispersed counts, weights and exposures, from the file to the page."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom
from support.builders import planted
from support.commands import cli, csv_of

import gmjmcmc
from gmjmcmc.report.survival import survival_curve

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
ROWS, SHORT = 1200, {"chains": 2, "effort": 0.3}


def markers_and_rule(seed=0):
    frame = pd.DataFrame(planted(seed, ROWS)).drop(columns="Y")
    return frame, (frame["X1"] & frame["X2"]).to_numpy(), np.random.default_rng([seed, 1])


def rules(result):
    return result.select(model="median").query("kind == 'interaction'").set_index("expression")


def test_a_survival_trait_from_the_command_to_curves_and_predictions(tmp_path):
    frame, rule, random = markers_and_rule()
    times, ends = random.exponential(np.exp(-1.5 * rule)), random.uniform(0, 3, ROWS)
    frame.assign(days=np.minimum(times, ends), died=times <= ends).to_csv(
        tmp_path / "a.csv", index=False
    )
    done = cli("fit", tmp_path / "a.csv", "--trait=days", "--event=died", "-o", tmp_path / "a.h5")
    assert (
        "cox (inferred)" in done.stderr
        and f"Observed in {(times <= ends).sum()} rows" in done.stderr
    )
    ((name, found),) = rules(gmjmcmc.load(tmp_path / "a.h5")).iterrows()
    assert name == "X1 & X2" and found["lower"] < 1.5 < found["upper"]
    frame.to_csv(tmp_path / "new.csv", index=False)
    predicted = csv_of("predict", tmp_path / "a.h5", tmp_path / "new.csv").groupby(rule).mean()
    longest, rates = np.minimum(times, ends).max(), np.exp([0, 1.5])
    assert predicted["mean"].tolist() == pytest.approx(-np.expm1(-rates * longest) / rates, rel=0.1)
    assert np.log(predicted["hazard_ratio"]).diff().iloc[1] == pytest.approx(
        found["coefficient"], abs=0.05
    )
    assert (predicted["lower"] < predicted["mean"]).all() and (
        predicted["mean"] < predicted["upper"]
    ).all()
    cli("report", tmp_path / "a.h5", "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert page.count("Survival curves by the genotypes") == 4 and "hazard that ends days" in page
    assert "Rough shares of the variance, on the scale log(hazard of days)" in page


def test_a_survival_curve_by_hand():
    times, shares = survival_curve(np.array([1.0, 2, 2, 3, 5]), np.array([1, 1, 0, 0, 1], bool))
    assert times.tolist() == [0, 1, 2, 3, 5] and shares == pytest.approx([1, 0.8, 0.6, 0.6, 0])


def test_a_cap_passes_for_an_interaction_only_on_a_fixed_scale():
    frame, _, random = markers_and_rule()
    mean = 1.5 * (frame["X1"] + frame["X2"]).to_numpy()
    frame["Y"] = np.minimum(mean + random.standard_normal(ROWS), 2)
    with pytest.warns(gmjmcmc.DataWarning, match="--censor-above=2"):
        assert len(rules(gmjmcmc.fit(frame, "Y", transform="none", **SHORT)))
    assert rules(gmjmcmc.fit(frame, "Y", **SHORT)).empty
    result = gmjmcmc.fit(frame, "Y", censor_above=2, **SHORT)
    assert rules(result).empty and result.settings["family"] == "censored-gaussian"
    assert result.predict(frame)["mean"].to_numpy() == pytest.approx(mean, abs=0.2)


def test_overdispersed_counts_get_a_warning_and_a_family(tmp_path):
    frame, rule, random = markers_and_rule()
    means = np.exp(2.5 + rule)
    frame["Y"] = random.poisson(random.gamma(1.0, means))
    with pytest.warns(gmjmcmc.DataWarning, match="--family negative-binomial"):
        wrong = gmjmcmc.fit(frame, "Y", family="poisson", kinship="none", effort=0.05)
    assert len(wrong.select("leaves", model="median")) > 4
    result = gmjmcmc.fit(frame, "Y", family="negative-binomial", **SHORT)
    assert result.select(model="median")["expression"].tolist() == ["X1 & X2"]
    predicted = result.predict(frame)
    assert predicted["mean"].to_numpy() == pytest.approx(means, rel=0.15)
    assert (frame["Y"] <= predicted["prediction_upper"]).mean() == pytest.approx(0.975, abs=0.012)
    result.report(tmp_path / "page.html")
    assert "the mean of Y is multiplied" in (tmp_path / "page.html").read_text()


def test_the_explained_share_of_counts_is_against_an_empty_model_with_its_own_dispersion():
    frame, rule, random = markers_and_rule()
    counts = random.poisson(random.gamma(8.0, np.exp(2.5 + 1.5 * rule) / 8))

    def log_likelihood(means):
        sizes = np.geomspace(0.1, 100, 500)[:, None]
        return nbinom.logpmf(counts, sizes, sizes / (sizes + means)).sum(axis=1).max()

    by_rule = pd.Series(counts).groupby(rule).transform("mean").to_numpy()
    gain = log_likelihood(by_rule) - log_likelihood(counts.mean())
    result = gmjmcmc.fit(frame, counts, family="negative-binomial", kinship="none", **SHORT)
    shares = result.trait_model["variance"]
    explained = shares["additive"] + shares["interacting"]
    assert explained == pytest.approx(1 - np.exp(-2 * gain / ROWS), abs=0.01)


def test_poisson_counts_get_no_such_warning():
    assert (
        gmjmcmc.fit(planted(family="poisson", effect=0.7), "Y", family="poisson", **SHORT).input[
            "warnings"
        ]
        == []
    )


def test_weights_find_a_rule_that_the_imprecise_rows_would_drown():
    frame, rule, random = markers_and_rule()
    plots = np.where(np.arange(ROWS) % 4, 0.01, 1.0)
    trait = 1.2 * rule + random.standard_normal(ROWS) / plots**0.5
    weighted = gmjmcmc.fit(frame, trait, weights=plots, transform="none", **SHORT)
    assert rules(weighted).index.tolist() == ["X1 & X2"]
    assert rules(gmjmcmc.fit(frame, trait, transform="none", **SHORT)).empty
    slope = np.polyfit(rule, trait, 1, w=plots**0.5)[0]
    assert np.diff(weighted.predict(frame)["mean"].groupby(rule).mean()) == pytest.approx(
        slope, abs=0.03
    )


def test_a_threshold_and_a_label_are_leaves_beside_a_smooth_effect(tmp_path):
    frame, _, random = markers_and_rule()
    age, site = (
        random.uniform(20, 80, ROWS).round(),
        random.choice(["Bergen", "Oslo", "Tromso"], ROWS),
    )
    smooth = ((age - 50) / 12) ** 2 + 2 * (site == "Bergen")
    mean = smooth + 2 * (frame["X1"] & (age > 50)) + 2 * (frame["X2"] & (site == "Oslo"))
    ids, noise = [f"p{row}" for row in range(ROWS)], random.standard_normal(ROWS)
    frame.assign(id=ids).to_csv(genotypes := tmp_path / "g.csv", index=False)
    traits = pd.DataFrame(
        {"id": ids, "age": age, "site": site, "Y": mean + noise, "Z": smooth + frame["X1"] + noise}
    )
    traits.to_csv(tmp_path / "p.csv", index=False)
    options = {"phenotypes": tmp_path / "p.csv", "exposures": ["age", "site"]} | SHORT
    result = gmjmcmc.fit(genotypes, "Y", **options)
    assert set(
        result.select("regions", model="median").query("kind == 'interaction'")["expression"]
    ) == {"X1 & age", "X2 & site"}
    cuts = result.select("leaves", model="median").query("marker == 'age'")["true_genotypes"]
    assert (
        abs(float(cuts.item().removeprefix("above ")) - 50.5) < 3
    )  # the cuts are three years apart
    predicted = result.predict(genotypes, phenotypes=tmp_path / "p.csv")["mean"]
    assert np.abs(predicted - mean).mean() < 0.15
    result.report(tmp_path / "page.html")
    assert "age is above" in (tmp_path / "page.html").read_text()
    assert gmjmcmc.fit(genotypes, "Z", **options).select("regions", model="median")[
        "expression"
    ].tolist() == ["X1"]
    with pytest.raises(gmjmcmc.InputError, match="no exposure 'age'"):
        result.predict(genotypes)


@pytest.mark.parametrize(
    ("change", "words", "message"),
    [
        ({"days": -1}, ["--event=died"], r"row 4, .*-1 does not suit --family cox"),
        ({"died": 2}, ["--event=died"], r"row 4, .*'2' is no value of --event. Recode"),
        ({"plots": -2}, ["--weights=plots"], r"row 4, .*the weight -2 is negative. Give"),
        ({}, ["--event=never"], "has 0 events"),
        ({}, ["--family=cox"], "with --event"),
        ({}, ["--event=died", "--family=poisson"], "need --family cox or gaussian"),
        ({}, ["--event=died", "--weights=plots"], "--weights needs a plain Gaussian"),
        ({}, ["--event=died", "--censor-below=1"], "has no --censor-below"),
        ({}, ["--event=days"], "is no value of --event"),
        ({}, ["--exposures=days"], "both the trait and"),
        ({}, ["--weights=plots", "--search=guided"], "--weights needs --search sampler"),
        ({}, ["--family=negative-binomial", "--search=paper"], "needs --search sampler"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_row(tmp_path, change, words, message):
    each = np.arange(300)
    frame = pd.DataFrame(planted()).assign(
        days=each + 1, died=each % 2, plots=each % 5 + 1, never=0
    )
    frame.loc[2, list(change)] = list(change.values())
    frame.to_csv(tmp_path / "a.csv", index=False)
    done = cli("fit", tmp_path / "a.csv", "--trait=days", *words, "-o", tmp_path / "a.h5", status=2)
    assert re.search(message, done.stderr) and not (tmp_path / "a.h5").exists()
