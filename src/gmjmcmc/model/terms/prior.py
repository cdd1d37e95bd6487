"""The prior of a set of terms, which depends only on how many it has of each class.

Under the learnt prior, k given terms of a class with N members and the mean rate u have the weight
k! (u / (1 + u) / N)^k. That is a Poisson number whose exponential rate is integrated out.
Under the other priors they have N^-k.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TERMS
from gmjmcmc.logic.counts import log_tree_prior
from gmjmcmc.model.terms.contrasts import FORMS, KINDS

# Real noise has heavier tails than normal noise, and the best of very many trees is far out in
# them. So where a size has more trees than e^12, its mean count falls with their fourth root.
_LOG_MANY, _CAUTION = 12.0, 0.25
# Added to the class of a tree that joins an exposure with other leaves. There are far fewer such
# trees than trees of markers, and they should not pay for a search among all of those.
EXPOSED = MAX_LEAVES
TREE_CLASSES = EXPOSED + MAX_LEAVES + 1
# The classes are: allele counts, trees by their size, and then the other forms of product.
ADDITIVE, NO_CLASS, CLASSES = 0, -1, TREE_CLASSES + len(FORMS) - 1
CLASS_OF_FORM = dict(zip(FORMS, [ADDITIVE, *range(TREE_CLASSES, CLASSES)], strict=True))


def mean_count(size: int) -> float:
    """Give the prior mean rate of trees of a size: 1 for pairs, and 1/4 for each step from that.

    Bloom et al. (2013) found 1.7 pairs a trait in yeast. With a steeper fall, a rule of four leaves
    that decides a trait would lose to two pairs whose effects are twice as large. A trait's main
    effects soon raise their own rate, and at a mean of 1 twice as many regions were false.
    """
    return 0.25 ** abs(size - 2)


def _log_sizes(name: str, leaves: int, exposure_leaves: int, size: int) -> tuple[float, float]:
    """Give the log numbers of trees in a size's two classes: without an exposure, and with one."""
    whole = -log_tree_prior(name, leaves, size)
    if name != "learnt" or size == 1 or not exposure_leaves:
        return whole, whole
    every, plain = math.comb(leaves, size), math.comb(leaves - exposure_leaves, size)
    return whole + math.log(max(plain, 1) / every), whole + math.log((every - plain) / every)


def _log_priors(name: str, size: int, mean: float, log_members: float) -> FloatArray:
    """Give the log prior of given terms of one class, by their number."""
    counts = np.arange(MAX_TERMS + 3)
    priors = np.asarray(counts * -log_members, np.float64)
    if name == "learnt":
        mean *= math.exp(-_CAUTION * max(log_members - _LOG_MANY, 0.0) * (size > 1))
        priors[1:] += np.log(counts[1:] * mean / (1 + mean)).cumsum()
    return priors


def _members(form: tuple[int, ...], counts: IntArray) -> float:
    """Count the products of a form, given the contrasts of each kind.

    The few products within one marker have no mass, and are counted all the same.
    """
    is_square = len(form) > len(set(form))
    first = int(counts[form[0]])
    return first * (first - 1) / 2 if is_square else math.prod(counts[list(form)].tolist())


def class_priors(
    name: str, leaves: int, counts: IntArray, max_leaves: int, exposure_leaves: int
) -> FloatArray:
    """Give the log priors, as [class, number of terms]. ``counts`` is by kind of contrast."""
    table = np.zeros((CLASSES, MAX_TERMS + 3))
    for form, mean in FORMS.items():
        log_members = math.log(max(_members(form, counts), 1))
        table[CLASS_OF_FORM[form]] = _log_priors(name, len(form), mean, log_members)
    for size in range(1, max_leaves + 1):
        members = _log_sizes(name, leaves, exposure_leaves, size)
        table[[size, size + EXPOSED]] = [
            _log_priors(name, size, mean_count(size), got) for got in members
        ]
    return table


def form_classes(has_products: bool, max_leaves: int) -> IntArray:
    """Give each product's class, as [contrasts less 1, kind of the first, kind of the last]."""
    table = np.full((2, len(KINDS), len(KINDS)), NO_CLASS)
    for form, number in CLASS_OF_FORM.items():
        if number == ADDITIVE or (has_products and len(form) <= max_leaves):
            table[len(form) - 1, form[0], form[-1]] = table[len(form) - 1, form[-1], form[0]] = (
                number
            )
    return table


def main_classes() -> list[int]:
    """List the classes whose terms are main effects."""
    return [1, *(number for form, number in CLASS_OF_FORM.items() if len(form) == 1)]
