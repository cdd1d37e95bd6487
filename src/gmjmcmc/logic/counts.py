"""The prior of a tree with s leaves is 1 / N(s), where N(s) counts such trees."""

import functools
import math
from collections.abc import Callable


def paper_count(size: int) -> int:
    """Give the paper's estimate of the number of trees on ``size`` given leaves: 4^(size - 1)."""
    return int(4 ** (size - 1))


def exact_count(size: int) -> int:
    """Count the read-once trees on ``size`` given leaves, up to complement: 1, 4, 32, 416, ..."""
    return 1 if size == 1 else int(_shapes(size) * 2**size)


@functools.cache
def _shapes(size: int) -> int:
    """Count the trees on ``size`` labelled leaves whose nodes have two or more children."""
    if size == 1:
        return 1
    # The child that holds the first leaf has `first` leaves. The rest is one child or several.
    return sum(
        math.comb(size - 1, first - 1)
        * _shapes(first)
        * _shapes(size - first)
        * (1 if size - first == 1 else 2)
        for first in range(1, size)
    )


# The learnt prior multiplies these by a factor for the number of trees; see model/terms/prior.py.
TREE_PRIORS: dict[str, Callable[[int], int]] = {
    "learnt": exact_count,
    "paper": paper_count,
    "exact": exact_count,
}


def log_tree_prior(name: str, leaf_count: int, size: int) -> float:
    """Compute -log N(size), where N counts the trees of a size among ``leaf_count`` leaves."""
    return -math.log(math.comb(leaf_count, size) * TREE_PRIORS[name](size))
