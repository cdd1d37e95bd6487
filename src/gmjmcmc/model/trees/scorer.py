"""The log posterior of a model of trees: its log Bayes factor plus its trees' log priors.

It is relative to the model without trees. The sampler has its own, in model/terms/score.py.
"""

import math

import numpy as np

from gmjmcmc.common.limits import MAX_TERMS
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Int1, Struct
from gmjmcmc.model.columns import TreeColumns
from gmjmcmc.model.inputs import IMPOSSIBLE, KernelInputs
from gmjmcmc.model.robust_g import wald_robust_g
from gmjmcmc.model.trees.gaussian import Factor, factorise, gaussian_log_bayes_factor
from gmjmcmc.model.trees.glm.cells import Cells, choose_trees, peel_separating_trees
from gmjmcmc.model.trees.glm.design import build_design
from gmjmcmc.model.trees.glm.information import may_be_singular, wald_statistic
from gmjmcmc.model.trees.glm.newton import maximise
from gmjmcmc.model.trees.glm.start import start_fit
from gmjmcmc.model.trees.glm.steps import Newton

# Jeffreys' prior needs only the log-likelihood, which converges faster than the information.
_LIKELIHOOD_TOLERANCE = 1e-5
INFORMATION_TOLERANCE = 1e-13
_SUSPECT_SHARE = 1e-3  # of its information that a tree keeps beside the others


class Scorer(Struct):
    """One chain's workspace. The model to score is the first slots in ``members``."""

    inputs: KernelInputs
    members: Int1
    factor: Factor
    cells: Cells
    newton: Newton

    def __init__(self, inputs: KernelInputs) -> None:
        self.inputs = inputs
        self.members = np.zeros(MAX_TERMS + 2, np.int64)
        self.factor = Factor()
        self.cells = Cells(inputs)
        self.newton = Newton(inputs, self.cells)


@helper
def _log_fixed_information(scorer: Scorer) -> float:
    total = 0.0
    for row in range(scorer.inputs.fixed):
        total -= math.log(scorer.newton.system.inverse_pivots[row])
    return total


@helper
def _start_glm(scorer: Scorer, columns: TreeColumns, size: int) -> bool:
    """Start a GLM's fit, and say whether its trees are linearly independent."""
    inputs, cells, fit = scorer.inputs, scorer.cells, scorer.newton
    choose_trees(inputs, cells, scorer.members, size)
    peel_separating_trees(inputs, cells, columns)
    build_design(inputs, cells, columns)
    start_fit(fit, inputs, cells, columns, 0.0)
    if cells.is_peeled or may_be_singular(fit.system, cells.parameters, _SUSPECT_SHARE):
        return factorise(inputs, scorer.factor, columns, scorer.members, size)
    return True


@helper
def glm_log_bayes_factor(scorer: Scorer, size: int, bar: float) -> float:
    """Finish a GLM's fit that has been started, and give its log Bayes factor."""
    inputs, cells, fit = scorer.inputs, scorer.cells, scorer.newton
    needs_information = inputs.robust and not cells.is_peeled
    tolerance = INFORMATION_TOLERANCE if needs_information else _LIKELIHOOD_TOLERANCE
    least_penalty = 0.5 * size * (inputs.log_rows - inputs.robust * math.log(size + 1))
    maximise(fit, cells, tolerance, 0.0, bar + least_penalty + inputs.null_log_likelihood)
    gain = fit.log_likelihood - inputs.null_log_likelihood
    if not inputs.robust:
        return gain - 0.5 * size * inputs.log_rows
    if fit.separated or not needs_information:
        # The Wald statistic and the information tend to 0, so the deviance drop stands in.
        return gain + wald_robust_g(inputs.rows, size, 2.0 * gain)
    information = _log_fixed_information(scorer) - inputs.null_log_information
    wald = wald_statistic(fit.system, fit.coefficients, inputs.fixed, cells.parameters)
    return gain - 0.5 * information + wald_robust_g(inputs.rows, size, wald)


@helper
def score_model(scorer: Scorer, columns: TreeColumns, size: int, bar: float) -> float:
    """Compute a model's log Bayes factor plus log prior. Below the bar, the fit may stop early."""
    inputs = scorer.inputs
    if size == 0:
        return 0.0
    log_prior = 0.0
    for index in range(size):
        log_prior += columns.log_priors[scorer.members[index]]
    if inputs.needs_newton:
        if _start_glm(scorer, columns, size):
            return log_prior + glm_log_bayes_factor(scorer, size, bar - log_prior)
    elif factorise(inputs, scorer.factor, columns, scorer.members, size):
        return log_prior + gaussian_log_bayes_factor(inputs, size, scorer.factor.unexplained[size])
    return IMPOSSIBLE * size


@kernel
def fit_null_model(scorer: Scorer, columns: TreeColumns) -> None:
    """Give the inputs of a Newton family the fit that Bayes factors compare with."""
    inputs, cells, fit = scorer.inputs, scorer.cells, scorer.newton
    choose_trees(inputs, cells, scorer.members, 0)
    build_design(inputs, cells, columns)
    start_fit(fit, inputs, cells, columns, 0.0)
    maximise(fit, cells, INFORMATION_TOLERANCE, 0.0, IMPOSSIBLE)
    inputs.null_log_likelihood = fit.log_likelihood
    inputs.null_log_information = 0.0 if fit.separated else _log_fixed_information(scorer)
