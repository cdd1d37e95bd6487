"""Times, censored values, overdispersed counts and weights, against R's survival and MASS."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.builders import resolved

from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.families import FAMILIES, family_named
from gmjmcmc.families.outcome import Rows
from gmjmcmc.jit.options import kernel
from gmjmcmc.logic.tree import Leaf, Node, pack
from gmjmcmc.model.family_steps import row_terms
from gmjmcmc.model.terms import rows
from gmjmcmc.posterior.refit import refit
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.sampler import schedule, sweep
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

FIXTURES = Path(__file__).parents[1] / "fixtures"
TABLE = pd.read_csv(FIXTURES / "likelihoods-data.csv")
FITS = pd.read_csv(FIXTURES / "likelihoods.csv", index_col="family")
TRAITS = {
    "cox": ("time", {"event": "died"}),
    "censored-gaussian": ("level", {"censor_above": 7, "censor_below": 2}),
    "negative-binomial": ("count", {}),
    "gaussian": ("yield", {"weights": "plots"}),
}
DESIGN = np.column_stack(
    [np.ones(len(TABLE)), TABLE["age"], TABLE["X1"] * TABLE["X2"], TABLE["X3"]]
)
TREES = np.array([pack(Node(True, (Leaf(0), Leaf(1)))), pack(Leaf(2))])


def dataset_of(family):
    trait, options = TRAITS[family]
    columns = [trait, "X1", "X2", "X3", "age", *(got for got in options.values() if got in TABLE)]
    return dataset_from(TABLE[columns], trait, "age", Reading(**options), Settings(family=family))


@pytest.mark.parametrize("name", TRAITS)
def test_a_refit_is_that_of_r(name):
    family, outcome, expected = family_named(name), dataset_of(name).outcome, FITS.loc[name]
    fit = refit(family, DESIGN, outcome)
    assert fit.coefficients[1:] == pytest.approx(expected[["age", "rule", "X3"]].tolist(), abs=1e-6)
    assert fit.dispersion == pytest.approx(expected["dispersion"], abs=1e-6)
    # R's errors allow for the dispersion's own, or use the expected information.
    tolerance = 1e-6 if name in ("cox", "gaussian") else 0.005
    assert fit.covariance[2, 2] ** 0.5 == pytest.approx(expected["rule_error"], abs=tolerance)
    if name != "gaussian":
        value = family.terms(DESIGN @ fit.coefficients, outcome, fit.dispersion)[0]
        assert value == pytest.approx(expected["log_likelihood"], abs=1e-6)


def chain_at_the_true_model(name):
    data = dataset_of(name)
    flat = {"kinship": "none", "transform": "none", "prior": "jeffreys"}
    plan = Engine(data, resolved(data, search="sampler", **flat)).plan
    sampler = sweep.Sampler(plan)
    plan.leader.space.ridges[:] = 1e-12
    if not family_named(name).has_scales:
        plan.leader.row_model.dispersions[:] = FITS["dispersion"][name]
    sampler.restart(1, TREES, [schedule.LATENT])
    sweep.advance(sampler, TREES[:0], 4000 if sampler.has_latent else 1, 1)
    return data, sampler


def test_draws_of_censored_values_give_the_effects_of_r():
    """The posterior's mean is close to the maximum, but not at it."""
    history = chain_at_the_true_model("censored-gaussian")[1].history
    expected, is_rule = FITS.loc["censored-gaussian"], history.terms[:8000, 1] != 0
    rule, single = history.effects[:8000][is_rule], history.effects[:8000][~is_rule]
    assert [rule[:, 0].mean(), single[:, 0].mean()] == pytest.approx(
        expected[["rule", "X3"]].tolist(), abs=0.15 * expected["rule_error"]
    )
    error = np.sqrt(rule[:, 0].var() + rule[:, 1].mean())
    assert error == pytest.approx(expected["rule_error"], rel=0.05)


@pytest.mark.parametrize("name", ["cox", "negative-binomial", "gaussian"])
def test_a_chain_has_the_effects_of_r(name):
    sampler, expected = chain_at_the_true_model(name)[1], FITS.loc[name]
    effects = sampler.history.effects[:2][np.argsort(sampler.history.terms[:2, 1] == 0)]
    # A chain stops when its log-likelihood is close, which leaves this share of a standard error.
    reach = 2 * math.sqrt(2 * rows.FINE) * expected["rule_error"]
    assert effects[:, 0] == pytest.approx(expected[["rule", "X3"]].tolist(), abs=reach)
    assert effects[0, 1] ** 0.5 == pytest.approx(expected["rule_error"], rel=0.03)


@kernel
def _row_terms(family: int, values: Rows) -> float:
    return float(row_terms(family, values))


@pytest.mark.parametrize("name", ["cox", "negative-binomial"])
def test_the_kernels_have_the_likelihood_of_r(name):
    family, outcome = family_named(name), dataset_of(name).outcome
    values, fit = Rows(outcome), refit(family, DESIGN, outcome)
    values.dispersion, values.predictor[: len(TABLE)] = fit.dispersion, DESIGN @ fit.coefficients
    value = _row_terms(FAMILIES.index(name), values) + family.constant(outcome, fit.dispersion)
    assert value == pytest.approx(FITS["log_likelihood"][name], abs=1e-6)
    _, residuals, weights = family.terms(DESIGN @ fit.coefficients, outcome, fit.dispersion)
    assert values.residuals[: len(TABLE)] == pytest.approx(residuals, abs=1e-6)
    assert values.weights[: len(TABLE)] == pytest.approx(weights, abs=1e-6)
