"""A fourth family, which tests/test_families.py adds to a copy of the package."""

import numpy as np

from gmjmcmc.families.base import NewtonFamily, as_ratio
from gmjmcmc.jit.maths import exp, log
from gmjmcmc.jit.options import inline


@inline
def _cell_terms(predictor, sizes, totals):
    mean = exp(predictor)
    share, trials = mean / (1.0 + mean), sizes + totals
    log_likelihood = totals * predictor - trials * log(1.0 + mean)
    return log_likelihood, totals - trials * share, trials * share * (1.0 - share)


@inline
def _first_guess(_, sizes, totals):
    mean = (totals + 0.5) / (sizes + 1e-9)
    return sizes * mean / (1.0 + mean), log(mean)


class Geometric(NewtonFamily):
    needs = "counts"
    cell_terms = _cell_terms
    first_guess = _first_guess

    def accepts(self, values):
        return (values >= 0) & (values % 1 == 0)

    def mean(self, predictor):
        return np.exp(predictor)

    def link(self, mean):
        return np.log(mean)

    def row_terms(self, predictor, trait):
        share = 1 / (1 + np.exp(-predictor))
        log_likelihood = trait * predictor - (1 + trait) * np.logaddexp(0, predictor)
        return log_likelihood, trait - (1 + trait) * share, (1 + trait) * share * (1 - share)

    def draw(self, predictor, random):
        return random.geometric(1 / (1 + np.exp(predictor))) - 1.0

    def mode(self, predictor):
        return 0 * predictor

    def new_value_interval(self, models):
        return None

    def effect_in_words(self, subject, estimate, lower, upper):
        return as_ratio(f"the wait for {subject} is", estimate, lower, upper)


FAMILY = Geometric()
