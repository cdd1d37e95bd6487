"""Relatives, groups and replicates: their background, against dense algebra."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special
from support.builders import resolved, respond
from support.families_of_sibs import SHORT, sibs

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.logic.tree import Leaf, pack
from gmjmcmc.model.background import choice, spectrum
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.model.pilot.fitting import PilotFitter
from gmjmcmc.model.pilot.normal import NormalModel
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import sweep
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")


def findings(result):
    return result.select("regions", model="median")["expression"].tolist()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_relatives_are_noticed_and_give_no_finding(family):
    frame, families, random = sibs()
    shared = random.standard_normal(families.max() + 1)[families]
    trait = respond(random, family, shared * {"binomial": 2}.get(family, 1))
    result = gmjmcmc.fit(frame, trait, family=family, **SHORT)
    assert (
        result.trait_model["background"] == "all"
        and result.trait_model["inflation_by_structure"] > 2
    )
    blind = gmjmcmc.fit(frame, trait, family=family, kinship="none", chains=1, effort=0.05)
    assert len(findings(blind)) >= 3 and result.regions["probability"].max() < 0.9
    if family == "poisson":  # no noise takes up what 200 markers miss of a family's own effect
        groups = [f"f{got}" for got in families]
        result = gmjmcmc.fit(frame, trait, family=family, groups=groups, **SHORT)
    assert findings(result) == []


def test_what_relatives_share_beyond_the_background_gets_a_warning(monkeypatch):
    frame, families, random = sibs()
    alone = random.standard_normal(len(families))
    shared = alone + random.standard_normal(families.max() + 1)[families]

    def is_warned(trait, **reading):
        table = frame.assign(Y=trait, family=[f"f{got}" for got in families])
        data = dataset_from(table, "Y", None, Reading(**reading), Settings())
        warnings = PilotFitter(data, resolved(data, search="sampler")).run().warnings
        return any("all these relatives" in got for got in warnings)

    assert not is_warned(shared, groups=["family"])
    monkeypatch.setattr(choice, "_MOST_VECTORS", 2)
    assert is_warned(shared, exclude=["family"]) and not is_warned(alone, exclude=["family"])


def test_unrelated_rows_show_no_structure_and_many_of_them_need_no_background():
    random = np.random.default_rng(0)
    markers, trait = random.binomial(2, 0.3, (12_000, 120)), random.standard_normal(12_000)
    model = gmjmcmc.fit(markers, trait, chains=1, effort=0.01).trait_model
    assert (model["background"], model["inflation_by_structure"]) == ("none", 1)
    assert "no relatives" in model["why_no_background"]


def test_without_the_matrix_the_background_is_the_same(monkeypatch):
    frame, families, random = sibs(markers=900)
    trait = random.standard_normal(families.max() + 1)[families] + random.standard_normal(
        len(frame)
    )
    data, basis = (
        dataset_from(frame, trait, None, Reading(), Settings()),
        np.full((1, len(frame)), len(frame) ** -0.5),
    )
    covariance = spectrum.WeightedCovariance(
        [(MarkerKinship(data), 1.0)], np.ones(len(frame)), basis
    )
    exact = spectrum.spectrum_of(covariance, 0.15, 160)
    whole = spectrum.spectrum_of(covariance, 0.0, len(frame))
    monkeypatch.setattr(spectrum, "EXACT_ROWS", 0)
    monkeypatch.setattr(MarkerKinship, "dense", None)
    free = spectrum.spectrum_of(covariance, 0.15, 160)
    counts = frame.to_numpy(float).T - frame.to_numpy().mean(axis=0)[:, None]

    def z_scores(found):
        whitened = NormalModel(trait, np.ones(len(trait)), basis, found, 1.0, 1.0).whitened(
            np.vstack([trait, counts])
        )
        return whitened[1:] @ whitened[0] / np.linalg.norm(whitened[1:], axis=1) / whitened[0].std()

    assert free.values[:39] == pytest.approx(exact.values[:39], rel=1e-3)
    errors = [np.std(z_scores(got) - z_scores(whole)) for got in (free, exact)]
    assert errors[0] < 1.1 * errors[1] < 0.15 and np.std(z_scores(whole)) > 0.8


def test_predictions_are_those_of_gblup_from_the_result_file_alone(tmp_path):
    frame, _, random = sibs()
    counts, is_new = frame.to_numpy(float), np.arange(len(frame)) % 5 == 0
    counts = (counts - counts[~is_new].mean(axis=0)) / counts[~is_new].std(axis=0)
    kinship = counts @ counts[~is_new].T / counts.shape[1]
    trait = counts @ random.choice([-1, 1], counts.shape[1]) / counts.shape[
        1
    ] ** 0.5 + random.standard_normal(len(frame))
    gmjmcmc.fit(frame[~is_new], trait[~is_new], transform="none", **SHORT).save(tmp_path / "a.h5")
    result = gmjmcmc.load(tmp_path / "a.h5")
    share, mean = result.trait_model["background_share"], trait[~is_new].mean()
    weights = np.linalg.solve(
        kinship[~is_new] + (1 - share) / share * np.eye((~is_new).sum()), trait[~is_new] - mean
    )
    predicted, expected = result.predict(frame), mean + kinship @ weights
    assert np.std(predicted["mean"] - expected) < 0.12 * np.std(expected)
    is_inside = (predicted["prediction_lower"] < trait) & (trait < predicted["prediction_upper"])
    assert is_inside[is_new].mean() == pytest.approx(0.95, abs=0.04)
    used = {*result.leaves["marker"], *result.additive["expression"]}
    unused = frame.columns.difference(
        [*used, *re.findall(r"snp\d+", " ".join(result.products["expression"]))]
    )
    with pytest.warns(gmjmcmc.DataWarning, match="background is predicted without these markers"):
        result.predict(frame.drop(columns=unused[:1]))


def laplace_evidence(trait, design, factors):
    """Of a logistic model whose background is factors times standard normals."""
    whole, ridges = (
        np.hstack([design, factors]),
        np.append(np.zeros(design.shape[1]), np.ones(factors.shape[1])),
    )

    def loss(effects):
        predictor = whole @ effects
        value = np.logaddexp(0, predictor).sum() - trait @ predictor + ridges @ effects**2 / 2
        return value, (special.expit(predictor) - trait) @ whole + ridges * effects

    return -optimize.minimize(loss, np.zeros(len(ridges)), jac=True, method="L-BFGS-B").fun


def test_with_few_cases_a_rare_leaf_has_about_its_penalised_likelihood():
    """The normal approximation alone overrates four cases among ten rows."""
    frame, families, random = sibs(markers=100)
    trait = 1.0 * (
        2 * random.standard_normal(families.max() + 1)[families] + random.logistic(size=len(frame))
        > 4.8
    )
    rare = np.zeros(len(frame), int)
    rare[np.append(np.flatnonzero(trait)[::3][:4], np.flatnonzero(1 - trait)[::70][:6])] = 1
    data = dataset_from(
        frame.assign(rare=rare, kin=families, y=trait), "y", None, Reading(groups="kin"), Settings()
    )
    plan = Engine(data, resolved(data, search="sampler", kinship="none", prior="jeffreys")).plan
    sampler, scores, model = sweep.Sampler(plan), [], plan.leader.variant.model
    for terms in [], [pack(Leaf(data.leaves.name.index("rare")))]:
        sampler.restart(1, np.array(terms, np.int64).reshape(-1, 8), [])
        scores.append((sampler.leader.state.score, sampler.leader.state.rough_score))
    exact, rough = (
        np.diff(scores, axis=0)[0] + np.log(len(trait)) / 2 - plan.leader.space.class_priors[1, 1]
    )
    factors, ones = (
        np.eye(families.max() + 1)[families] * (model.ratio * model.noise) ** 0.5,
        np.ones((len(trait), 1)),
    )
    gain = laplace_evidence(trait, np.column_stack([ones, rare]), factors) - laplace_evidence(
        trait, ones, factors
    )
    assert model.ratio > 0.01 and exact == pytest.approx(gain, abs=0.5) and rough > gain + 1.5


def test_cages_are_told_from_kinship_and_predict_their_own_mice():
    frame, _, random = sibs()
    cages = random.permutation(len(frame)) // 10
    effects = 1.5 * random.standard_normal(cages.max() + 1)
    counts = (frame - frame.mean()).to_numpy() / frame.std().to_numpy()
    genetic = counts @ random.choice([-1, 1], counts.shape[1]) / counts.shape[1] ** 0.5
    frame = frame.assign(
        cage=[f"c{got}" for got in cages],
        y=effects[cages] + genetic + random.standard_normal(len(frame)),
    )
    result = gmjmcmc.fit(frame, "y", groups="cage", transform="none", **SHORT)
    weights = result.trait_model["background_components"]
    assert weights["cage"] == pytest.approx(
        effects.var() / (effects.var() + genetic.var()), abs=0.1
    )
    known, unknown = (
        result.predict(frame.assign(cage=got))["mean"] for got in (frame["cage"], "new")
    )
    assert np.corrcoef(known - unknown, effects[cages])[0, 1] > 0.9


def test_a_no_break_space_does_not_split_a_group():
    cages = ["cage 1", "cage\N{NO-BREAK SPACE}1", "cage 2", "cage  2"] * 5
    frame = {"y": np.sqrt(np.arange(20)), "m": np.arange(20) % 2, "cage": cages}
    data = dataset_from(frame, "y", None, Reading(groups="cage"), Settings())
    labels = np.array(data.groups[0].levels)[data.groups[0].codes]
    assert labels.tolist() == ["cage 1", "cage 1", "cage 2", "cage 2"] * 5


@pytest.mark.parametrize(("family", "most"), [("gaussian", 7), ("gaussian", 20), ("binomial", 7)])
def test_repeated_ids_in_a_phenotype_file_are_replicates(tmp_path, family, most):
    random, lines = np.random.default_rng(0), [f"L{number}" for number in range(60)]
    genotypes = pd.DataFrame(
        random.integers(2, size=(60, 15)), pd.Index(lines, name="id")
    ).add_prefix("snp")
    rows = random.permutation(np.repeat(np.arange(60), random.integers(5, most, 60)))
    own = 2 * random.standard_normal(60)
    traits = pd.DataFrame({"id": np.array(lines)[rows], "y": respond(random, family, own[rows])})
    genotypes.to_csv(tmp_path / "g.csv")
    traits.to_csv(tmp_path / "p.csv", index=False)
    result = gmjmcmc.fit(tmp_path / "g.csv", "y", phenotypes=tmp_path / "p.csv", **SHORT)
    summary, is_averaged = " ".join(result.input["summary"]), (family, most) == ("gaussian", 7)
    assert "replicates of 60 lines" in summary and ("mean is used" in summary) == is_averaged
    assert (
        findings(result) == []
        and ("id" in result.trait_model["background_components"]) != is_averaged
    )
    if not is_averaged:
        assert np.corrcoef(result.predict(tmp_path / "g.csv")["mean"], own)[0, 1] > 0.8
    with pytest.raises(gmjmcmc.InputError, match="comes twice"):
        gmjmcmc.fit(tmp_path / "g.csv", "y", phenotypes=tmp_path / "p.csv", search="guided")


def test_two_causal_snps_in_linkage_disequilibrium_have_a_credible_set_each():
    random = np.random.default_rng(0)
    haplotypes = (random.random((2, 1500, 60)) < 0.03).cumsum(axis=2) + random.integers(
        2, size=(2, 1500, 1)
    )
    counts = (haplotypes % 2).sum(axis=0)
    result = gmjmcmc.fit(
        counts, counts[:, 25] + counts[:, 32] + random.standard_normal(1500), **SHORT
    )
    assert np.corrcoef(counts[:, 25], counts[:, 32])[0, 1] > 0.6
    assert sorted(result.select("regions", model="median")["credible_set"]) == ["X26", "X33"]
