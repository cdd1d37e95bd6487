"""Results change smoothly with the data, and stand-ins, covariates and trials give no finding."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import observations, seeds

import gmjmcmc
from gmjmcmc.search.sampler.additivity import product_chi_squares
from gmjmcmc.simulate.shapes import panel, sparse_cross

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
FAULTS, SHORT = Path(__file__).parents[1] / "fixtures/faults", {"chains": 2, "effort": 0.3}


def assert_same_by_chance(first, second, by_the_data):
    """Within five Monte Carlo errors. Those are too low for a row that is seldom drawn."""
    one, other = (got.regions.set_index("expression") for got in (first, second))
    change = one["probability"].sub(other["probability"], fill_value=0).abs()
    error = (one["mc_error"] ** 2).add(other["mc_error"] ** 2, fill_value=0) ** 0.5
    assert one["probability"].max() > 0.9 and (change < 5 * error + 0.02 + by_the_data).all()


@settings(max_examples=5)
@given(seeds, st.sampled_from([0, 1, 8]), st.floats(-1e3, 1e3), st.floats(1e-4, 1e4))
def test_a_shift_or_other_units_move_no_probability(seed, digits, shift, factor):
    random = np.random.default_rng(seed)
    copies = random.binomial(2, 0.4, (300, 10))
    trait = np.exp(copies[:, :3] @ [0.5, 0.2, 0.1] + random.standard_normal(300) / 2)
    trait = (trait - trait.min()).round(digits)
    fits = [gmjmcmc.fit(copies, got, **SHORT) for got in (trait, (trait + shift) * factor)]
    assert_same_by_chance(*fits, 0.0)
    effects = [got.additive.set_index("expression")["coefficient"].get("X1") for got in fits]
    assert effects[0] is None or effects[1] == pytest.approx(effects[0] * factor, rel=0.1)


@pytest.mark.parametrize("rows", [300, 2000, 4000, 11_988])
def test_one_more_row_moves_no_probability(rows):
    """Here the eigenvectors start to be thinned, change their method, and end."""
    random = np.random.default_rng(rows)
    copies = random.binomial(2, 0.3, (rows + 1, 40))
    mean = copies[:, :12] @ np.linspace(2, 12, 12) / rows**0.5
    trait = mean + np.append(random.standard_normal(rows), 0.5)
    fits = [gmjmcmc.fit(copies[:end], trait[:end], **SHORT) for end in (rows, rows + 1)]
    assert_same_by_chance(*fits, 0.05)


def test_unrelated_people_keep_the_qtl_that_their_kinship_would_swallow():
    sample = panel(0, 1000, 100)
    found = {
        way: len(
            gmjmcmc.fit(sample.genotypes, sample.response, kinship=way, **SHORT).select(
                "regions", model="median"
            )
        )
        for way in ("auto", "none", "markers")
    }
    assert found["auto"] >= 0.9 * found["none"] > 20 and found["markers"] < found["none"] / 2


@pytest.mark.parametrize(
    ("fault", "trait", "options"),
    [
        ("many-level-covariate", "noise2", {"covariates": "litter"}),
        ("trial-as-group", "y4", {"groups": "trial"}),
    ],
)
def test_litters_and_trials_give_no_finding(fault, trait, options):
    folder = FAULTS / fault
    result = gmjmcmc.fit(folder / "g.csv", trait, phenotypes=folder / "p.csv", **options)
    assert result.select("regions", model="median").empty and result.diagnostics["converged"]


def two_populations():
    """The first SNP acts in the north only. The second tells the populations apart best."""
    random = np.random.default_rng(0)
    is_north, frequencies = random.integers(2, size=1200), random.uniform(0.25, 0.75, (2, 120))
    frequencies[:, :4] = [[0.5, 0.05, 0.5, 0.5], [0.5, 0.95, 0.5, 0.5]]
    frame = pd.DataFrame(random.binomial(2, frequencies[is_north])).add_prefix("m")
    trait = 1.2 * is_north * frame["m0"] + random.standard_normal(1200)
    trait += 1.5 * (frame["m2"] > 0) * (frame["m3"] > 1)
    return frame.assign(y=trait, region=np.where(is_north, "north", "south"))


@pytest.mark.parametrize("context", ["region", "ancestry"])
def test_a_marker_that_stands_for_a_population_is_no_partner(context, tmp_path):
    options = {"covariates": "region"} if context == "region" else {"exclude": "region"}
    result = gmjmcmc.fit(two_populations(), "y", **options, **SHORT)
    found = result.select("regions", model="median").set_index("expression")
    assert found.query("kind == 'interaction'").index.tolist() == ["m2 & m3"]
    assert found["differs_by"]["m0"] == context
    partner = "region_south" if context == "region" else "ancestry_1"
    assert result.products.set_index("expression")["probability"][f"count(m0) * {partner}"] > 0.9
    result.save(tmp_path / "a.h5")
    gmjmcmc.merge([tmp_path / "a.h5"]).report(tmp_path / "a.html")
    assert f"Its effect differs with {context}" in (tmp_path / "a.html").read_text()


def test_an_or_that_only_abbreviates_two_main_effects_is_no_interaction():
    """The noise is orthogonal to the product, so the data has no epistasis at all."""
    random = np.random.default_rng(0)
    markers = 1 * (random.random((1000, 60)) < 0.15)
    design = np.column_stack([np.ones(1000), markers[:, :2], markers[:, :2].prod(axis=1)])
    noise = random.standard_normal(1000)
    trait = 0.6 * markers[:, :2].sum(axis=1) + noise - design @ np.linalg.lstsq(design, noise)[0]
    usual, kept = (
        gmjmcmc.fit(markers, trait, linked_pairs=way, **SHORT).regions.set_index("expression")
        for way in ("merge", "keep")
    )
    assert kept["probability"]["X1 & X2"] > max(0.1, 5 * usual["probability"]["X1 & X2"])
    assert usual["probability"][["X1", "X2"]].min() > 0.9


def test_the_chi_square_of_a_product_is_that_of_a_robust_regression():
    random = np.random.default_rng(0)
    leaves = random.random((2, 3000)) < 0.4
    design = np.column_stack([np.ones(3000), *leaves, leaves.prod(axis=0)])
    trait = design @ [0, 0.3, 0.2, 0.4] + random.standard_normal(3000) * (1 + leaves[0])
    solver = np.linalg.pinv(design)
    variance = solver[3] ** 2 @ (trait - design @ solver @ trait) ** 2
    bits, residuals = observations(leaves.T, trait).bits, (trait - trait.mean()) / trait.std()
    found = product_chi_squares(bits, np.array([0, 1]), np.array([1, 0]), residuals[None])
    assert found == pytest.approx((solver[3] @ trait) ** 2 / variance, rel=0.005)


def test_neighbours_on_a_sparse_map_stand_for_the_qtl_between_them(tmp_path):
    sample = sparse_cross(0)
    between = (sample.genotypes[:, 0] > 0) | (sample.genotypes[:, 1] > 0)
    sample.response += 2 * between
    sample.write(tmp_path / "a.csv")
    result = gmjmcmc.fit(tmp_path / "a.csv", "Y", **SHORT)
    assert "X1 & X2" not in set(result.regions["expression"])
    tree = result.trees.query("kind == 'one region'").iloc[0]
    assert tree["probability"] > 0.9 and "untyped variant" in tree["stands_for"]
