"""From the draws of missing calls to the draws of one data set's leaves."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.dataset.dataset import UncertainCalls
from gmjmcmc.genotypes.draws import CallDraws


def uncertain_leaves(
    draws: CallDraws | None, origins: IntArray, is_used: NDArray[np.bool_]
) -> UncertainCalls:
    """Turn the draws of calls into draws of the leaves, in the rows that ``is_used`` marks.

    ``origins`` has each leaf's marker, and the first and last genotype for which it is true.
    """
    if draws is None:
        return UncertainCalls()
    places, planes = draws.arrays()
    segments, markers, rows = places.T
    first, end = (np.searchsorted(origins[:, 0], markers, side) for side in ("left", "right"))
    calls, offsets = np.nonzero((np.arange(2) < (end - first)[:, None]) & is_used[rows, None])
    leaves = first[calls] + offsets
    values = planes[calls, origins[leaves, 1]] | planes[calls, origins[leaves, 2]]
    units = segments[calls] * len(is_used) + rows[calls]
    order = np.lexsort((leaves, units))
    order = order[(values[order] != 0) & (values[order] != -1)]
    starts = np.unique(units[order], return_index=True)[1]
    unit_rows = (np.cumsum(is_used) - 1)[rows[calls[order[starts]]]]
    return UncertainCalls(unit_rows, np.append(starts, len(order)), leaves[order], values[order])
