"""Times to an event, by Cox's partial likelihood with Efron's rule for ties.

The log-likelihood is the sum over events of predictor - log(sum of exp(predictor) of all at risk).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.base import LikelihoodFamily, Terms, as_ratio
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.families.outcome import OBSERVED, Outcome, RiskSets, Rows
from gmjmcmc.jit.intrinsics import lane_sum, load, select, splat, store
from gmjmcmc.jit.maths import exp, log
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import LANES

_PREDICTORS = np.linspace(-12, 12, 961)  # at which the mean time is tabulated


@inline
def _log_risks_at_events(rows: Rows) -> float:
    """Sum the logarithms of the events' total risks, given the rows' risks in ``weights``.

    It leaves each event's total risk in ``residuals``.
    """
    rows.sums[0], events, total = 0.0, len(rows.ends), splat(0.0)
    for place in range(rows.count):
        rows.sums[place + 1] = rows.sums[place] + rows.weights[rows.order[place]]
    for event in range(events):
        end = rows.sums[rows.ends[event]]
        rows.residuals[event] = end - rows.fractions[event] * (end - rows.sums[rows.firsts[event]])
    for start in range(0, events, LANES):
        used = (1 << min(events - start, LANES)) - 1
        total += log(select(used, load(rows.residuals, start), 1.0))
    return float(lane_sum(total))


@inline
def _expect_events(rows: Rows) -> None:
    """Multiply each row's risk by the hazard that it has met."""
    for start in range(0, rows.count + 1, LANES):
        store(rows.steps, start, splat(0.0))
    for event in range(len(rows.ends)):
        step = 1.0 / rows.residuals[event]
        rows.steps[rows.firsts[event]] += step * rows.fractions[event]
        rows.steps[rows.ends[event]] += step * (1.0 - rows.fractions[event])
    hazard = 0.0
    for place in range(rows.count - 1, -1, -1):
        hazard += rows.steps[place + 1]
        rows.weights[rows.order[place]] *= hazard


@helper
def _kernel_terms(rows: Rows) -> float:
    total = splat(0.0)
    for start in range(0, rows.count, LANES):
        predictor = load(rows.predictor, start)
        total += predictor * load(rows.observed, start)
        store(rows.weights, start, exp(predictor) * load(rows.present, start))
    value = lane_sum(total) - _log_risks_at_events(rows)
    _expect_events(rows)
    for start in range(0, rows.count, LANES):
        store(rows.residuals, start, load(rows.observed, start) - load(rows.weights, start))
    return float(value)


def _at_risk(sets: RiskSets, values: FloatArray) -> FloatArray:
    """Sum values, which are [..., row], over each event's risk set."""
    sums = np.insert(values[..., sets.order].cumsum(axis=-1), 0, 0.0, axis=-1)
    return np.asarray(
        sums[..., sets.ends] * (1 - sets.fractions) + sums[..., sets.firsts] * sets.fractions
    )


def _risks(predictor: FloatArray) -> FloatArray:
    return np.asarray(np.exp(predictor.clip(-200, 200)))


@dataclass
class Cox(LikelihoodFamily):
    """Cox's model, whose predictor is the log hazard ratio. ``terms`` holds its mean at 0."""

    mean_times: FloatArray | None = None

    is_censored = is_time = True
    effect_scale = "log(hazard of {})"
    needs = "times of 0 or more"
    kernel_terms = _kernel_terms

    def accepts(self, values: FloatArray) -> NDArray[np.bool_]:
        return values >= 0

    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        sets, risks, size = outcome.risk_sets(), _risks(predictor), len(predictor) + 1
        totals, events = _at_risk(sets, risks), outcome.censoring == OBSERVED
        steps = np.bincount(sets.firsts, sets.fractions / totals, size)
        steps += np.bincount(sets.ends, (1 - sets.fractions) / totals, size)
        risks[sets.order] *= steps[:0:-1].cumsum()[::-1]
        pull = events.mean() * predictor.mean()
        value = predictor @ events - np.log(totals).sum() - pull * predictor.sum() / 2
        return float(value), events - risks - pull, risks

    def information(
        self, design: FloatArray, predictor: FloatArray, outcome: Outcome, dispersion: float
    ) -> FloatArray:
        sets, risks, centre = outcome.risk_sets(), _risks(predictor), design.mean(axis=0)
        means = _at_risk(sets, design.T * risks) / _at_risk(sets, risks)
        bound = super().information(design, predictor, outcome, dispersion)
        return np.asarray(bound - means @ means.T + len(sets.ends) * np.outer(centre, centre))

    def fitted_to(self, outcome: Outcome, predictor: FloatArray) -> "Cox":
        """Tabulate the mean time to an event by predictor, restricted to the longest time seen."""
        sets = outcome.risk_sets()
        times = outcome.values[sets.order[sets.firsts]][::-1]
        hazards = np.append(0, (1 / _at_risk(sets, _risks(predictor)))[::-1].cumsum())
        spans = np.diff(times, prepend=0, append=outcome.values.max())
        return Cox(np.array([np.exp(-hazards * risk) @ spans for risk in np.exp(_PREDICTORS)]))

    def mean(self, predictor: FloatArray) -> FloatArray:
        if self.mean_times is None:  # those of a constant hazard of 1
            return np.exp(-predictor)
        return np.asarray(np.interp(predictor, _PREDICTORS, self.mean_times))

    def link(self, mean: FloatArray) -> FloatArray:
        return np.zeros_like(mean)

    def further_predictions(self, models: Mixture) -> dict[str, FloatArray]:
        return {"hazard_ratio": np.exp(models.centres @ models.weights)}

    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        return np.asarray(random.exponential(np.exp(-predictor)))

    def mode(self, predictor: FloatArray) -> FloatArray:
        return np.exp(-predictor)

    def new_value_interval(self, models: Mixture) -> None:
        return None

    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        return as_ratio(f"the hazard that ends {subject} is", estimate, lower, upper)


FAMILY = Cox()
