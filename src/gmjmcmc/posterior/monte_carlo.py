"""The Monte Carlo error of the sampler's probabilities, and split R-hat (Gelman et al. 2013).

    error^2 = max(sum(e^2) / m^2, B / (2 m)),    R-hat = sqrt(1 + B / W)

The m chains have their own errors e. B is the variance between their 2 m halves, and W within them.
R-hat rises as chains get shorter. So for it, chains that share one chain's effort count as one,
which is the nested R-hat of Margossian et al. (2024).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.search.summary import ChainSummary, SampledLayer

_R_HAT_CAP = 99.0  # halves that never vary but differ would give infinity
_NESTS = 4  # at least, since R-hat does not see how the chains of one nest differ


@dataclass
class Precision:
    """The Monte Carlo standard error and the split R-hat of each item of a pooled layer."""

    error: FloatArray
    r_hat: FloatArray


def _r_hat(between: FloatArray, within: FloatArray | float) -> FloatArray:
    return np.minimum(np.sqrt(1 + between / np.maximum(within, 1e-9)), _R_HAT_CAP)


def _nests(chains: int, chain_length: float) -> IntArray:
    """Number each chain's nest: consecutive short chains, which together have one's full length."""
    return np.arange(chains) * max(round(chains * chain_length), min(chains, _NESTS)) // chains


def precision_of(
    chains: Sequence[ChainSummary], pooled: PooledChains, name: str, chain_length: float = 1.0
) -> Precision:
    """Estimate the Monte Carlo error and the split R-hat of each item of a pooled layer."""
    parts = [got for chain in chains if isinstance(got := chain.layers.get(name), SampledLayer)]
    if not parts:  # a layer that the chains of an earlier release lack
        return Precision(np.zeros(0), np.zeros(0))
    items, mean = pooled.contributions[name], pooled.layers[name].probability
    first = np.concatenate([part.first_half for part in parts])

    def spread(nests: IntArray) -> FloatArray:
        """Compute mean(p^2) - mean(p)^2 over the nests' halves. An unlisted item has p = 0."""
        keys, places = np.unique(items.item * len(nests) + nests[items.chain], return_inverse=True)
        sums = (
            np.bincount(places, half, len(keys)) for half in (first, 2 * items.probability - first)
        )
        squares = np.sum([got**2 for got in sums], axis=0) / np.bincount(nests)[keys % len(nests)]
        means = np.bincount(keys // len(nests), squares, len(mean)) / (2 * len(nests))
        return np.asarray(np.maximum(means - mean**2, 0).round(11))

    errors = np.concatenate([part.error for part in parts])
    within_chains = np.bincount(items.item, errors**2, len(mean)) / len(chains) ** 2
    between_chains = spread(np.arange(len(chains))) / (2 * len(chains) - 1)
    nests = _nests(len(chains), chain_length)
    between, halves = spread(nests), 2 * (nests[-1] + 1)
    r_hat = _r_hat(between * halves / (halves - 1), mean - mean**2 - between)
    return Precision(np.sqrt(np.maximum(within_chains, between_chains)), r_hat)


def score_r_hat(chains: Sequence[ChainSummary], chain_length: float = 1.0) -> float:
    """Compute the split R-hat of the log posterior."""
    parts = [chain.sampling for chain in chains if chain.sampling]
    means, nests = np.array([part.score_means for part in parts]), _nests(len(parts), chain_length)
    nested = np.array([means[nests == nest].mean(axis=0) for nest in range(nests[-1] + 1)])
    within = np.mean([part.score_variances for part in parts] + (means - nested[nests]) ** 2)
    return float(_r_hat(nested.var(ddof=1), float(within)))
