"""The latent values and the learnt shape, against numerical integration, and what they cure."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import sampler_twin as twin
from support.builders import observations, resolved
from support.commands import cli, csv_of

import gmjmcmc
from gmjmcmc.logic.tree import Leaf, pack
from gmjmcmc.model.background import choice
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.shape.bending import SLOPE_STEP
from gmjmcmc.model.terms.space import SHARE
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import schedule, sweep

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
SHORT, NO_TERMS = {"chains": 2, "effort": 0.3}, np.zeros((0, 8), np.int64)


def draws_of(data, moves, terms, read, **options):
    plan = Engine(data, resolved(data, search="sampler", min_support=1, **options)).plan
    sampler, found = sweep.Sampler(plan), []
    sampler.restart(1, terms, moves)
    for _ in range(12_000):
        sampler.history.count = sampler.leader.history.count = 0
        sweep.advance(sampler, NO_TERMS, 1, 10)
        found.append(read(sampler))
    return np.array(found), sampler


def test_a_score_has_the_posterior_of_an_ordinal_probit():
    """One marker and four classes. The noise is 1, and so is the size of the effect."""
    counts = np.array([[15, 3, 9, 3], [6, 2, 11, 11]])
    marker, score = np.divmod(np.repeat(np.arange(8), counts.ravel()), 4)
    totals = counts.sum(axis=0)
    levels = np.array([0, 7, 8, 9])
    widths = np.diff(levels[:-1] + np.diff(levels) * totals[:-1] / (totals[:-1] + totals[1:]))
    steps = SLOPE_STEP * np.tan(np.pi * (np.linspace(0, 1, 402)[1:-1] - 0.5))
    first, effect, log_gap, step = np.meshgrid(
        np.linspace(-5, 0.8, 30), np.linspace(-1, 2, 13), np.linspace(-3, 2, 41),
        steps[np.abs(steps) < 6], indexing="ij", sparse=True,
    )  # fmt: skip
    slopes = log_gap - np.log(widths[0]), log_gap - np.log(widths[0]) + step
    second = first + np.exp(log_gap)
    cuts = [-np.inf, first, second, second + widths[1] * np.exp(slopes[1]), np.inf]
    logs = -(totals[1] * slopes[0] + totals[2] * slopes[1]) / totals.sum()
    for (value, level), count in np.ndenumerate(counts):
        ends = (special.ndtr(cut - value * effect) for cut in cuts[level : level + 2])
        logs = logs + (level > 0) * count * np.log(np.maximum(-np.subtract(*ends), 1e-300))
    # The lowest class is the pile, which a row also reads by chance. That chance is a Beta(1, 3).
    chances = np.linspace(0.005, 0.995, 100)
    piled = (1 - chances) ** (2 + totals[1:].sum())
    for value, count in enumerate(counts[:, 0]):
        below = special.ndtr(first - value * effect)[..., None]
        piled = piled * (chances + (1 - chances) * below) ** count
    logs = logs + np.log(piled.sum(axis=-1))
    likelihood = np.exp(logs - logs.max())
    with_term = (likelihood * stats.norm.pdf(effect) * 0.25).sum(axis=(0, 1, 2)) / 5  # prior odds
    without = likelihood[:, effect.ravel() == 0].sum(axis=(0, 1, 2))
    posterior = (with_term + without) / (with_term + without).sum()

    def read(sampler):
        slopes = np.diff(sampler.leader.latent.curve.heights) / widths
        return sampler.leader.state.size, np.log(slopes[1] / slopes[0])

    data, moves = observations(marker[:, None], levels[score]), [schedule.REGROW, schedule.LATENT]
    sizes, bends = draws_of(data, moves, NO_TERMS, read, kinship="none")[0].T
    included, bent = with_term.sum() / (with_term + without).sum(), posterior @ (step.ravel() > 0.3)
    assert 0.3 < included < 0.8 and 0.1 < bent < 0.9
    assert sizes.mean() == pytest.approx(included, abs=0.02)
    assert (bends > 0.3).mean() == pytest.approx(bent, abs=0.05)


def test_bends_too_slight_for_the_data_to_see_have_their_cauchy_prior():
    """The mean square of d steps, in units of their scale, has the distribution F(d, 1)."""
    data = observations(np.arange(24)[:, None] % 2, np.arange(24.0) // 3)

    def read(sampler):
        curve = sampler.leader.latent.curve
        return np.diff(np.log(np.diff(curve.heights) / curve.widths)) / SLOPE_STEP

    steps = draws_of(data, [schedule.LATENT], NO_TERMS, read, kinship="none")[0]
    squares, prior = (steps**2).mean(axis=1), stats.f(steps.shape[1], 1)
    assert steps.shape[1] >= 4
    assert (squares[squares < 4] < 1).mean() == pytest.approx(prior.cdf(1) / prior.cdf(4), abs=0.05)


@pytest.mark.parametrize("is_rare", [False, True])  # a rare term's own effect is in doubt
def test_a_hidden_value_is_drawn_given_the_terms_the_background_and_the_weights(
    monkeypatch, is_rare
):
    monkeypatch.setattr(choice, "_TOLERANCE", 0.0)
    random = np.random.default_rng(0)
    markers, weights = random.random((30, 12)) < 0.5, random.uniform(0.3, 3, 30)
    if is_rare:
        markers[:, 0], weights[:2] = np.arange(30) < 2, (3.0, 0.3)
    trait = markers @ random.standard_normal(12) + random.standard_normal(30)
    data = observations(markers, trait, "censored-gaussian")
    data = dataclasses.replace(data, censoring=1 * (np.arange(30) == 0), weights=weights)
    found, sampler = draws_of(
        data, [schedule.LATENT], np.array([pack(Leaf(0))]), lambda got: got.leader.latent.values[0],
        kinship="markers", transform="none",
    )  # fmt: skip
    share, ones = SHARES[sampler.leader.state.setting[SHARE]], np.ones((30, 1))
    roots = np.sqrt(weights / weights.mean())[:, None]
    kinship = twin.kinship(markers.T, [[each] for each in range(12)], ones) * roots * roots.T
    beside = np.eye(30) - roots @ np.linalg.pinv(roots)
    covariance = np.eye(30) + share / (1 - share) * beside @ kinship @ beside
    values, scores = trait[0] + np.linspace(0, 15, 600) + 0.0125, []
    for value in values:
        evidence = twin.Gaussian(np.append(value, trait[1:]) * roots[:, 0], covariance, roots)
        evidence.freedom = 30 - 29 / 30  # the hidden row spends none on the intercept
        scores.append(evidence.shrunk(markers[:, :1] * roots, np.ones(1)))
    chances = special.softmax(scores)
    mean = chances @ values
    assert share > (0.25 if is_rare else 0.3)
    assert found.mean() == pytest.approx(mean, abs=0.03)
    assert found.std() == pytest.approx(np.sqrt(chances @ (values - mean) ** 2), rel=0.05)


BRIEF = {"chains": 1, "effort": 0.05}


def liability(rows=1500):
    random = np.random.default_rng(0)
    copies = random.binomial(2, 0.4, (rows, 8))
    return copies, 0.9 * (copies[:, :3].sum(axis=1) - 2.4) + random.standard_normal(rows), random


SHAPES = {
    "log-normal": lambda latent, random: np.exp(0.6 * latent),
    "counts": lambda latent, random: random.poisson(np.exp(0.5 * latent)),
    "score": lambda latent, random: np.digitize(latent, [0, 1, 1.8, 2.6]),
    "floor": lambda latent, random: latent.clip(min=0.5),
    "both ends": lambda latent, random: (50 + 40 * latent).clip(0, 100).round(),
    "pile in the middle": lambda latent, random: latent - latent.clip(-0.8, 0.8),
    "failed assays": lambda latent, random: (
        np.exp(0.4 * latent) * (random.random(len(latent)) > 0.3)
    ),
    "gap above zero": lambda latent, random: (latent > 0) * (100 + 5 * latent),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_shape_needs_a_flag_and_all_results_are_in_the_traits_units(shape):
    copies, latent, random = liability()
    trait = SHAPES[shape](latent, random) * 1.0
    result = gmjmcmc.fit(copies, trait, **SHORT)
    assert set(result.select("regions", min_probability=0.8)["expression"]) == {"X1", "X2", "X3"}
    slopes = np.linalg.lstsq(np.column_stack([copies[:, :3], np.ones(len(trait))]), trait)[0]
    assert result.additive["coefficient"][:3].mean() == pytest.approx(slopes[:3].mean(), rel=0.15)
    predicted, counts = result.predict(copies), copies[:, :3].sum(axis=1)
    errors = (predicted["mean"] - trait).groupby(counts).mean()
    assert errors[1:5].abs().max() < 0.1 * trait.std()
    is_inside = predicted["prediction_lower"].le(trait) & predicted["prediction_upper"].ge(trait)
    assert is_inside.mean() > 0.935 and predicted["prediction_lower"].isin(trait).all()


def test_the_straight_scale_finds_an_interaction_that_is_only_the_shape():
    copies, latent, random = liability()
    with pytest.warns(gmjmcmc.DataWarning, match="--censor-below=0.5"):
        result = gmjmcmc.fit(copies, SHAPES["floor"](latent, random), transform="none", **BRIEF)
    assert "interaction" in set(result.select("regions", model="median")["kind"])


def test_named_limits_give_the_mean_of_the_true_and_of_the_recorded_value():
    copies, latent, _ = liability()
    result = gmjmcmc.fit(copies, latent.clip(min=0), censor_below=0, **SHORT)
    predicted, mean = result.predict(copies), 0.9 * (copies[:, :3].sum(axis=1) - 2.4)
    assert (predicted["mean"] - mean).abs().mean() < 0.15
    recorded = mean * stats.norm.cdf(mean) + stats.norm.pdf(mean)
    assert (predicted["observed_mean"] - recorded).abs().mean() < 0.05


GRADES = np.array(["None", "mild", "Moderate", "severe", "very_severe"])


def test_ordered_labels_from_the_command_to_the_page(tmp_path):
    copies, latent, random = liability(400)
    steps, frame = SHAPES["score"](latent, random), pd.DataFrame(copies).add_prefix("m")
    frame.assign(grade=GRADES[steps]).to_csv(tmp_path / "a.csv", index=False)
    fit = "fit", tmp_path / "a.csv", "--trait=grade", "--effort=0.2", "-o", tmp_path / "a.h5"
    assert "--family ordinal" in cli(*fit, status=2).stderr
    done = cli(*fit, "--family=ordinal")
    assert "none < mild < moderate < severe < very severe" in " ".join(done.stderr.split())
    assert "learnt scale" in done.stdout
    numbers = gmjmcmc.fit(frame, steps + 1, effort=0.2)
    assert gmjmcmc.load(tmp_path / "a.h5").regions.equals(numbers.regions)
    frame.to_csv(tmp_path / "new.csv", index=False)
    assert csv_of("predict", tmp_path / "a.h5", tmp_path / "new.csv")["mean"].between(1, 5).all()
    cli("report", tmp_path / "a.h5", "-o", tmp_path / "a.html")
    assert "on average" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("labels", "options", "order"),
    [
        (["Stage II", "stage IV", "stage I"], {}, "stage i < stage ii < stage iv"),
        (["G10", "G2", "G1"], {}, "g1 < g2 < g10"),
        (["high", "low", "medium"], {}, "low < medium < high"),
        (["+", "0", "++"], {}, "0 < + < ++"),
        (["tan", "white", "black"], {"levels": ["white", "tan", "black"]}, "white < tan < black"),
        (pd.Categorical(["b", "a", "c"], ["c", "a", "b"], ordered=True), {}, "c < a < b"),
    ],
)
def test_the_order_of_labels(labels, options, order):
    trait, markers = pd.Series(labels).repeat(8), np.arange(48).reshape(24, 2) % 5 % 2
    result = gmjmcmc.fit(markers, trait, family="ordinal", chains=1, effort=0.01, **options)
    assert order in " ".join(result.input["summary"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "ordinal"}, "order of the labels .* is not known.* --levels"),
        ({"levels": ["white", "tan"]}, "row 3.*'black' is not among the levels"),
        ({"levels": ["white", "tan", "black", "Tan"]}, "names a label twice"),
        ({"levels": ["white", "tan", "black"], "family": "poisson"}, "needs --family ordinal"),
        ({"levels": ["white", "tan", "black"], "transform": "none"}, "Leave out --transform"),
        ({"levels": ["white", "tan", "black"], "search": "guided"}, "needs --search sampler"),
    ],
)
def test_labels_without_a_clear_order_are_refused(options, message):
    with pytest.raises(gmjmcmc.InputError, match=message):
        gmjmcmc.fit(np.arange(48).reshape(24, 2) % 5 % 2, ["tan", "white", "black"] * 8, **options)


def test_a_grade_that_reads_as_missing_is_refused():
    with pytest.raises(gmjmcmc.InputError, match=r"row 2.*'-' of y cannot be told from a missing"):
        gmjmcmc.fit(np.arange(48).reshape(24, 2) % 5 % 2, ["+", "-", "++"] * 8, family="ordinal")


def test_the_interval_of_a_mean_allows_for_what_ties_hide():
    """It is that of a plain mean, and a little wider for the terms that some models hold."""
    random = np.random.default_rng(0)
    trait, markers = (random.standard_normal(2000) > 1) * 5.0, random.integers(2, size=(2000, 3))
    found = gmjmcmc.fit(markers, trait, kinship="none", **SHORT).predict(markers[:1]).iloc[0]
    error = trait.std() / 2000**0.5
    assert 1 < (found["upper"] - found["lower"]) / (2 * 1.96 * error) < 1.5


@pytest.mark.parametrize("levels", [3, 6])
def test_a_pile_in_the_middle_of_few_rows_leaves_the_curve_finite(levels):
    random = np.random.default_rng(0)
    trait = np.append(np.arange(2 * levels) // 2, np.full(10, levels // 2)) * 1.0
    data = observations(random.random((len(trait), 3)) < 0.5, trait)
    heights = draws_of(
        data, [schedule.LATENT], NO_TERMS, lambda got: got.leader.latent.curve.heights + 0
    )[0]
    assert np.isfinite(heights).all() and (np.diff(heights) > 0).all()
