"""Predictions: the model average with its intervals, and three single-model alternatives."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gmjmcmc.logic.tree import Tree, columns_of, evaluate, unpack
from gmjmcmc.posterior.analysis import Analysis
from gmjmcmc.posterior.pooling import Posterior
from gmjmcmc.posterior.refit import Floats, inverse_link, refit
from gmjmcmc.posterior.tables import Table

_DRAWS = 500
_ROWS_AT_ONCE = 2000
_BISECTIONS = 30
_TAILS = 0.025, 0.975


def _thinned(weights: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The heavy models with their own weights, and a systematic sample of the light ones."""
    heavy = weights >= 1 / _DRAWS
    cumulative = np.cumsum(np.where(heavy, 0.0, weights))
    draws = round(_DRAWS * cumulative[-1])
    sampled = np.searchsorted(cumulative, (np.arange(draws) + 0.5) / max(draws, 1) * cumulative[-1])
    shares = np.append(weights[heavy], np.full(draws, cumulative[-1] / max(draws, 1)))
    return np.append(np.flatnonzero(heavy), sampled), shares / shares.sum()


def _quantile(
    distribution: Callable[[Floats], Floats], low: Floats, high: Floats, level: float
) -> Floats:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = distribution(middle) < level
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return high


class Predictor:
    """The models of an analysis, refitted. The last two are the best and the median model."""

    def __init__(self, analysis: Analysis, posterior: Posterior) -> None:
        self.family, self.training = str(analysis.settings.family), analysis.training
        models, layer = posterior.models, posterior.layers["trees"]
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

    def _design(self, covariates: Floats, trees: Sequence[NDArray[np.bool_]]) -> Floats:
        known = self.training.covariates
        scaled = (covariates - known.mean(axis=0)) / known.std(axis=0)
        return np.column_stack([np.ones(len(covariates)), scaled, *trees])

    def _interval(self, centres: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Of the mixture of the models, each a normal with the 95% range of its t."""
        freedom = np.array([fit.freedom for fit in self.fits[:-2]])
        widening = special.stdtrit(freedom, _TAILS[1]) / special.ndtri(_TAILS[1])
        spreads = np.sqrt(np.maximum(variances, 1e-300)) * widening

        def distribution(values: Floats) -> Floats:
            return np.asarray(special.ndtr((values[:, None] - centres) / spreads) @ self.weights)

        low, high = (centres - 2 * spreads).min(axis=1), (centres + 2 * spreads).max(axis=1)
        lower, upper = (_quantile(distribution, low, high, level) for level in _TAILS)
        return lower, upper

    def _count_interval(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """From the negative binomial distribution with the mixture's mean and variance."""
        mean = means @ self.weights
        excess = (means**2 * (1 + np.minimum(variances, 10))) @ self.weights - mean**2
        size = mean**2 / np.maximum(excess, 1e-9 * mean**2)

        def distribution(counts: Floats) -> Floats:
            return np.asarray(special.betainc(size, np.floor(counts) + 1, size / (size + mean)))

        high = mean + 10 * np.sqrt(mean + mean**2 / size) + 10
        lower, upper = (
            np.floor(_quantile(distribution, 0 * mean, high, level)) for level in _TAILS
        )
        return lower, upper

    def _weighted_median(self, means: Floats) -> Floats:
        order = np.argsort(means, axis=1)
        middle = (np.cumsum(self.weights[order], axis=1) >= 0.5).argmax(axis=1)
        each = np.arange(len(means))
        return np.asarray(means[each, order[each, middle]])

    def _predict_block(self, design: Floats) -> Table:
        centres, variances = np.empty((2, len(design), len(self.fits)))
        for model, (fit, columns) in enumerate(zip(self.fits, self.columns, strict=True)):
            part = design[:, columns]
            centres[:, model] = part @ fit.coefficients
            variances[:, model] = (part @ fit.covariance * part).sum(axis=1)
        means = inverse_link(self.family, centres)
        averaged, centres, variances = means[:, :-2], centres[:, :-2], variances[:, :-2]
        lower, upper = (
            inverse_link(self.family, end) for end in self._interval(centres, variances)
        )
        table = {"mean": averaged @ self.weights, "lower": lower, "upper": upper}
        if self.family != "binomial":
            noise = np.array([fit.noise for fit in self.fits[:-2]])
            table["prediction_lower"], table["prediction_upper"] = (
                self._interval(centres, variances + noise)
                if self.family == "gaussian"
                else self._count_interval(averaged, variances)
            )
        table["best_model"], table["median_model"] = means[:, -2], means[:, -1]
        return table | {"weighted_median": self._weighted_median(averaged)}

    def predict(self, leaves: Mapping[int, NDArray[np.bool_]], covariates: Floats) -> Table:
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
