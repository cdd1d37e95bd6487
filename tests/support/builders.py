"""Small random inputs."""

import numpy as np
from hypothesis import strategies as st

from gmjmcmc.common.bits import BitMatrix, pack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.tree import Leaf, join
from gmjmcmc.settings.fitting import Settings

seeds = st.integers(0, 2**32 - 1)


def random_tree(random, markers, size):
    def over(columns):
        if len(columns) == 1:
            return Leaf(columns[0], bool(random.integers(2)))
        cut = random.integers(1, len(columns))
        return join(bool(random.integers(2)), (over(columns[:cut]), over(columns[cut:])))

    return over(random.choice(markers, size, replace=False).tolist())


def respond(random, family, predictor):
    if family == "gaussian":
        return predictor + random.standard_normal(len(predictor))
    if family == "binomial":
        return (predictor + random.logistic(size=len(predictor)) > 0).astype(float)
    return random.poisson(np.exp(predictor)).astype(float)


def observations(markers, response, family="gaussian", covariates=None):
    each = np.arange(markers.shape[1])
    leaves = BitMatrix.from_words(pack_rows(markers.T.astype(bool)), len(markers))
    covariates = np.empty((len(markers), 0)) if covariates is None else covariates
    return Dataset(
        leaves, np.asarray(response, float), covariates, family, each, each, 0 * each, None, None
    )


def resolved(data, **values):
    return Settings(**{"search": "guided"} | values).resolved(
        data.family, data.bits.rows, data.bits.columns, data.covariates.shape[1]
    )


def planted(seed=0, rows=300, markers=12, family="gaussian", effect=2.0):
    """Columns X1, X2, ... and a trait Y that follows X1 & ~X2, and X3."""
    random = np.random.default_rng(seed)
    x = random.random((rows, markers)) < 0.5
    y = respond(random, family, effect * ((x[:, 0] & ~x[:, 1]) + 0.8 * x[:, 2] - 0.6))
    return {"Y": y} | {f"X{place + 1}": x[:, place].astype(int) for place in range(markers)}
