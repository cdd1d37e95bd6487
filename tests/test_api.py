import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from support.builders import planted

import gmjmcmc
from gmjmcmc import InputError, LogicClassifier, LogicRegressor

FRAME = pd.DataFrame(planted())
FEATURES, TRAIT = FRAME.drop(columns="Y"), FRAME["Y"]
SHORT = {"chains": 1, "effort": 0.1}
TINY = {"chains": 1, "max_leaves": 2, "options": {"effort": 0.02, "max_models": 2000}}


def test_all_forms_of_the_data_give_one_result(tmp_path):
    FRAME.to_csv(tmp_path / "a.csv", index=False)
    expected = gmjmcmc.fit(tmp_path / "a.csv", "Y", **SHORT)
    forms = [
        (FRAME, "Y"),
        (FRAME, TRAIT),
        (FEATURES.astype("boolean"), TRAIT),
        (FEATURES.to_numpy(float), TRAIT.tolist()),
    ]
    for data, trait in forms:
        assert gmjmcmc.fit(data, trait, **SHORT).trees.equals(expected.trees)
    assert "X1 & ~X2" in repr(expected) and "X1 &amp; ~X2" in expected._repr_html_()


def test_covariates_by_name_and_by_value():
    age = np.random.default_rng(0).standard_normal(len(FRAME))
    by_name = gmjmcmc.fit(FRAME.assign(age=age), "Y", covariates=["age"], **SHORT)
    by_value = gmjmcmc.fit(FEATURES.to_numpy(), TRAIT.to_numpy(), covariates=age, **SHORT)
    assert by_value.trees.equals(by_name.trees)
    assert by_value.predict(FEATURES.to_numpy(), covariates=age).equals(
        by_name.predict(FRAME.assign(age=age))
    )


@pytest.mark.parametrize(
    ("data", "trait", "options", "message"),
    [
        (FRAME, "Y", {"max_leafs": 2}, "Did you mean 'max_leaves'"),
        (FRAME, "Y", {"chains": 1.5}, "whole number"),
        (FEATURES, TRAIT[:10], {}, "300 rows, but the trait has 10"),
        (FEATURES, TRAIT[::-1], {}, "another order"),
        (FEATURES.assign(X2=TRAIT), TRAIT, {}, "'X2'.*no genotype"),
        (np.zeros(300), TRAIT, {}, "rows and columns"),
    ],
)
def test_bad_arguments(data, trait, options, message):
    with pytest.raises(InputError, match=message):
        gmjmcmc.fit(data, trait, **options)


def test_every_public_name_exists():
    assert all(getattr(gmjmcmc, name).__doc__ for name in gmjmcmc.__all__)


@pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
@parametrize_with_checks(
    [LogicRegressor(binarize="median", **TINY), LogicClassifier(binarize="median", **TINY)],
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_cross_validation():
    assert cross_val_score(LogicRegressor(**TINY), FEATURES, TRAIT, cv=3).min() > 0.45
    labels = np.where(FEATURES["X1"] > FEATURES["X2"], "ill", "well")
    assert cross_val_score(LogicClassifier(**TINY), FEATURES.to_numpy(), labels, cv=3).min() == 1
