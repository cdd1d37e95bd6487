import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import twins
from support.builders import planted
from support.files import Snps

import gmjmcmc
from gmjmcmc import DataWarning, InputError
from gmjmcmc.simulate.sample import tree_columns
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

SHORT = {"chains": 1, "effort": 0.2}


@pytest.mark.long
def test_scenario_4_with_a_covariate_is_predicted_and_covered():
    scenario, errors, covered = PAPER_SCENARIOS["4"], [], []

    def simulate(seed):
        sample, age = (
            scenario.simulate(seed),
            np.random.default_rng(seed + 1000).normal(40, 10, 1000),
        )
        mean = 1 + tree_columns(sample.truth, sample.markers) @ list(scenario.trees.values())
        return sample.columns() | {"Y": sample.response + age / 20, "age": age}, mean + age / 20

    for seed in range(40):
        (old, _), (new, mean) = simulate(seed), simulate(seed + 100)
        found = gmjmcmc.fit(old, "Y", covariates="age", **SHORT).predict(new)
        errors.append(np.sqrt(((found["mean"] - mean) ** 2).mean()))
        inside = (found["lower"] < mean) & (mean < found["upper"])
        around = (found["prediction_lower"] < new["Y"]) & (new["Y"] < found["prediction_upper"])
        covered.append((inside.mean(), around.mean()))
    assert np.mean(errors) < 0.15
    # The truth is sparser than the prior, so the intervals of the means are somewhat too wide.
    of_means, of_values = np.mean(covered, axis=0)
    assert 0.92 < of_means < 0.99 and of_values == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("prior", ["jeffreys", "learnt"])
def test_single_models_match_their_twin(family, prior):
    data = planted(family=family, rows=1500, markers=5)
    result = gmjmcmc.fit(data, "Y", family=family, prior=prior, kinship="none", **SHORT)
    found, sizes = result.predict(data), result.trait_model["effect_sizes"]
    design = np.column_stack([np.ones(1500), data["X1"] > data["X2"], data["X3"]])
    design *= [1, sizes["trees"], sizes["main effects"]] if sizes else 1
    predictor = design @ twins.glm_fit(family, design, data["Y"], ridge=1.0 * bool(sizes))[1]
    expected = np.exp(predictor) if family == "poisson" else stats.logistic.cdf(predictor)
    for column in "best_model", "median_model", "weighted_median":
        assert found[column].to_numpy() == pytest.approx(expected, rel=1e-4)
    assert ((found["lower"] < found["mean"]) & (found["mean"] < found["upper"])).all()
    if family == "poisson":
        assert found["prediction_upper"].to_numpy() == pytest.approx(
            stats.poisson.ppf(0.975, expected), abs=1
        )


def test_the_mean_is_the_average_over_the_models():
    data = planted(rows=60, markers=3, effect=0.9)
    result = gmjmcmc.fit(
        data, "Y", max_leaves=1, kinship="none", prior="jeffreys", transform="none"
    )
    markers, expected = np.column_stack([data["X1"], data["X2"], data["X3"]]) == 1, 0
    for model in result.models.itertuples():
        trees = model.expression.split(" + ") if model.trees else []
        design = np.column_stack([np.ones(60), tree_columns(trees, markers)])
        expected += model.probability * design @ np.linalg.lstsq(design, data["Y"])[0]
    assert result.models["probability"][0] < 0.8
    assert result.predict(data)["mean"].to_numpy() == pytest.approx(expected, abs=0.005)


def test_separation_gives_probabilities_near_the_classes():
    data = planted()
    data["Y"] = data["X1"] & data["X2"]
    assert gmjmcmc.fit(data, "Y", **SHORT).predict(data)["mean"].to_numpy() == pytest.approx(
        data["Y"], abs=0.01
    )


@pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
def test_new_rows_are_matched_by_name_and_coded_as_in_training(tmp_path):
    snps = Snps()
    frame = pd.read_csv(snps.table(tmp_path / "a.csv"))
    result = gmjmcmc.fit(frame, "y", **SHORT)
    expected = result.predict(frame)
    assert result.predict(snps.vcf(tmp_path / "a.vcf")).equals(expected)
    assert result.predict(frame[frame.columns[::-1]]).equals(expected)
    for row in range(8):
        assert result.predict(frame[row : row + 1])["mean"][row] == pytest.approx(
            expected["mean"][row]
        )
    with pytest.raises(InputError, match=r"lacks 1 marker.*rs1"):
        result.predict(frame.drop(columns="rs1"))
    with pytest.raises(InputError, match="rs1: the genotype 'AT' was not in the fitted data"):
        result.predict(frame.assign(rs1="AT"))


def test_covariates_of_new_rows():
    data = pd.DataFrame(planted()).assign(pen=list("abc") * 100)
    result = gmjmcmc.fit(data, "Y", covariates="pen", **SHORT)
    with pytest.warns(DataWarning, match="No prediction for 1 row"):
        assert result.predict(data[:2].assign(pen=["b", None]))["mean"].isna().tolist() == [
            False,
            True,
        ]
    with pytest.raises(InputError, match="level 'd'"):
        result.predict(data.assign(pen="d"))
