"""The chains' estimates, combined with the paper's weights w_b = s_b / sum of all s_b."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.search.summary import LAYERS, ChainSummary, Layer, Models

_NEAR = 0.2


@dataclass
class Contributions:
    """A sparse matrix: each entry is one chain's probability of one pooled item."""

    item: NDArray[np.intp]
    chain: NDArray[np.intp]
    probability: NDArray[np.float64]


@dataclass
class PooledChains:
    """Each layer and the models are sorted by probability, highest first."""

    weights: NDArray[np.float64]
    layers: dict[str, Layer]
    contributions: dict[str, Contributions]
    effects: NDArray[np.float64]
    models: Models

    def agreement(self, layer: str) -> NDArray[np.float64]:
        """For each item, the share of the chains whose own estimate is near the pooled one."""
        pooled, parts = self.layers[layer].probability, self.contributions[layer]
        is_near = np.abs(parts.probability - pooled[parts.item]) <= _NEAR
        near, listing = (np.bincount(parts.item, got, len(pooled)) for got in (is_near, None))
        # A chain that does not list an item puts it at 0.
        return np.asarray(
            (near + (pooled <= _NEAR) * (len(self.weights) - listing)) / len(self.weights)
        )


def chain_weights(log_masses: NDArray[np.float64]) -> NDArray[np.float64]:
    """w_b from log s_b."""
    masses = np.exp(log_masses - log_masses.max())
    return np.asarray(masses / masses.sum())


def _pool_rows(
    rows: NDArray[Any], mass: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Number the distinct rows by falling mass: a row of each, each row's number, the masses."""
    padded = np.ascontiguousarray(rows if rows.shape[1] else np.zeros((len(rows), 1), rows.dtype))
    keys = padded.view(np.dtype((np.void, padded.shape[1] * padded.itemsize))).ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(group, mass, len(first)).astype(float)
    totals = totals.round(12)  # so that rounding error does not order equivalent rows
    order = np.argsort(-totals, kind="stable")
    return first[order], np.argsort(order)[group], np.minimum(totals[order], 1.0)


def _pool_layer(
    parts: Sequence[Layer], weights: NDArray[np.float64]
) -> tuple[Layer, Contributions]:
    items = np.concatenate([part.items for part in parts])
    probability = np.concatenate([part.probability for part in parts])
    chain = np.repeat(np.arange(len(parts)), [len(part.items) for part in parts])
    first, item, totals = _pool_rows(items, probability * weights[chain])
    return Layer(items[first], totals), Contributions(item, chain, probability)


def _pool_models(
    chains: Sequence[ChainSummary], weights: NDArray[np.float64], trees: Contributions
) -> Models:
    parts = [chain.models for chain in chains]
    ends = np.cumsum([len(part.weight) for part in parts])
    starts = np.searchsorted(trees.chain, np.arange(len(parts)))
    last = np.iinfo(np.int32).max
    members = np.full((ends[-1], max(part.trees.shape[1] for part in parts)), last, np.int32)
    for part, end, start in zip(parts, ends, starts, strict=True):
        block = members[end - len(part.trees) : end, : part.trees.shape[1]]
        block[part.trees >= 0] = trees.item[start + part.trees[part.trees >= 0]]
    members.sort(axis=1)
    members[members == last] = -1
    share = np.repeat(weights, np.diff(ends, prepend=0))
    probability = share * np.concatenate([part.probability for part in parts])
    first, model, totals = _pool_rows(members, probability)
    weight = np.bincount(model, share * np.concatenate([part.weight for part in parts]))
    scores = np.concatenate([part.log_posterior for part in parts])
    return Models(members[first], scores[first], totals, weight.astype(float))


def pool(chains: Sequence[ChainSummary]) -> PooledChains:
    """The reduction on rank 0. Its cost grows with the chains, not with the models they visited."""
    weights = chain_weights(np.array([chain.record.log_mass for chain in chains]))
    layers, contributions = {}, {}
    for name in LAYERS:
        parts = [chain.layers[name] for chain in chains]
        layers[name], contributions[name] = _pool_layer(parts, weights)
    trees = contributions["trees"]
    effects = np.zeros((len(layers["trees"].items), 4))
    sums = np.concatenate([chain.effects for chain in chains])
    np.add.at(effects, trees.item, sums * weights[trees.chain, None])
    return PooledChains(
        weights, layers, contributions, effects, _pool_models(chains, weights, trees)
    )
