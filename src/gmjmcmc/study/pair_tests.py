"""The plain tests of an interaction with which the default search is compared."""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.simulate.crosses import CrossSample

_LEVEL = 0.05  # over all pairs, or over all markers for an exposure


def _p_value(trait: FloatArray, first: FloatArray, second: FloatArray) -> float:
    """Test all products of two sets of columns, as [row, column], beside those columns."""
    from scipy import stats

    null = np.column_stack([np.ones(len(trait)), first, second])
    products = (first[:, :, None] * second[:, None]).reshape(len(trait), -1)
    squares, ranks = [], []
    for design in null, np.hstack([null, products]):
        coefficients, _, rank, _ = np.linalg.lstsq(design, trait)
        squares.append(((trait - design @ coefficients) ** 2).sum())
        ranks.append(rank)
    tested, left = ranks[1] - ranks[0], len(trait) - ranks[1]
    return float(stats.f.sf((squares[0] / squares[1] - 1) * left / tested, tested, left))


def pair_tests(sample: CrossSample) -> dict[str, bool]:
    """Say whether the true pair passes Bonferroni's level, by its product and by all genotypes."""
    markers, counts, genotypes = len(sample.places), [], []
    for locus in sample.rule:
        if locus in sample.places:
            counts.append(sample.genotypes[:, [sample.places.index(locus)]] * 1.0)
            genotypes.append((counts[-1] == (1, 2)) * 1.0)
        else:
            counts.append(np.column_stack(list(sample.columns.values())))
            genotypes.append(counts[-1])
    level = _LEVEL / (markers if sample.columns else math.comb(markers, 2))
    tests = {"product_test": counts, "general_test": genotypes}
    return {name: _p_value(sample.response, *got) < level for name, got in tests.items()}
