"""The scale of a trait with values at a limit, chosen once beside its main effects.

Taken as exact, tied values would reward any scale that stretches their end of the range.
"""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.families import censored_gaussian
from gmjmcmc.families.outcome import ABOVE, BELOW, OBSERVED, Outcome
from gmjmcmc.model.background.spectrum import Spectrum
from gmjmcmc.model.pilot.laplace import LaplaceFitter
from gmjmcmc.model.scales import Scale

_PILE = 0.1  # of the rows


def piles_as_censoring(trait: FloatArray) -> IntArray:
    """An end of the range counts as a limit if many rows are there."""
    censoring = np.full(len(trait), OBSERVED)
    for end, side in (trait.min(), BELOW), (trait.max(), ABOVE):
        if (trait == end).sum() > max(_PILE * len(trait), 1):
            censoring[trait == end] = side
    return censoring


def best_censored_scale(
    scales: list[Scale], outcome: Outcome, covariates: FloatArray, terms: FloatArray
) -> Scale:
    """By the censored likelihood with its Jacobian. The first scale has half of the prior."""
    scores, seen = np.zeros(len(scales)), outcome.values[outcome.censoring == OBSERVED]
    for place, scale in enumerate(scales):
        scaled = dataclasses.replace(outcome, values=scale.apply(outcome.values))
        fitter = LaplaceFitter(censored_gaussian.FAMILY, scaled, covariates)
        fitter.fit(terms, Spectrum.none(len(covariates)))
        scores[place] = fitter.log_evidence + scale.log_slopes(seen).sum()
    scores[0] += np.log(len(scales))
    return scales[int(scores.argmax())]
