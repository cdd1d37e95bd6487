"""Arrays of the packed products that products.py describes, for code that loads no kernel."""

from typing import Any

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.limits import MAX_LEAVES

_COLUMN_SHIFT = 9  # as in packed.py


def are_products(terms: Any) -> Any:
    """Say of each packed term, as [term, lane], whether it is a product and not a tree."""
    return terms[:, 0] & 1 == 1


def pack_products(numbers: IntArray) -> IntArray:
    """Pack contrasts, as [term, one or two], into terms, as [term, lane]."""
    terms, width = np.zeros((len(numbers), MAX_LEAVES), np.int64), numbers.shape[1]
    terms[:, :width] = np.sort(numbers, axis=1) + 1 << _COLUMN_SHIFT | 1 << np.arange(width)
    return terms
