"""The choice between a negative binomial and the learnt shape, for a trait of whole numbers.

By the BIC, it is counts if log L(counts) > log L(learnt) - (knots - 1) log(n) / 2.
The learnt scale makes the noise even, which for counts is about their square root. Effects that
multiply the mean count do not add on that scale, and so would look like an interaction.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.model.pilot.fitting import Pilot
from gmjmcmc.model.pilot.normal import weighted_basis
from gmjmcmc.posterior.refit import refit
from gmjmcmc.posterior.shape import LearntScale

COUNTS = "negative-binomial"


def _log_likelihood_as_counts(data: Dataset, basis: FloatArray) -> float:
    """Give the negative binomial log likelihood at a Poisson fit's means and the best size."""
    from scipy import stats

    design = np.column_stack([np.ones(data.bits.rows), basis[1:].T * data.bits.rows**0.5])
    means = np.exp(design @ refit(family_named("poisson"), design, data.outcome).coefficients)
    sizes = np.geomspace(0.1, 1e4, 30)[:, None]
    return float(stats.nbinom.logpmf(data.response, sizes, sizes / (sizes + means)).sum(1).max())


def _log_likelihood_as_learnt(pilot: Pilot, basis: FloatArray) -> float:
    """Sum the log chances that each latent value lies in its interval, at the pilot's last draw."""
    from scipy.special import ndtr

    assert pilot.intervals and pilot.latent_start
    intervals, (latent, heights, inflation) = pilot.intervals, pilot.latent_start
    means = basis @ latent @ basis
    scale = LearntScale(knots=intervals.knots, heights=heights, is_censored=False)
    bounds = scale.apply(intervals.bounds)
    lower, upper = ndtr((bounds - means) / (latent - means).std())
    chances = (1 - inflation) * (upper - lower) + inflation * intervals.pile()
    return float(np.log(np.maximum(chances, 1e-12)).sum())


def prefers_counts(data: Dataset, pilot: Pilot, terms: FloatArray) -> bool:
    """Say whether a negative binomial fits the trait better than its learnt shape, by the BIC.

    Both have the covariates and these terms, as [term, row]. Neither holds an interaction, so the
    choice does not favour one.
    """
    is_learnt = pilot.intervals is not None and pilot.intervals.can_bend
    is_plain = data.family == "gaussian" and data.weights is None
    if not (is_learnt and is_plain and family_named(COUNTS).accepts(data.response).all()):
        return False
    basis = weighted_basis(np.hstack([data.covariates, terms.T]), np.ones(data.bits.rows))
    penalty = (len(pilot.parts.knots) - 1) * math.log(data.bits.rows) / 2
    learnt = _log_likelihood_as_learnt(pilot, basis) - penalty
    return _log_likelihood_as_counts(data, basis) > learnt
