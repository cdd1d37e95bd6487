"""The log posterior of any model, relative to the model without trees."""

import math

import numpy as np

from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Int1, Struct
from gmjmcmc.limits import MAX_TREES
from gmjmcmc.scoring.columns import Columns
from gmjmcmc.scoring.gaussian import Factor, factorise, gaussian_log_bayes_factor
from gmjmcmc.scoring.glm.cells import Cells, choose_trees, peel_separating_trees
from gmjmcmc.scoring.glm.design import build_design
from gmjmcmc.scoring.glm.information import may_be_singular, wald_statistic
from gmjmcmc.scoring.glm.newton import maximise
from gmjmcmc.scoring.glm.start import start_fit
from gmjmcmc.scoring.glm.steps import Newton
from gmjmcmc.scoring.problem import GAUSSIAN, IMPOSSIBLE, Problem
from gmjmcmc.scoring.robust_g import wald_robust_g

# Jeffreys' prior needs only the log-likelihood, which converges faster than the information.
_LIKELIHOOD_TOLERANCE = 1e-5
INFORMATION_TOLERANCE = 1e-13
_SUSPECT_SHARE = 1e-3  # of its information that a tree keeps beside the others


class Scorer(Struct):
    """One chain's workspace. The model to score is the first slots in ``members``."""

    problem: Problem
    members: Int1
    factor: Factor
    cells: Cells
    newton: Newton

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.members = np.zeros(MAX_TREES + 2, np.int64)
        self.factor = Factor()
        self.cells = Cells(problem)
        self.newton = Newton(problem, self.cells)


@helper
def _log_fixed_information(scorer: Scorer) -> float:
    total = 0.0
    for row in range(scorer.problem.fixed):
        total -= math.log(scorer.newton.system.inverse_pivots[row])
    return total


@helper
def _start_glm(scorer: Scorer, columns: Columns, size: int) -> bool:
    """False for dependent trees. The first step of the fit rules that out for most models."""
    problem, cells, fit = scorer.problem, scorer.cells, scorer.newton
    choose_trees(problem, cells, scorer.members, size)
    peel_separating_trees(problem, cells, columns)
    build_design(problem, cells, columns)
    start_fit(fit, problem, cells, columns, 0.0)
    if cells.is_peeled or may_be_singular(fit.system, cells.parameters, _SUSPECT_SHARE):
        return factorise(problem, scorer.factor, columns, scorer.members, size)
    return True


@helper
def _glm_log_bayes_factor(scorer: Scorer, size: int, bar: float) -> float:
    problem, cells, fit = scorer.problem, scorer.cells, scorer.newton
    needs_information = problem.robust and not cells.is_peeled
    tolerance = INFORMATION_TOLERANCE if needs_information else _LIKELIHOOD_TOLERANCE
    least_penalty = 0.5 * size * (problem.log_rows - problem.robust * math.log(size + 1))
    maximise(fit, cells, tolerance, 0.0, bar + least_penalty + problem.null_log_likelihood)
    gain = fit.log_likelihood - problem.null_log_likelihood
    if not problem.robust:
        return gain - 0.5 * size * problem.log_rows
    if fit.separated or not needs_information:
        # The Wald statistic and the information tend to 0, so the deviance drop stands in.
        return gain + wald_robust_g(problem.rows, size, 2.0 * gain)
    information = _log_fixed_information(scorer) - problem.null_log_information
    wald = wald_statistic(fit.system, fit.coefficients, problem.fixed, cells.parameters)
    return gain - 0.5 * information + wald_robust_g(problem.rows, size, wald)


@helper
def score_model(scorer: Scorer, columns: Columns, size: int, bar: float) -> float:
    """The log Bayes factor plus the log prior. Below the bar, Newton's method may stop early."""
    problem = scorer.problem
    if size == 0:
        return 0.0
    log_prior = 0.0
    for index in range(size):
        log_prior += columns.log_priors[scorer.members[index]]
    if problem.family != GAUSSIAN:
        if _start_glm(scorer, columns, size):
            return log_prior + _glm_log_bayes_factor(scorer, size, bar - log_prior)
    elif factorise(problem, scorer.factor, columns, scorer.members, size):
        return log_prior + gaussian_log_bayes_factor(problem, size, scorer.factor.unexplained[size])
    return IMPOSSIBLE * size


@kernel
def fit_null_model(scorer: Scorer, columns: Columns) -> None:
    """Give a binomial or Poisson problem the fit that Bayes factors compare with."""
    problem, cells, fit = scorer.problem, scorer.cells, scorer.newton
    choose_trees(problem, cells, scorer.members, 0)
    build_design(problem, cells, columns)
    start_fit(fit, problem, cells, columns, 0.0)
    maximise(fit, cells, INFORMATION_TOLERANCE, 0.0, IMPOSSIBLE)
    problem.null_log_likelihood = fit.log_likelihood
    problem.null_log_information = 0.0 if fit.separated else _log_fixed_information(scorer)
