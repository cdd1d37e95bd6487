"""The default priors, against the figures that docs/model.md gives for them."""

import math

import numpy as np
import pytest

from gmjmcmc.model.terms.contrasts import KINDS
from gmjmcmc.model.terms.effect_prior import SIZES, EffectPrior
from gmjmcmc.model.terms.prior import class_priors


@pytest.mark.parametrize(("has_link", "medians"), [(False, [1, 2]), (True, [0.5, 2])])
def test_the_median_sizes_of_main_effects_and_of_trees(has_link, medians):
    chances = np.exp(EffectPrior.named("learnt", has_link).log_priors)
    found = [np.interp(0.5, got.cumsum() - got / 2, SIZES) for got in chances]
    assert found == pytest.approx(medians, rel=0.05)


@pytest.mark.parametrize("leaves", [40, 20_000])
def test_the_rate_of_pairs_falls_with_the_fourth_root_of_very_many(leaves):
    pairs = 4 * math.comb(leaves, 2)
    mean = min((math.exp(12) / pairs) ** 0.25, 1)
    priors = class_priors("learnt", leaves, np.zeros(len(KINDS), int), 2, 0)
    assert np.exp(priors[2, 1]) * pairs == pytest.approx(mean / (1 + mean))
