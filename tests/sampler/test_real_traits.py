"""Each part of the model does its job on a trait that needs it, and can be switched off."""

import math
import re

import numpy as np
import pytest
from support import twins
from support.builders import planted, respond
from support.commands import cli, csv_of

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.families import family_named
from gmjmcmc.genotypes import hmm
from gmjmcmc.genotypes.draws import CallDraws
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.model.scales import Scale
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.posterior.trait_model import chosen_scale
from gmjmcmc.result import posterior_of
from gmjmcmc.search.engine import Engine
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading
from gmjmcmc.simulate.crosses import Cross

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
SHORT = {"chains": 2, "effort": 0.3}


def saved(folder, sample):
    sample.write(folder / "cross.csv")
    return folder / "cross.csv"


def interactions(result, above=0.5):
    return result.select("regions", min_probability=above).query("kind == 'interaction'")


def snps(rows=600):
    random = np.random.default_rng(0)
    return random, random.binomial(2, 0.3, (rows, 8))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_an_allele_count_is_one_term_with_its_effect_and_predicts(family):
    random, copies = snps(3000)
    trait = respond(random, family, 0.8 * copies[:, 2] - 0.5)
    options = {"family": family, "transform": "none"} | SHORT
    result = gmjmcmc.fit(copies, trait, **options)
    (term,) = result.select("additive", model="median").itertuples()
    assert (term.expression, term.genotypes) == (
        "X3",
        "0 to 1 to 2",
    ) and term.lower < 0.8 < term.upper
    assert result.select(model="median").empty and result.regions["expression"][0] == "X3"
    assert result.select("additive", model="best")["expression"].tolist() == ["X3"]
    design = np.column_stack([np.ones(len(trait)), copies[:, 2]])
    if family == "gaussian":
        line = np.linalg.lstsq(design, trait)[0]
    else:
        line = twins.glm_fit(family, design, trait)[1]
    means = family_named(family).mean(design @ line)
    assert result.predict(copies)["mean"].to_numpy() == pytest.approx(means, abs=0.1)
    without = gmjmcmc.fit(copies, trait, additive="none", **options)
    assert without.additive.empty and without.trait_model["additive_terms"] == 0
    assert set(without.select(model="median")["expression"]) == {"X3_1_or_2", "X3_2"}


def test_a_leaf_that_is_another_markers_complement_still_counts_alleles():
    random, copies = snps()
    copies[:, 0] = copies[:, 2] < 2
    result = gmjmcmc.fit(
        copies, copies[:, 2] + 0.3 * random.standard_normal(600), transform="none", **SHORT
    )
    assert result.additive["expression"][0] == "X3"
    assert result.additive["coefficient"][0] == pytest.approx(1, abs=0.05)
    assert result.predict(copies)["mean"].to_numpy() == pytest.approx(copies[:, 2], abs=0.15)


def test_a_log_normal_trait_has_effects_on_the_log_scale_and_predictions_on_its_own(tmp_path):
    random, copies = snps(1500)
    mean = 0.8 * copies[:, 0] + 0.8 * copies[:, 1]
    trait = np.exp(mean + 0.6 * random.standard_normal(1500))
    result = gmjmcmc.fit(copies, trait, transform="log", **SHORT)
    assert result.trait_model["scale"] == "log(y)" and interactions(result).empty
    assert result.additive["coefficient"][:2].tolist() == pytest.approx([0.8, 0.8], abs=0.06)
    result.report(tmp_path / "page.html")
    step = re.search(r"takes y from (\S+) to (\S+)\.", (tmp_path / "page.html").read_text())
    assert float(step[2]) / float(step[1]) == pytest.approx(np.exp(0.8), rel=0.07)
    learnt = gmjmcmc.fit(copies, trait, **SHORT)
    assert learnt.trait_model["shape"] == "learnt" and interactions(learnt).empty
    # A learnt curve knows the far tail only from the dozen rows there.
    for predicted, reach in (result.predict(copies), 0.12), (learnt.predict(copies), 0.2):
        assert predicted["mean"].to_numpy() == pytest.approx(np.exp(mean + 0.18), rel=reach)
        is_covered = predicted["prediction_lower"].lt(trait) & predicted["prediction_upper"].gt(
            trait
        )
        assert is_covered.mean() == pytest.approx(0.95, abs=0.02)
    assert not interactions(gmjmcmc.fit(copies, trait, transform="none", **SHORT)).empty


@pytest.mark.parametrize("offset", [0, -3])
def test_a_scale_can_be_undone_and_its_unit_gives_its_formula(offset):
    trait = np.random.default_rng(0).lognormal(size=50) + offset
    for scale in (Scale(power, -offset, 1.3) for power in (2.0, 1.0, 0.25, 0.0, -0.5)):
        assert scale.undo(scale.apply(trait), trait) == pytest.approx(trait)
        assert np.diff(scale.apply(trait)) * scale.unit == pytest.approx(
            np.diff(scale.shown(trait))
        )


@pytest.mark.parametrize("is_skewed", [False, True])
def test_a_pile_at_a_limit_neither_bends_the_scale_nor_hides_a_skew(is_skewed):
    random, markers = snps()
    trait = 10 + markers[:, :3].sum(axis=1) + random.standard_normal(600)
    trait = np.exp(trait) if is_skewed else trait
    result = gmjmcmc.fit(markers, trait.clip(min=np.quantile(trait, 0.15)), **SHORT)
    points = np.quantile(trait, [0.2, 0.5, 0.8, 0.95])
    steps = np.diff(chosen_scale(posterior_of(result).record).apply(points))
    slopes = steps / np.diff(np.log(points) if is_skewed else points)
    assert slopes == pytest.approx(slopes.mean(), rel=0.15)


def test_a_trait_that_is_mostly_zero_can_be_censored_there():
    random, markers = snps()
    trait = (markers[:, 0] - 1 + random.standard_normal(600)).clip(min=0)
    assert np.median(trait) == 0
    result = gmjmcmc.fit(markers, trait, censor_below=0, **SHORT)
    assert result.select("regions", model="median")["expression"].tolist() == ["X1"]


def test_draws_follow_the_hidden_markov_model_jointly():
    calls, places = np.tile(np.array([1, 7, 6, 7, 4], np.uint8)[:, None], 300), np.arange(5) * 20.0
    draws = CallDraws()
    drawn = {
        marker: genotypes
        for marker, _, genotypes in hmm.drawn_genotypes(
            calls, places, hmm.F2, 1e-9, lambda got: draws.choose(got, calls)
        )
    }
    step = hmm.F2.transitions(hmm.recombination(np.array([20.0])))[0]
    exact = np.einsum("a,ab,b,bc,c->abc", step[0], step, [0, 1, 1], step, step[:, 2])
    found = np.histogramdd([drawn[marker].ravel() // 2 for marker in (1, 2, 3)], [range(4)] * 3)[0]
    assert found / found.sum() == pytest.approx(exact / exact.sum(), abs=0.01)


def test_typing_only_the_extremes_keeps_all_rows_and_the_true_effect(tmp_path):
    sample = Cross(rows=600, chromosomes=3, qtl=0, typed_share=0.4).simulate(1)
    full = Cross(rows=600, chromosomes=3, qtl=0).simulate(1).genotypes
    sample.response = 0.5 * full[:, 4] + np.random.default_rng(0).standard_normal(600)
    ranks = sample.response.argsort().argsort()
    sample.genotypes = np.where(np.abs(ranks - 300)[:, None] > 180, full, -1)
    options = {"transform": "none", "max_leaves": 1} | SHORT
    drawn, best = (
        gmjmcmc.fit(saved(tmp_path, sample), "Y", imputation=way, **options)
        for way in ("draw", "best")
    )
    assert (
        "Used 600 rows" in " ".join(drawn.input["summary"])
        and drawn.trait_model["drawn_leaf_values"]
    )
    effects = [abs(got.additive["coefficient"][0]) for got in (drawn, best)]
    assert effects[0] == pytest.approx(0.5, abs=0.12) and effects[1] > 0.8
    assert best.trait_model["drawn_leaf_values"] == 0


def test_untyped_rows_keep_their_variance_in_the_background(tmp_path):
    path = saved(tmp_path, sample := Cross(typed_share=0.5).simulate(1))
    kinship = MarkerKinship(dataset_from(path, "Y", None, Reading(), Settings()))
    variances, is_typed = kinship.dense().diagonal(), sample.genotypes[:, 0] >= 0
    assert variances[~is_typed].mean() == pytest.approx(variances[is_typed].mean(), abs=0.15)


def test_a_cross_keeps_the_regions_that_the_background_would_swallow(tmp_path):
    path = saved(tmp_path, Cross(qtl=12, heritability=0.6).simulate(2))
    usual, strict = (gmjmcmc.fit(path, "Y", kinship=way, **SHORT) for way in ("auto", "markers"))
    assert [got.trait_model["background"] for got in (usual, strict)] == ["interactions", "all"]
    counts = [len(got.select("regions", model="median")) for got in (usual, strict)]
    assert counts[0] >= 6 and counts[1] <= counts[0] - 3 and interactions(usual).empty
    shares = usual.trait_model["variance"]
    assert shares["additive"] + shares["background"] == pytest.approx(0.6, abs=0.1)
    assert shares["interacting"] < 0.05 and sum(shares.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    "rule",
    [lambda a, b: a & b, lambda a, b: a ^ b, lambda a, b: 2 * a + 2 * b - a * b],
    ids=["and", "xor", "with main effects"],
)
def test_the_interacting_share_is_the_epistatic_variance(rule):
    random = np.random.default_rng(0)
    markers = random.binomial(1, 0.5, (3000, 8))
    copies = random.binomial(2, 0.3, 3000)
    trait = 2.0 * rule(markers[:, 0], markers[:, 1]) + copies + random.normal(size=3000)
    apart = np.column_stack([np.ones(3000), markers[:, :2], copies])
    joint = np.column_stack([apart, markers[:, 0] * markers[:, 1]])
    left = [np.linalg.lstsq(got, trait)[1][0] / trait.var() / 3000 for got in (apart, joint)]
    result = gmjmcmc.fit(np.column_stack([markers, copies]), trait, transform="none", **SHORT)
    shares = result.trait_model["variance"]
    assert shares["additive"] == pytest.approx(1 - left[0], abs=0.015)
    assert shares["interacting"] == pytest.approx(left[0] - left[1], rel=0.15)


@pytest.mark.parametrize("kinship", ["auto", "none"])
def test_a_pair_has_one_prior_in_any_data(tmp_path, kinship):
    settings = Settings(kinship=kinship)
    data = Cross(chromosomes=2).simulate(0).dataset(settings, tmp_path / "cross")
    priors = Engine(data, settings_for(data, settings)).plan.leader.space.class_priors
    assert np.exp(priors[2, 1]) == pytest.approx(0.5 / (4 * math.comb(40, 2)))


def test_an_untyped_variant_on_two_markers_haplotype_is_one_region(tmp_path):
    """The two markers are 0.3 cM apart and uncorrelated, and only one haplotype has the variant."""
    random = np.random.default_rng(0)
    sample = Cross("inbred", chromosomes=2, markers_each=5).simulate(0)
    sample.genotypes = 2 * (random.random((300, 10)) < 0.3)
    sample.places[1] = 1, 0.3
    sample.response = 2.0 * sample.genotypes[:, :2].all(axis=1) + 0.5 * random.standard_normal(300)
    merged, kept = (
        gmjmcmc.fit(saved(tmp_path, sample), "Y", cross="none", linked_pairs=way, **SHORT)
        for way in ("merge", "keep")
    )
    assert [got.trees["kind"][0] for got in (merged, kept)] == ["one region", "interaction"]
    assert [len(got.select("regions", model="median")) for got in (merged, kept)] == [1, 3]
    merged.report(tmp_path / "page.html")
    assert "untyped variant" in (tmp_path / "page.html").read_text()


def test_an_interaction_is_placed_by_its_own_trees_and_not_by_a_qtl_nearby(tmp_path):
    random, sample = np.random.default_rng(0), Cross(rows=600, chromosomes=3).simulate(0)
    copies = sample.genotypes
    # Without an effect of its own, which would give X5 a region.
    rule = (copies[:, 4] > 0) * ((copies[:, 15] > 1) - 0.25)
    sample.response = 2.0 * copies[:, 2] + 4.0 * rule + random.standard_normal(600)
    result = gmjmcmc.fit(saved(tmp_path, sample), "Y", **SHORT)
    region = result.regions.query("kind == 'region' and chromosome == '1'").iloc[0]
    assert {"X3", "X5"} <= set(region["markers"].split(", "))
    ((name, credible),) = interactions(result)[["expression", "credible_set"]].to_numpy()
    assert name == "X5 & X16" and credible.startswith("X5 & X16")
    result.report(tmp_path / "page.html")
    assert "X5 with X16 (chromosomes 1 and 2)" in (tmp_path / "page.html").read_text()


def test_a_marker_whose_leaf_is_an_alias_stays_in_the_region(tmp_path):
    """The two markers have the same homozygotes, and their other leaves are hardly correlated."""
    random, sample = np.random.default_rng(0), Cross(chromosomes=2, markers_each=5).simulate(0)
    is_top = random.random(300) < 0.15
    sample.genotypes[:, :2] = np.where(is_top[:, None], 2, random.integers(2, size=(300, 2)))
    sample.response = 2.0 * is_top + random.standard_normal(300)
    result = gmjmcmc.fit(saved(tmp_path, sample), "Y", cross="f2", **SHORT)
    on_first = result.regions.query("kind == 'region' and chromosome == '1'")["markers"]
    assert sum("X2" in markers.split(", ") for markers in on_first) == 1
    assert {"X1", "X2"} <= set(on_first.iloc[0].split(", "))


def test_two_mutations_that_exclude_each_other_do_not_interact():
    data = planted(rows=800, effect=0)
    data["X1"], data["X2"] = (1 * (np.arange(800) % 5 == kind) for kind in (0, 1))
    data["Y"] += 1.5 * (data["X1"] | data["X2"])
    usual, kept = (gmjmcmc.fit(data, "Y", linked_pairs=way, **SHORT) for way in ("merge", "keep"))
    assert set(usual.select("regions", model="median")["expression"]) == {"X1", "X2"}
    assert "X1 & X2" not in set(usual.regions["expression"])
    assert "X1 & X2" in set(kept.regions["expression"])


def test_a_few_outliers_give_no_interaction():
    data = planted(rows=800, effect=0)
    is_picked = np.all([data[f"X{number}"] for number in range(1, 6)], axis=0)
    for number in range(1, 6):  # leaves six of these rows
        data[f"X{number}"][np.flatnonzero(is_picked)[6:][number - 1 :: 5]] = 0
    data["Y"][np.flatnonzero(is_picked)[:6]] += 7
    usual, free = (
        gmjmcmc.fit(data, "Y", transform="none", min_decided=rows, **SHORT) for rows in (None, 0)
    )
    assert free.trees["support"][0] == 6 and usual.settings["min_decided"] == 14
    assert usual.trees["support"].between(14, 786).all()


def test_an_outlier_between_two_near_identical_markers_gives_no_region():
    data = planted(rows=800, effect=0)
    data["X2"] = data["X1"] ^ (np.arange(800) == 0)
    data["Y"][0] += 8
    flat = {"transform": "none", "prior": "jeffreys", "max_leaves": 1} | SHORT
    usual, free = (gmjmcmc.fit(data, "Y", min_decided=rows, **flat) for rows in (None, 0))
    assert gmjmcmc.fit(data, "Y", **SHORT).select("regions", model="median").empty
    assert set(free.select(model="median")["expression"]) == {"X1", "X2"}
    assert usual.select("regions", model="median").empty


def test_the_command_prints_rules_first_and_merges_as_one_run(tmp_path):
    path = saved(tmp_path, Cross(rule_effect=2, chromosomes=4, qtl=3, typed_share=0.9).simulate(3))
    fit = "fit", path, "--trait=Y", "--effort=0.2", "-o"
    shown = cli(*fit, tmp_path / "whole.h5", "--chains=3").stdout
    assert shown.index("Rules") < shown.index("Regions") < shown.index("Shares of the variance")
    cli(*fit, tmp_path / "a.h5", "--chains=1", "--threads=1")
    cli(*fit, tmp_path / "b.h5", "--chains=2", "--first-chain=1")
    cli("merge", tmp_path / "b.h5", tmp_path / "a.h5", "-o", tmp_path / "merged.h5")
    for layer in "trees", "terms", "leaves", "regions", "models", "additive":
        whole, merged = (
            csv_of("show", tmp_path / got, "--layer", layer) for got in ("whole.h5", "merged.h5")
        )
        assert len(whole) and whole.equals(merged)
    whole, merged = (gmjmcmc.load(tmp_path / got) for got in ("whole.h5", "merged.h5"))
    assert (whole.trait_model, whole.diagnostics) == (merged.trait_model, merged.diagnostics)
    assert whole.predict(path).equals(merged.predict(path))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search": "guided", "kinship": "auto"}, "--kinship auto needs --search sampler"),
        ({"search": "paper", "tree_prior": "learnt"}, "--tree-prior learnt needs --search sampler"),
        ({"search": "guided", "prior": "learnt"}, "--prior learnt needs --search sampler"),
        ({"transform": "log"}, "needs a positive trait"),
        ({"family": "poisson", "transform": "log"}, "needs a Gaussian trait"),
        ({"kinship": "marker"}, "must be auto, none, markers or a file"),
        ({"search": "guided", "pairs": "all"}, "--pairs all needs --search sampler"),
    ],
)
def test_a_part_that_cannot_be_had_is_refused(options, message):
    with pytest.raises(gmjmcmc.InputError, match=message):
        gmjmcmc.fit(planted(family="poisson"), "Y", **options)


def test_chains_of_the_sampler_do_not_merge_with_others():
    fits = [
        gmjmcmc.fit(planted(), "Y", search=got, chains=1, effort=0.1)
        for got in ("sampler", "guided")
    ]
    with pytest.raises(gmjmcmc.InputError, match="with the same search"):
        gmjmcmc.merge(fits)
