"""Predictions: the model average with its intervals, and three single-model alternatives."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families import family_named
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.logic.tree import Tree, columns_of, evaluate, unpack
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.refit import refit
from gmjmcmc.posterior.tables import Table

_DRAWS = 500
_ROWS_AT_ONCE = 2000


def _thinned(weights: FloatArray) -> tuple[NDArray[np.intp], FloatArray]:
    """The heavy models with their own weights, and a systematic sample of the light ones."""
    heavy = weights >= 1 / _DRAWS
    cumulative = np.cumsum(np.where(heavy, 0.0, weights))
    draws = round(_DRAWS * cumulative[-1])
    sampled = np.searchsorted(cumulative, (np.arange(draws) + 0.5) / max(draws, 1) * cumulative[-1])
    shares = np.append(weights[heavy], np.full(draws, cumulative[-1] / max(draws, 1)))
    return np.append(np.flatnonzero(heavy), sampled), shares / shares.sum()


class Predictor:
    """The models of an analysis, refitted. The last two are the best and the median model."""

    def __init__(self, record: FitRecord, pooled: PooledChains) -> None:
        self.family, self.training = family_named(record.settings.family), record.training
        models, layer = pooled.models, pooled.layers["trees"]
        chosen, self.weights = _thinned(models.weight)
        members = models.trees[np.append(chosen, models.log_posterior.argmax())].tolist()
        members.append(np.flatnonzero(layer.probability > 0.5).tolist())
        rows = sorted({row for model in members for row in model} - {-1})
        self.trees: list[Tree] = [unpack(layer.items[row]) for row in rows]
        self.leaves = sorted({leaf for tree in self.trees for leaf in columns_of(tree)})
        fixed = 1 + self.training.covariates.shape[1]
        place = {row: fixed + index for index, row in enumerate(rows)}
        self.columns = [
            [*range(fixed), *(place[row] for row in got if row >= 0)] for got in members
        ]
        design = self._design(self.training.covariates, list(map(self.training.values, self.trees)))
        self.fits = [
            refit(self.family, design[:, got], self.training.response) for got in self.columns
        ]

    def _design(self, covariates: FloatArray, trees: Sequence[NDArray[np.bool_]]) -> FloatArray:
        known = self.training.covariates
        scaled = (covariates - known.mean(axis=0)) / known.std(axis=0)
        return np.column_stack([np.ones(len(covariates)), scaled, *trees])

    def _weighted_median(self, means: FloatArray) -> FloatArray:
        order = np.argsort(means, axis=1)
        middle = (np.cumsum(self.weights[order], axis=1) >= 0.5).argmax(axis=1)
        each = np.arange(len(means))
        return np.asarray(means[each, order[each, middle]])

    def _predict_block(self, design: FloatArray) -> Table:
        centres, variances = np.empty((2, len(design), len(self.fits)))
        for model, (fit, columns) in enumerate(zip(self.fits, self.columns, strict=True)):
            part = design[:, columns]
            centres[:, model] = part @ fit.coefficients
            variances[:, model] = (part @ fit.covariance * part).sum(axis=1)
        means = self.family.mean(centres)
        noise, freedom = np.array([(fit.noise, fit.freedom) for fit in self.fits[:-2]]).T
        models = Mixture(centres[:, :-2], variances[:, :-2], self.weights, noise, freedom)
        averaged, (lower, upper) = means[:, :-2], map(self.family.mean, models.interval())
        table = {"mean": averaged @ self.weights, "lower": lower, "upper": upper}
        if ends := self.family.new_value_interval(models):
            table["prediction_lower"], table["prediction_upper"] = ends
        table["best_model"], table["median_model"] = means[:, -2], means[:, -1]
        return table | {"weighted_median": self._weighted_median(averaged)}

    def predict(self, leaves: Mapping[int, NDArray[np.bool_]], covariates: FloatArray) -> Table:
        """One row for each new row, given the columns of ``self.leaves``."""
        design = self._design(
            covariates, [evaluate(tree, leaves.__getitem__) for tree in self.trees]
        )
        is_complete = ~np.isnan(design).any(axis=1)
        design[~is_complete] = 0.0
        starts = range(0, len(design), _ROWS_AT_ONCE)
        blocks = [self._predict_block(design[start : start + _ROWS_AT_ONCE]) for start in starts]
        return {
            name: np.where(is_complete, np.concatenate([block[name] for block in blocks]), np.nan)
            for name in blocks[0]
        }
