"""The pooling of the chains' probabilities p_b into p = sum(w_b p_b), with weights w_b."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.search.summary import EFFECT_LAYERS, SAMPLED_LAYERS, ChainSummary, Layer, Models

_NEAR = 0.2
_NO_ITEMS = Layer(np.zeros((0, 8), np.int64), np.zeros(0))


@dataclass
class Contributions:
    """A sparse matrix: each entry is one chain's probability of one pooled item."""

    item: NDArray[np.intp]
    chain: NDArray[np.intp]
    probability: NDArray[np.float64]


@dataclass
class PooledChains:
    """The pooled estimates of all chains. Layers and models list the most probable first."""

    weights: NDArray[np.float64]
    layers: dict[str, Layer]
    contributions: dict[str, Contributions]
    effects: dict[str, NDArray[np.float64]]  # by layer
    models: Models

    def agreement(self, layer: str) -> NDArray[np.float64]:
        """Give for each item the share of chains whose estimate is near the pooled one."""
        pooled, parts = self.layers[layer].probability, self.contributions[layer]
        is_near = np.abs(parts.probability - pooled[parts.item]) <= _NEAR
        near, listing = (np.bincount(parts.item, got, len(pooled)) for got in (is_near, None))
        chains = len(self.weights)
        # A chain that does not list an item puts it at 0.
        return np.asarray((near + (pooled <= _NEAR) * (chains - listing)) / chains)

    def refit_cost(self, rows: int) -> int:
        """Estimate the work of refitting the widest model, as rows times its columns squared."""
        width: int = self.models.trees.shape[1] + self.models.products.shape[1] + 1
        return rows * width**2


def systematic_sample(weights: NDArray[np.float64], draws: int) -> NDArray[np.intp]:
    """Choose indices at evenly spaced points of the cumulative weights."""
    cumulative = np.cumsum(weights)
    points = (np.arange(draws) + 0.5) / max(draws, 1) * cumulative[-1]
    return np.asarray(np.searchsorted(cumulative, points))


def weights_of(chains: Sequence[ChainSummary]) -> NDArray[np.float64]:
    """Weight the sampler's chains equally, and others by the paper's w_b = s_b / sum(s).

    Here s_b is the mass that chain b found.
    """
    if chains[0].sampling:
        return np.full(len(chains), 1 / len(chains))
    log_masses = np.array([chain.record.log_mass for chain in chains])
    masses = np.exp(log_masses - log_masses.max())
    return np.asarray(masses / masses.sum())


def _pool_rows(
    rows: NDArray[Any], mass: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Number the distinct rows by falling total mass.

    Return the first index of each distinct row, every row's number, and the total masses.
    """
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


def _pooled_members(parts: Sequence[NDArray[np.int32]], items: Contributions) -> NDArray[np.int32]:
    """Stack the chains' models as [model, place]: sorted rows of a pooled layer, and then -1."""
    ends = np.cumsum([len(part) for part in parts])
    starts = np.searchsorted(items.chain, np.arange(len(parts)))
    last = np.iinfo(np.int32).max
    members = np.full((ends[-1], max(part.shape[1] for part in parts)), last, np.int32)
    for part, end, start in zip(parts, ends, starts, strict=True):
        block, is_used = members[end - len(part) : end, : part.shape[1]], part >= 0
        block[is_used] = items.item[start + part[is_used]]
    members.sort(axis=1)
    members[members == last] = -1
    return members


def _pool_models(
    parts: Sequence[Models], weights: NDArray[np.float64], items: dict[str, Contributions]
) -> Models:
    trees = _pooled_members([part.trees for part in parts], items["trees"])
    products = _pooled_members([part.products for part in parts], items["products"])
    share = np.repeat(weights, [len(part.weight) for part in parts])
    probability = share * np.concatenate([part.probability for part in parts])
    first, model, totals = _pool_rows(np.hstack([trees, products]), probability)
    weight = np.bincount(model, share * np.concatenate([part.weight for part in parts]))
    scores = np.concatenate([part.log_posterior for part in parts])
    return Models(trees[first], scores[first], totals, weight.astype(float), products[first])


def pool(chains: Sequence[ChainSummary]) -> PooledChains:
    """Pool the chains' layers, effects and models, at a cost independent of the models visited."""
    weights, layers, contributions, effects = weights_of(chains), {}, {}, {}
    for name in SAMPLED_LAYERS:
        parts = [chain.layers.get(name, _NO_ITEMS) for chain in chains]
        layers[name], contributions[name] = _pool_layer(parts, weights)
    for name in EFFECT_LAYERS:
        effects[name], items = np.zeros((len(layers[name].items), 4)), contributions[name]
        sums = np.concatenate([chain.effects.get(name, np.zeros((0, 4))) for chain in chains])
        np.add.at(effects[name], items.item, sums * weights[items.chain, None])
    models = _pool_models([chain.models for chain in chains], weights, contributions)
    return PooledChains(weights, layers, contributions, effects, models)
