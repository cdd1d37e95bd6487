"""The prior of a set of terms, which depends only on how many it has of each class."""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TERMS
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.logic.counts import log_tree_prior

# Real noise has heavier tails than normal noise, and the best of very many trees is far out in
# them. So where a size has more trees than e^12, its mean count falls with their fourth root.
_LOG_MANY, _CAUTION = 12.0, 0.25


def mean_count(term_class: int) -> float:
    """The prior mean of a class's rate: 1 for main effects, 1/2 for pairs, then an eighth as much.

    With a slower fall, large trees that fit a trait's quirks hold the chains for long.
    """
    return 1.0 if term_class < 2 else 0.5 * 8.0 ** (2 - term_class)


def class_priors(name: str, leaves: int, additive: int, max_leaves: int) -> FloatArray:
    """The log prior of given terms, as [class, how many].

    Under the learnt prior a class's terms arrive at a rate that is exponential with mean u.
    Integrated out, one more term beside k others has the odds (k + 1) u / (1 + u) / N.
    """
    counts, table = np.arange(MAX_TERMS + 3), np.zeros((MAX_LEAVES + 1, MAX_TERMS + 3))
    for term_class in range(max_leaves + 1):
        if term_class == ADDITIVE:
            each = -math.log(max(additive, 1))
        else:
            each = log_tree_prior(name, leaves, term_class)
        table[term_class] = counts * each
        if name == "learnt":
            excess = max(-each - _LOG_MANY, 0.0) * (term_class > 1)
            mean = mean_count(term_class) * math.exp(-_CAUTION * excess)
            table[term_class, 1:] += np.log(counts[1:] * mean / (1 + mean)).cumsum()
    return table
