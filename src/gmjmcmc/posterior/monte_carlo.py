"""The Monte Carlo error of the sampler's probabilities, and split R-hat (Gelman et al. 2013).

    error^2 = max(sum(e^2) / m^2, B / (2 m)),    R-hat = sqrt(1 + B / W)

The m chains have their own errors e. B is the variance between their 2 m halves, and W within them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.search.summary import ChainSummary, SampledLayer

_R_HAT_CAP = 99.0  # halves that never vary but differ would give infinity


@dataclass
class Precision:
    """The Monte Carlo standard error and the split R-hat of each item of a pooled layer."""

    error: FloatArray
    r_hat: FloatArray


def _r_hat(between: FloatArray, within: FloatArray | float) -> FloatArray:
    return np.minimum(np.sqrt(1 + between / np.maximum(within, 1e-9)), _R_HAT_CAP)


def precision_of(chains: Sequence[ChainSummary], pooled: PooledChains, name: str) -> Precision:
    """Estimate a layer's errors within the chains, or between their halves if that is larger."""
    parts = [got for chain in chains if isinstance(got := chain.layers.get(name), SampledLayer)]
    if not parts:  # a layer that the chains of an earlier release lack
        return Precision(np.zeros(0), np.zeros(0))
    items, mean, halves = (
        pooled.contributions[name],
        pooled.layers[name].probability,
        2 * len(chains),
    )

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(items.item, values, len(mean)).astype(float)

    first = np.concatenate([part.first_half for part in parts])
    squares = total(first**2 + (2 * items.probability - first) ** 2) / halves
    between = np.maximum(squares - mean**2, 0).round(11) * halves / (halves - 1)
    within_chains = total(np.concatenate([part.error for part in parts]) ** 2) / len(chains) ** 2
    return Precision(
        np.sqrt(np.maximum(within_chains, between / halves)), _r_hat(between, mean - squares)
    )


def score_r_hat(chains: Sequence[ChainSummary]) -> float:
    """Compute the split R-hat of the log posterior."""
    parts = [chain.sampling for chain in chains if chain.sampling]
    means = np.concatenate([part.score_means for part in parts])
    return float(
        _r_hat(means.var(ddof=1), float(np.mean([part.score_variances for part in parts])))
    )
