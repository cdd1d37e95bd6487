"""Predictions by model averaging: E[y] = sum(w_m E[y | m]), over models m with weights w_m.

Beside that mean and its intervals stand the best model, the median model and the weighted median.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families import gaussian
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.tree import are_products
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.model.terms.effect_prior import ADDITIVE_RIDGE
from gmjmcmc.posterior.inflation import Inflation
from gmjmcmc.posterior.pooling import PooledChains, systematic_sample
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.refit import Refit, refit
from gmjmcmc.posterior.selection import best_row
from gmjmcmc.posterior.shape import tabulated_mean
from gmjmcmc.posterior.tables import Table, are_counts
from gmjmcmc.posterior.trait_model import averaged, chosen_scale
from gmjmcmc.search.summary import TERM_LAYERS

_DRAWS, _MOST_WORK = 500, 1e10
_ROWS_AT_ONCE = 2000


def _thinned(weights: FloatArray, most: int) -> tuple[NDArray[np.intp], FloatArray]:
    """Choose the heavy models and a systematic sample of the light ones, and give their weights."""
    heavy = weights >= 1 / most
    light = np.where(heavy, 0.0, weights)
    mass = light.cumsum()[-1]
    draws = round(most * mass)
    shares = np.append(weights[heavy], np.full(draws, mass / max(draws, 1)))
    return np.append(np.flatnonzero(heavy), systematic_sample(light, draws)), shares / shares.sum()


def _affordable_models(record: FitRecord, pooled: PooledChains) -> int:
    """Choose how many models to refit: for the sampler, fewer where each refit takes long."""
    cost = pooled.refit_cost(len(record.training.response))
    return int(np.clip(_MOST_WORK // cost, 20, _DRAWS)) if record.settings.samples else _DRAWS


def _members(pooled: PooledChains, name: str, models: NDArray[np.intp]) -> list[list[int]]:
    """List the rows of a layer that each of some models holds, and last the median model's."""
    padded = pooled.models.members()[name][models].tolist()
    members = [[row for row in model if row >= 0] for model in padded]
    return [*members, np.flatnonzero(pooled.layers[name].probability > 0.5).tolist()]


class Predictor:
    """The models of an analysis, refitted. The last two are the best and the median model."""

    def __init__(self, record: FitRecord, pooled: PooledChains) -> None:
        self.family, self.training = record.family, record.training
        self.scale, self.inflation = chosen_scale(record), Inflation.of(record)
        chosen, self.weights = _thinned(pooled.models.weight, _affordable_models(record, pooled))
        best = best_row(record, pooled.models.probability, pooled.models.log_posterior)
        chosen = np.append(chosen, best)
        fixed = 1 + self.training.covariates.shape[1]
        self.contrasts, self.terms = record.contrasts, np.zeros((0, LANES), np.int64)
        self.columns = [list(range(fixed)) for _ in range(len(chosen) + 1)]
        for name in TERM_LAYERS:
            members = _members(pooled, name, chosen)
            rows = sorted({row for model in members for row in model})
            place = {row: index for index, row in enumerate(rows, fixed + len(self.terms))}
            self.terms = np.vstack([self.terms, pooled.layers[name].items[rows]])
            for columns, model in zip(self.columns, members, strict=True):
                columns += [place[row] for row in model]
        self.leaves: list[int] = self.contrasts.leaves_read(self.terms).tolist()
        numbers = self.contrasts.numbers(self.terms)
        self.dosage_terms: list[int] = np.intersect1d(numbers, self.training.counts).tolist()
        self.background, self.has_latent = record.background(), record.has_latent
        self.doubt = self.background.doubt if self.background else 0.0
        self._refit(record)
        reading = record.description.reading
        self.limits: Any = reading.get("censor_below"), reading.get("censor_above")

    def _ridges(self, record: FitRecord, columns: int) -> FloatArray:
        """Give the prior precision of each column's effect, which is 0 unless sizes are learnt."""
        ridges = np.zeros(columns)
        if record.settings.prior == "learnt":
            main, tree = averaged(record, "ridges")
            is_count = are_products(self.terms) & are_counts(record, self.terms)
            mains = main * np.where(is_count, ADDITIVE_RIDGE, 1)
            ridges[columns - len(self.terms) :] = np.where(self.terms[:, 1] != 0, tree, mains)
        return ridges

    def _refit(self, record: FitRecord) -> None:
        """Refit each model beside the background, with the best model's dispersion.

        Latent values are replaced by their means. Like the background's fitted values, those hold
        less noise than the trait does, so the noise is then the chains' own estimate.
        """
        design = self._design(self.training.rows)
        outcome, ridges = self.training.outcome, self._ridges(record, design.shape[1])
        outcome = dataclasses.replace(outcome, values=self.scale.apply(outcome.values))
        offsets, noise = 0.0 * outcome.values, 0.0
        if self.background:
            offsets, noise = self.background.offsets, self.background.noise
        if self.has_latent:
            self.family, noise = gaussian.FAMILY, float(averaged(record, "noise"))
            outcome = dataclasses.replace(outcome, values=averaged(record, "latent"))

        def fitted(columns: list[int], dispersion: float | None) -> Refit:
            part = design[:, columns]
            return refit(self.family, part, outcome, offsets, dispersion, ridges[columns])

        best = fitted(self.columns[-2], None)
        self.fits = [fitted(columns, best.dispersion) for columns in self.columns]
        if self.has_latent:
            # Mean latent values vary by the share f of the information that ties leave. So the
            # refit's covariance is f times that of known values, where it should be 1 / f times.
            expected = noise**2 / (noise + self.doubt)  # a fitted background takes some noise
            left = min(best.noise / expected, 1.0)
            self.fits = [
                dataclasses.replace(got, covariance=got.covariance / left**2) for got in self.fits
            ]
        if noise and self.family.has_scales:
            self.fits = [dataclasses.replace(got, noise=noise) for got in self.fits]
        centres = design[:, self.columns[-2]] @ best.coefficients + offsets
        self.family = self.family.fitted_to(outcome, centres)

    def _design(self, rows: Rows) -> FloatArray:
        terms = [self.contrasts.column(term, rows, self.training.rows) for term in self.terms]
        return np.column_stack([self.training.fixed_columns(rows.covariates), *terms])

    def _mean(self, predictor: FloatArray, noise: FloatArray) -> FloatArray:
        """Give the trait's mean, which from another scale takes an average over the noise."""
        if self.scale.is_identity:
            return self.family.mean(predictor)
        return self.inflation.mean(self.scale.mean(predictor, noise, self.training.response))

    def _new_value_range(self, ends: FloatArray, models: Mixture) -> FloatArray:
        """Take the ends of a new value's interval, as [end, row], to the trait's own scale."""
        if not self.inflation.chance:
            return self.scale.undo(ends, self.training.response)
        bounds = ends[:, None] + self.inflation.shifts(models)
        values = self.scale.undo(bounds, self.training.response)
        return np.asarray(np.clip(self.inflation.value, values[:, 0], values[:, 1]))

    def _recorded(self, values: FloatArray) -> FloatArray:
        """Turn values on the model's scale into those of the trait, cut at its named limits."""
        return np.asarray(self.scale.undo(values, self.training.response).clip(*self.limits))

    def _weighted_median(self, means: FloatArray) -> FloatArray:
        order = np.argsort(means, axis=1)
        middle = (np.cumsum(self.weights[order], axis=1) >= 0.5).argmax(axis=1)
        each = np.arange(len(means))
        return np.asarray(means[each, order[each, middle]])

    def _predict_block(self, design: FloatArray, offsets: FloatArray) -> Table:
        centres, variances = np.empty((2, len(design), len(self.fits)))
        for model, (fit, columns) in enumerate(zip(self.fits, self.columns, strict=True)):
            part = design[:, columns]
            centres[:, model] = part @ fit.coefficients + offsets
            variances[:, model] = (part @ fit.covariance * part).sum(axis=1)
        variances += self.doubt
        spreads = np.array([(fit.noise, fit.freedom, fit.dispersion) for fit in self.fits]).T
        models = Mixture(centres[:, :-2], variances[:, :-2], self.weights, *spreads[:, :-2])
        # Files up to format 3 were predicted without the background's error in this average.
        errors = spreads[0] + self.doubt * self.has_latent
        means, noise = self._mean(centres, errors), np.array(errors[:-2] @ self.weights)
        lower, upper = np.sort(self._mean(np.array(models.interval()), noise), axis=0)
        each = means[:, :-2]
        table = {"mean": each @ self.weights, "lower": lower, "upper": upper}
        if ends := self.family.new_value_interval(models):
            reach = self._new_value_range(np.array(ends), models)
            table["prediction_lower"], table["prediction_upper"] = reach
        table["best_model"], table["median_model"] = means[:, -2], means[:, -1]
        table["weighted_median"] = self._weighted_median(each)
        if self.limits != (None, None) and self.family.has_scales:
            table["observed_mean"] = self.inflation.mean(
                tabulated_mean(self._recorded, models.centres, float(noise)) @ self.weights
            )
        return table | self.family.further_predictions(models)

    def predict(self, rows: Rows, offsets: FloatArray) -> Table:
        """Predict new rows, which must have ``self.leaves``, given their background."""
        design = self._design(rows)
        is_complete = ~np.isnan(design).any(axis=1)
        design[~is_complete] = 0.0
        starts = range(0, len(design), _ROWS_AT_ONCE)
        parts = [slice(start, start + _ROWS_AT_ONCE) for start in starts]
        blocks = [self._predict_block(design[part], offsets[part]) for part in parts]
        return {
            name: np.where(is_complete, np.concatenate([block[name] for block in blocks]), np.nan)
            for name in blocks[0]
        }
