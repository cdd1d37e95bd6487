"""Scenario 4 with a continuous covariate: errors on new rows, beside lasso and boosting."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LassoCV
from sklearn.metrics import root_mean_squared_error

import gmjmcmc
from gmjmcmc.simulate.sample import marker_names, tree_columns
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS

REPLICATES = 20


def simulate(seed):
    scenario = PAPER_SCENARIOS["4"]
    sample = scenario.simulate(seed)
    age = np.random.default_rng([*seed, 1]).standard_normal(scenario.rows)
    mean = scenario.intercept + tree_columns(sample.truth, sample.markers) @ list(
        scenario.trees.values()
    )
    return np.column_stack([sample.markers, age]), sample.response + 0.5 * age, mean + 0.5 * age


def named(features):
    return dict(zip([*marker_names(50), "age"], features.T, strict=True))


def measure(folder):
    peers = {
        "lasso": LassoCV(),
        "gradient boosting": HistGradientBoostingRegressor(early_stopping=True, random_state=0),
    }
    errors, coverage = {name: [] for name in ("gmjmcmc", *peers)}, []
    for replicate in range(REPLICATES):
        (features, response, _), (new, observed, mean) = (
            simulate([4, replicate, part]) for part in (1, 2)
        )
        found = gmjmcmc.fit(named(features), response, covariates="age").predict(named(new))
        errors["gmjmcmc"].append(root_mean_squared_error(mean, found["mean"]))
        inside = (found["lower"] <= mean) & (mean <= found["upper"])
        around = (found["prediction_lower"] <= observed) & (observed <= found["prediction_upper"])
        coverage.append((inside.mean(), around.mean()))
        for name, peer in peers.items():
            errors[name].append(
                root_mean_squared_error(mean, peer.fit(features, response).predict(new))
            )
    covered = dict(
        zip(("means covered", "new values covered"), np.mean(coverage, axis=0), strict=True)
    )
    for name, values in errors.items():
        row = {"method": name, "data sets": len(values), "mean RMSE": f"{np.mean(values):.3f}"}
        row["RMSE within 0.15"] = f"{np.mean(np.array(values) <= 0.15):.0%}"
        yield row | (
            {key: f"{share:.1%}" for key, share in covered.items()} if name == "gmjmcmc" else {}
        )
