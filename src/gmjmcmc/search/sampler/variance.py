"""The shares of the trait's variance. Epistasis is only what markers cannot explain one by one.

`A | B` and `A + B - (A & B)` are one effect, so a share must not follow a model's choice of terms.
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.additive import are_additive
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.model.coefficients import ESTIMATE
from gmjmcmc.model.pilot.normal import weighted_basis
from gmjmcmc.model.terms.fitted import EXPLAINED
from gmjmcmc.search.sampler.columns import count_column, tree_column
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.visits import Visits

_MODELS = 16  # of those with an interaction, evenly spaced


def _beyond_leaves(data: Dataset, tree: IntArray) -> FloatArray:
    """The residuals of a tree's regression on its own leaves."""
    leaves, column = packed_columns(tree), tree_column(data, tree)
    design = unpack_rows(data.bits.words(leaves[leaves >= 0]), data.bits.rows)
    design = np.vstack([np.ones(len(column)), design])
    return np.asarray(column - np.linalg.lstsq(design @ design.T, design @ column)[0] @ design)


def _epistatic_part(
    data: Dataset, basis: FloatArray, terms: IntArray, effects: FloatArray, interacts: IntArray
) -> float:
    """Of the variance of one model's terms, beside the covariates."""
    sums, numbers = np.zeros((2, data.bits.rows)), packed_columns(terms[:, 0])
    for place, is_count in enumerate(are_additive(terms)):
        column = count_column(data, numbers[place]) if is_count else tree_column(data, terms[place])
        sums[0] += effects[place] * column
    for place in interacts:
        sums[1] += effects[place] * _beyond_leaves(data, terms[place])
    sums *= np.sqrt(data.outcome.weights)
    whole, epistatic = ((sums - sums @ basis.T @ basis) ** 2).sum(axis=1)
    return float(min(epistatic / whole, 1.0)) if whole > 0 else 0.0


def _epistatic_share(data: Dataset, visits: Visits, effects: FloatArray) -> float:
    is_interacting = visits.items_of_entries("interacting") >= 0
    draws, starts = np.unique(visits.owners[is_interacting]), visits.starts - visits.starts[0]
    if not len(draws):
        return 0.0
    basis, shares = weighted_basis(data.covariates, data.outcome.weights), []
    for draw in draws[(2 * np.arange(_MODELS) + 1) * len(draws) // (2 * _MODELS)]:
        own = slice(starts[draw], starts[draw + 1])
        terms, interacts = visits.terms[visits.numbers[own]], np.flatnonzero(is_interacting[own])
        part = _epistatic_part(data, basis, terms, effects[own, ESTIMATE], interacts)
        shares.append(part * effects[own, EXPLAINED].sum())
    # Rounded, since the last digits depend on the number of threads in the linear algebra.
    return round(float(np.mean(shares)) * len(draws) / visits.count, 6)


def variance_shares(
    data: Dataset, visits: Visits, history: History, shares: FloatArray, is_gaussian: bool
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
    epistatic = _epistatic_share(data, visits, effects)
    return np.maximum([explained.mean() - epistatic, epistatic, background.mean()], 0.0)
