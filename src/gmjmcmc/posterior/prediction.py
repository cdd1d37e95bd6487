"""Predictions: the model average with its intervals, and three single-model alternatives."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families import family_named
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.logic.tree import Tree, columns_of, evaluate, packed_columns, unpack
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.refit import refit
from gmjmcmc.posterior.tables import Table
from gmjmcmc.posterior.trait_model import chosen_scale

_DRAWS = 500
_NOISE_POINTS = 9
_ROWS_AT_ONCE = 2000


def _thinned(weights: FloatArray) -> tuple[NDArray[np.intp], FloatArray]:
    """The heavy models with their own weights, and a systematic sample of the light ones."""
    heavy = weights >= 1 / _DRAWS
    cumulative = np.cumsum(np.where(heavy, 0.0, weights))
    draws = round(_DRAWS * cumulative[-1])
    sampled = np.searchsorted(cumulative, (np.arange(draws) + 0.5) / max(draws, 1) * cumulative[-1])
    shares = np.append(weights[heavy], np.full(draws, cumulative[-1] / max(draws, 1)))
    return np.append(np.flatnonzero(heavy), sampled), shares / shares.sum()


def _members(pooled: PooledChains, name: str, models: NDArray[np.intp]) -> list[list[int]]:
    """The rows of one layer in some models, and then in the median model."""
    members = [
        [row for row in model if row >= 0]
        for model in getattr(pooled.models, name)[models].tolist()
    ]
    return [*members, np.flatnonzero(pooled.layers[name].probability > 0.5).tolist()]


def _summands(record: FitRecord, name: str, item: NDArray[np.int64]) -> list[Tree]:
    """The trees whose sum is a term's column."""
    if name == "trees":
        return [unpack(item.tolist())]
    return list(record.additive_leaves(int(packed_columns(item[0]))))


class Predictor:
    """The models of an analysis, refitted. The last two are the best and the median model."""

    def __init__(self, record: FitRecord, pooled: PooledChains) -> None:
        self.family, self.training = family_named(record.settings.family), record.training
        self.scale = chosen_scale(record)
        chosen, self.weights = _thinned(pooled.models.weight)
        chosen = np.append(chosen, pooled.models.log_posterior.argmax())
        fixed = 1 + self.training.covariates.shape[1]
        self.terms: list[list[Tree]] = []
        self.columns = [list(range(fixed)) for _ in range(len(chosen) + 1)]
        for name in "trees", "additive":
            members = _members(pooled, name, chosen)
            rows = sorted({row for model in members for row in model})
            place = {row: index for index, row in enumerate(rows, fixed + len(self.terms))}
            self.terms += [_summands(record, name, pooled.layers[name].items[row]) for row in rows]
            for columns, model in zip(self.columns, members, strict=True):
                columns += [place[row] for row in model]
        self.leaves = sorted(
            {leaf for term in self.terms for tree in term for leaf in columns_of(tree)}
        )
        design = self._design(self.training.covariates, self.training.values)
        response = self.scale.apply(self.training.response)
        self.fits = [refit(self.family, design[:, got], response) for got in self.columns]

    def _design(
        self, covariates: FloatArray, values: Callable[[Tree], NDArray[np.bool_]]
    ) -> FloatArray:
        known = self.training.covariates
        scaled = (covariates - known.mean(axis=0)) / known.std(axis=0)
        terms = [
            np.sum([values(tree) for tree in term], axis=0, dtype=np.int8) for term in self.terms
        ]
        return np.column_stack([np.ones(len(covariates)), scaled, *terms])

    def _mean(self, predictor: FloatArray, noise: FloatArray | float) -> FloatArray:
        """On the trait's own scale, which from another takes an average over the noise."""
        if self.scale.power == 1:
            return self.family.mean(predictor)
        points, weights = np.polynomial.hermite_e.hermegauss(_NOISE_POINTS)
        values = (
            self.scale.undo(predictor + point * noise**0.5, self.training.response)
            for point in points
        )
        return np.asarray(sum(map(np.multiply, weights / weights.sum(), values)))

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
        noise, freedom = np.array([(fit.noise, fit.freedom) for fit in self.fits]).T
        models = Mixture(centres[:, :-2], variances[:, :-2], self.weights, noise[:-2], freedom[:-2])
        means = self._mean(centres, noise)
        lower, upper = (self._mean(end, models.noise @ self.weights) for end in models.interval())
        averaged = means[:, :-2]
        table = {"mean": averaged @ self.weights, "lower": lower, "upper": upper}
        if ends := self.family.new_value_interval(models):
            table["prediction_lower"], table["prediction_upper"] = (
                self.scale.undo(end, self.training.response) for end in ends
            )
        table["best_model"], table["median_model"] = means[:, -2], means[:, -1]
        return table | {"weighted_median": self._weighted_median(averaged)}

    def predict(self, leaves: Mapping[int, NDArray[np.bool_]], covariates: FloatArray) -> Table:
        """One row for each new row, given the columns of ``self.leaves``."""
        design = self._design(covariates, lambda tree: evaluate(tree, leaves.__getitem__))
        is_complete = ~np.isnan(design).any(axis=1)
        design[~is_complete] = 0.0
        starts = range(0, len(design), _ROWS_AT_ONCE)
        blocks = [self._predict_block(design[start : start + _ROWS_AT_ONCE]) for start in starts]
        return {
            name: np.where(is_complete, np.concatenate([block[name] for block in blocks]), np.nan)
            for name in blocks[0]
        }
