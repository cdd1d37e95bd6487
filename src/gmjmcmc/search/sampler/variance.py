"""The shares of the trait's variance. Epistasis is only what markers cannot explain one by one.

    epistasis = explained * |sum of b r|^2 / |sum of b x|^2

Here x is a term, b its effect, and r an interacting term's residual from its own leaves or
contrasts. Both sums are taken beside the covariates. `A | B` and `A + B - (A & B)` are one effect,
so a share must not follow a model's choice of terms.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.model.columns import ESTIMATE, EXPLAINED
from gmjmcmc.model.pilot.normal import weighted_basis
from gmjmcmc.model.terms.contrasts import Contrasts, Rows
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.visits import Visits

_MODELS = 16  # evenly spaced draws with an interaction, from which its share is estimated


def _beyond_parts(contrasts: Contrasts, rows: Rows, term: IntArray) -> FloatArray:
    """Give the residuals of a term's regression on its own leaves or contrasts."""
    numbers, column = contrasts.numbers(term[None])[0], contrasts.column(term, rows)
    parts = [contrasts.values(number, rows, rows) for number in numbers[numbers >= 0].tolist()]
    design = np.vstack([np.ones(len(column)), parts])
    return np.asarray(column - np.linalg.lstsq(design @ design.T, design @ column)[0] @ design)


def _epistatic_part(
    plan: SamplerPlan, basis: FloatArray, terms: IntArray, effects: FloatArray, interacts: IntArray
) -> float:
    """Give the epistatic part of the variance of one model's terms, beside the covariates."""
    data, contrasts = plan.labeller.data, plan.labeller.contrasts
    sums, rows = np.zeros((2, data.bits.rows)), Rows.of(data, plan.groundwork.pilot.ancestry)
    for term, effect in zip(terms, effects, strict=True):
        sums[0] += effect * contrasts.column(term, rows)
    for place in interacts:
        sums[1] += effects[place] * _beyond_parts(contrasts, rows, terms[place])
    sums *= np.sqrt(data.outcome.weights)
    whole, epistatic = ((sums - sums @ basis.T @ basis) ** 2).sum(axis=1)
    return float(min(epistatic / whole, 1.0)) if whole > 0 else 0.0


def _epistatic_share(plan: SamplerPlan, visits: Visits, effects: FloatArray) -> float:
    is_interacting = visits.items_of_entries("interacting") >= 0
    draws, starts = np.unique(visits.owners[is_interacting]), visits.starts - visits.starts[0]
    if not len(draws):
        return 0.0
    data = plan.labeller.data
    basis, shares = weighted_basis(data.covariates, data.outcome.weights), []
    for draw in draws[(2 * np.arange(_MODELS) + 1) * len(draws) // (2 * _MODELS)]:
        own = slice(starts[draw], starts[draw + 1])
        terms, interacts = visits.terms[visits.numbers[own]], np.flatnonzero(is_interacting[own])
        part = _epistatic_part(plan, basis, terms, effects[own, ESTIMATE], interacts)
        shares.append(part * effects[own, EXPLAINED].sum())
    # Rounded, since the last digits depend on the number of threads in the linear algebra.
    return round(float(np.mean(shares)) * len(draws) / visits.count, 6)


def variance_shares(
    plan: SamplerPlan, visits: Visits, history: History, shares: FloatArray, is_gaussian: bool
) -> FloatArray:
    """Give the shares of main effects, of epistasis, and of the background beyond the terms.

    ``shares`` has the background's share of what the leader's terms leave, in each draw.
    """
    effects, draws = history.effects[visits.entries], visits.draws
    explained = np.bincount(visits.owners, effects[:, EXPLAINED], visits.count)
    background = shares * (1 - explained)
    if is_gaussian:  # the leader's background also holds some of the reported terms
        background = (shares > 0) * (
            1 - history.noise[draws] / history.variances[draws] - explained
        )
    epistatic = _epistatic_share(plan, visits, effects)
    return np.maximum([explained.mean() - epistatic, epistatic, background.mean()], 0.0)
