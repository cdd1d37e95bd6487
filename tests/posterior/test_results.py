"""Pooling, merging, storage and selection."""

import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import special
from support.builders import planted
from support.files import meioses

import gmjmcmc
from gmjmcmc import InputError

LAYERS = ("trees", "terms", "leaves", "regions", "models")
WEAK = planted(rows=120, effect=0.9)
SHORT = {"search": "paper", "generations": 3, "final_models": 300}
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "result-format-1.h5"


def fit(data=WEAK, **options):
    return gmjmcmc.fit(data, "Y", **SHORT | options)


def assert_same(one, other):
    for layer in LAYERS:
        pd.testing.assert_frame_equal(one.select(layer), other.select(layer), check_exact=True)
    assert (one.diagnostics, one.settings, one.input) == (
        other.diagnostics,
        other.settings,
        other.input,
    )
    assert one.predict(WEAK).equals(other.predict(WEAK))


def test_chains_are_weighted_by_their_mass():
    singles = [fit(chains=1, first_chain=index, population=4) for index in range(4)]
    weights = special.softmax([single.chains["log_mass"][0] for single in singles])
    assert np.ptp(weights) > 0.01
    pooled = fit(chains=4, population=4)
    for layer in "trees", "terms", "leaves":
        parts = pd.concat(
            [got.select(layer).set_index("expression")["probability"] for got in singles], axis=1
        )
        found = pooled.select(layer).set_index("expression")["probability"]
        assert (found - parts.fillna(0) @ weights).abs().max() < 2e-5
        near = parts.fillna(0).loc[found.index].sub(found, axis=0).abs() <= 0.2
        assert pooled.select(layer)["agreement"].tolist() == near.mean(axis=1).tolist()
    assert pooled.diagnostics["effective_chains"] == pytest.approx(1 / (weights**2).sum())


def test_merging_two_halves_equals_one_run(tmp_path):
    fit(chains=16).save(tmp_path / "first.h5")
    assert_same(
        gmjmcmc.merge([fit(chains=16, first_chain=16), tmp_path / "first.h5"]), fit(chains=32)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_chain": 1}, "same chains come twice"),
        ({"seed": 2, "max_leaves": 2}, "--max-leaves"),
        ({"data": planted(1)}, "other data"),
    ],
)
def test_merges_that_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        gmjmcmc.merge([fit(chains=2), fit(chains=2, **options)])


def test_saving_and_pickling_lose_nothing(tmp_path):
    result = fit(chains=3)
    result.save(tmp_path / "a.h5")
    for copy in (
        gmjmcmc.load(tmp_path / "a.h5"),
        gmjmcmc.merge([tmp_path / "a.h5"]),
        pickle.loads(pickle.dumps(result)),
    ):
        assert_same(copy, result)
        assert copy.chains.equals(result.chains)
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["format_version"], file.attrs["package_version"]) == (
            4,
            gmjmcmc.__version__,
        )
        assert json.loads(file.attrs["settings"])["chains"] == len(file["chains/log_mass"]) == 3
        assert file["posterior/trees/expression"].asstr()[0] == result.trees["expression"][0]


def test_a_result_without_any_tree_can_be_stored_and_used(tmp_path):
    noise = {"Y": np.tile([0.0, 1, 2, 3], 50), "X1": np.repeat([0, 1], 100)}
    gmjmcmc.fit(noise, "Y").save(tmp_path / "a.h5")
    result = gmjmcmc.load(tmp_path / "a.h5")
    assert result.models["expression"][0] == "1" and result.select(model="best").empty
    assert result.predict(noise)["mean"].to_numpy() == pytest.approx(1.5, abs=0.02)  # a drawn shape


def test_format_1_opens_whole(tmp_path):
    result, new = (
        gmjmcmc.load(FORMAT_1),
        {"X1": [1], "X2": [0], "X3": [0], "X4": [0], "age": [0.0], "pen": ["a"]},
    )
    assert set(result.select(model="median")["expression"]) == {"X1 & ~X2", "X3"}
    assert (
        len(result.chains) == 2 and result.input["trait"] == "Y" and result.diagnostics["converged"]
    )
    assert result.predict(new)["mean"][0] == pytest.approx(0.8, abs=0.4)
    result.report(tmp_path / "a.html")
    result.save(tmp_path / "a.h5")
    with h5py.File(FORMAT_1) as old:
        for layer in LAYERS:
            stored = old[f"posterior/{layer}"]
            assert set(stored) <= set(result.select(layer))
            assert gmjmcmc.merge([tmp_path / "a.h5"]).select(layer)[
                "probability"
            ].tolist() == pytest.approx(stored["probability"][()])


def test_files_that_are_no_result(tmp_path):
    (tmp_path / "cut.h5").write_bytes(FORMAT_1.read_bytes()[:3000])
    (tmp_path / "newer.h5").write_bytes(FORMAT_1.read_bytes())
    with h5py.File(tmp_path / "newer.h5", "a") as file:
        file.attrs["format_version"] = 99
    for name, message in {"cut": "damaged", "newer": "Upgrade", "absent": "no such file"}.items():
        with pytest.raises(InputError, match=message):
            gmjmcmc.load(tmp_path / f"{name}.h5")


def test_selection_rules():
    result = fit(chains=4)
    for rate in 0.05, 0.3, 0.6:
        count, errors = len(result.select("leaves", fdr=rate)), 1 - result.leaves["probability"]
        assert errors[:count].sum() <= rate * count and errors[: count + 1].mean() > rate
    best = result.models.loc[result.models["log_posterior"].idxmax(), "expression"]
    assert set(result.select(model="best")["expression"]) == set(best.split(" + "))
    assert result.select("models", model="best")["expression"].tolist() == [best]
    assert result.select("models", model="best", fdr=0.0).empty
    assert result.select(min_probability=0.1).equals(result.trees.query("probability >= 0.1"))


def test_effects_match_least_squares_in_the_polarity_shown():
    data = planted(rows=2000)
    data["Y"] -= 3 * ((1 - data["X4"]) & data["X5"] & data["X6"])
    trees = gmjmcmc.fit(data, "Y", chains=1).trees.set_index("expression")
    columns = {
        "X1 & ~X2": data["X1"] > data["X2"],
        "X3": data["X3"],
        "~X4 & X5 & X6": (data["X5"] > data["X4"]) & data["X6"],
    }
    design = np.column_stack([np.ones(2000), *columns.values()])
    estimates, squares = np.linalg.lstsq(design, data["Y"])[:2]
    reach = 1.96 * np.sqrt(np.linalg.inv(design.T @ design).diagonal() * squares / 1996)
    assert trees.loc[list(columns), "support"].tolist() == design.sum(axis=0)[1:].tolist()
    assert trees.loc[list(columns), "coefficient"].tolist() == pytest.approx(
        estimates[1:], abs=0.01
    )
    assert trees.loc[list(columns), "upper"].tolist() == pytest.approx(
        (estimates + reach)[1:], abs=0.02
    )


def test_a_region_is_certain_where_none_of_its_markers_is():
    random = np.random.default_rng(4)
    markers = meioses(random, 200, 21, 0.015)
    response = markers[:, 10] + random.standard_normal(200)
    result = gmjmcmc.fit(np.delete(markers, 10, axis=1), response, chains=2, effort=0.2)
    assert result.leaves["probability"][0] < 0.7 < 0.99 < result.regions["probability"][0]
    assert {"X10", "X11"} <= set(result.regions["credible_set"][0].split(", "))
