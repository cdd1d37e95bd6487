"""Terms that no tree expresses: products of contrasts, and dosages."""

import numpy as np
import pandas as pd
import pytest
from support.dense_map import dense_cross
from support.families_of_sibs import SHORT

import gmjmcmc
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.search.engine import Engine
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
CONTRASTS = {"count": lambda copies: copies / 2 - 0.5, "het": lambda copies: (copies == 1) - 0.5}


def people(rows=900, markers=30):
    random = np.random.default_rng(0)
    return random.binomial(2, 0.5, (rows, markers)), random


@pytest.mark.parametrize(
    ("first", "second", "form"),
    [
        ("count", "count", "additive by additive"),
        ("count", "het", "additive by dominant"),
        ("het", "het", "dominant by dominant"),
    ],
)
def test_a_product_without_main_effects_is_found_named_and_predicted(first, second, form):
    copies, random = people()
    product = CONTRASTS[first](copies[:, 3]) * CONTRASTS[second](copies[:, 20])
    mean = 0.4 * product / product.std()
    trait = mean + random.standard_normal(len(mean))
    result = gmjmcmc.fit(copies, trait, transform="none", **SHORT)
    pairs = result.select("regions", model="median").query("kind == 'interaction'")
    assert pairs[["expression", "form"]].to_numpy().tolist() == [["X4 & X21", form]]
    assert result.products["expression"][0] == f"{first}(X4) * {second}(X21)"
    assert np.std(result.predict(copies)["mean"] - mean) < 0.1
    assert gmjmcmc.fit(copies, trait, products="none", chains=1, effort=0.05).products.empty


def test_heterozygote_advantage_is_a_main_effect():
    copies, random = people()
    is_heterozygous = copies[:, 5] == 1
    trait = 0.6 * is_heterozygous + random.standard_normal(len(copies))
    result = gmjmcmc.fit(copies, trait, transform="none", **SHORT)
    found = result.select("regions", model="median")
    assert found[["expression", "form"]].to_numpy().tolist() == [["X6", "heterozygote"]]
    difference = trait[is_heterozygous].mean() - trait[~is_heterozygous].mean()
    assert result.products["coefficient"][0] == pytest.approx(difference, abs=0.03)


def test_an_allele_may_change_the_slope_on_an_exposure():
    copies, random = people()
    frame = pd.DataFrame(copies).add_prefix("m").assign(diet=random.standard_normal(len(copies)))
    trait = frame["diet"] * (0.4 + 0.4 * (frame["m7"] - 1)) + random.standard_normal(len(frame))
    result = gmjmcmc.fit(frame.assign(Y=trait), "Y", exposures=["diet"], **SHORT)
    pairs = result.select("regions", model="median").query("kind == 'interaction'")
    assert pairs[["expression", "form"]].to_numpy().tolist() == [
        ["m7 & diet", "additive by exposure"]
    ]


def test_an_additive_term_has_the_slope_on_the_dosage_and_not_on_the_nearest_call():
    random = np.random.default_rng(0)
    dosages = (2 * random.beta(4, 6, (1500, 12))).round(3)
    frame, trait = pd.DataFrame(dosages).add_prefix("rs"), random.normal(dosages[:, 2])
    result = gmjmcmc.fit(frame, trait, transform="none", **SHORT)
    on_dosage, on_call = (
        np.polyfit(got, trait, 1)[0] for got in (dosages[:, 2], dosages[:, 2].round())
    )
    assert result.additive["expression"][0] == "rs2" and on_call < 0.6 * on_dosage
    assert abs(result.additive["coefficient"][0]) == pytest.approx(on_dosage, rel=0.05)
    assert np.corrcoef(result.predict(frame)["mean"], dosages[:, 2])[0, 1] > 0.99


def test_sums_that_start_from_tags_and_the_cache_are_those_of_the_columns(tmp_path):
    sample = dense_cross("f2", 600, 60, 0.5)
    counts = sample.genotypes - 1
    sample.response += sample.response.std() * counts[:, 30] * counts[:, 150]
    sample.write(tmp_path / "cross.csv")
    data = dataset_from(tmp_path / "cross.csv", "Y", None, Reading(), Settings())
    engine, products = Engine(data, settings_for(data, Settings(effort=0.05))), 0
    contrasts = engine.plan.labeller.contrasts
    for chain in range(6):
        engine.run_chain(chain)
        state = engine.own_search().sampler.leader.state
        slots = state.order[: state.size]
        terms, rows = state.columns.trees[slots], Rows.of(data, np.zeros((0, 600)))
        columns = np.array([contrasts.column(term, rows) for term in terms])
        fixed, vectors = state.space.fixed_features, state.space.vector_features[:600]
        features = np.hstack([fixed, vectors.astype(float)])
        assert state.sums[slots, : features.shape[1]] == pytest.approx(columns @ features, abs=1e-7)
        products += ((terms[:, 0] & 1 == 1) & (terms[:, 1] != 0)).sum()
    assert products >= 3 and len(set(engine.plan.groundwork.leaf_tags[:, 0])) < 200
