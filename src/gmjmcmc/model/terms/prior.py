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
# Added to the class of a tree that joins an exposure with other leaves. There are far fewer such
# trees than trees of markers, and they should not pay for a search among all of those.
EXPOSED = MAX_LEAVES
CLASSES = EXPOSED + MAX_LEAVES + 1


def mean_count(term_class: int) -> float:
    """Give the prior mean of a class's rate: 1 for pairs, and a quarter for each leaf more or less.

    Bloom et al. (2013) found 1.7 pairs a trait in yeast. With a steeper fall, a rule of four leaves
    that decides a trait would lose to two pairs whose effects are twice as large. A trait's main
    effects soon raise their own rate, and at a mean of 1 twice as many regions were false.
    """
    return 0.25 ** abs(max(term_class, 1) - 2)


def _log_sizes(name: str, leaves: int, exposure_leaves: int, size: int) -> tuple[float, float]:
    """How many trees share the class of one of this size: without an exposure, and with one."""
    whole = -log_tree_prior(name, leaves, size)
    if name != "learnt" or size == 1 or not exposure_leaves:
        return whole, whole
    every, plain = math.comb(leaves, size), math.comb(leaves - exposure_leaves, size)
    return whole + math.log(max(plain, 1) / every), whole + math.log((every - plain) / every)


def _log_priors(name: str, size: int, log_members: float) -> FloatArray:
    """By the number of terms in one class."""
    counts = np.arange(MAX_TERMS + 3)
    priors = np.asarray(counts * -log_members, np.float64)
    if name == "learnt":
        excess = max(log_members - _LOG_MANY, 0.0) * (size > 1)
        mean = mean_count(size) * math.exp(-_CAUTION * excess)
        priors[1:] += np.log(counts[1:] * mean / (1 + mean)).cumsum()
    return priors


def class_priors(
    name: str, leaves: int, additive: int, max_leaves: int, exposure_leaves: int
) -> FloatArray:
    """The log prior of given terms, as [class, how many].

    Under the learnt prior a class's terms arrive at a rate that is exponential with mean u.
    Integrated out, one more term beside k others has the odds (k + 1) u / (1 + u) / N.
    """
    table = np.zeros((CLASSES, MAX_TERMS + 3))
    table[ADDITIVE] = _log_priors(name, ADDITIVE, math.log(max(additive, 1)))
    for size in range(1, max_leaves + 1):
        members = _log_sizes(name, leaves, exposure_leaves, size)
        table[[size, size + EXPOSED]] = [_log_priors(name, size, got) for got in members]
    return table
