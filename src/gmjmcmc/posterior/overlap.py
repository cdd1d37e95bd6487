"""The detection of new rows that were already in the fit, by genotypes and not by IDs."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.logic.tree import Leaf
from gmjmcmc.posterior.stand_ins import SharedMarkers

_MOST_LEAVES, _ROWS_AT_ONCE = 512, 512
Signs = NDArray[np.float32]  # [row, leaf], each 1 or -1


def _nearest(
    signs: Signs, trait: FloatArray, fitted: Signs, fitted_trait: FloatArray, rank: int
) -> FloatArray:
    """Give each row's Hamming distance to the nearest fitted row, and to one with an equal trait.

    The result is [2, row]. Rank 1 takes the second nearest, for rows that are themselves fitted.
    """
    found, leaves = [], signs.shape[1]
    for start in range(0, len(signs), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        gaps = (leaves - signs[part] @ fitted.T) / 2
        differs = ~np.isclose(trait[part, None], fitted_trait, rtol=1e-5, atol=0)
        found.append(np.partition([gaps, gaps + differs * np.float32(leaves)], rank)[:, :, rank])
    return np.hstack(found)


def fitted_rows(shared: SharedMarkers, trait: FloatArray) -> tuple[NDArray[np.bool_], bool]:
    """Mark the new rows that are far more like a fitted row than fitted rows are like each other.

    Few markers cannot tell individuals apart, but with the trait's value they may. The second
    result says whether the markers alone can.
    """
    training, step = shared.record.training, len(shared.leaves) // _MOST_LEAVES + 1
    found = {leaf: got for leaf in shared.leaves[::step] if (got := shared.leaf(leaf)) is not None}
    if not found:
        return np.zeros(len(trait), bool), False
    ours, theirs = (
        np.array(columns, np.float32).T * 2 - 1
        for columns in ([training.values(Leaf(leaf)) for leaf in found], list(found.values()))
    )
    lines = np.sort(np.unique(ours, axis=0, return_index=True)[1])  # without their replicates
    some, response = lines[:: len(lines) // _ROWS_AT_ONCE + 1], training.response
    usual = _nearest(ours[some], response[some], ours[lines], response[lines], 1)
    # Relatives come to half the usual gap, and one individual typed twice to a few errors.
    gaps = np.quantile(usual, 0.1, axis=1, keepdims=True)
    limits = np.minimum(gaps / 4 - 1, gaps[0] / 2)  # two of many values are equal by chance
    is_old = (_nearest(theirs, trait, ours, response, 0) <= limits).any(axis=0)
    return np.asarray(is_old), bool(limits[0, 0] >= 0)
