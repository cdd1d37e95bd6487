"""The bounded summary of a sampler's chain."""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.model.terms.space import MAIN_SIZE, SHARE, TREE_SIZE
from gmjmcmc.model.terms.variants import SQUARES
from gmjmcmc.search import summary
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.variance import variance_shares
from gmjmcmc.search.sampler.visits import Visits
from gmjmcmc.search.summary import Layer, Models, SampledLayer, Sampling, largest, representatives

# On a dense map, the credible sets need many leaves.
_MOST_ITEMS = dict.fromkeys(("shares", "partners"), 4 * summary.MAX_ITEMS)


def distinct_models(visits: Visits, scores: FloatArray) -> tuple[IntArray, FloatArray]:
    """Give each distinct model's best draw and share of the draws, the highest score first."""
    keys = np.zeros(visits.count, np.int64)
    np.bitwise_xor.at(keys, visits.owners, visits.keys)
    order = np.argsort(-scores.round(6), kind="stable")
    _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    ranked = first.argsort()
    return order[first[ranked]], counts[ranked] / visits.count


def _members(visits: Visits, draws: IntArray, name: str) -> IntArray:
    """List some draws' items in a layer, as [draw, place], padded with -1."""
    items, starts = np.append(visits.items_of_entries(name), -1), visits.starts - visits.starts[0]
    places = starts[draws, None] + np.arange(np.diff(starts)[draws].max())
    members = -np.sort(-items[np.where(places < starts[draws + 1, None], places, -1)], axis=1)
    return members[:, : (members >= 0).sum(axis=1).max()]


def _rows_of(layer: SampledLayer, rows: IntArray) -> SampledLayer:
    return dataclasses.replace(layer, **{name: got[rows] for name, got in vars(layer).items()})


def layers_and_models(
    visits: Visits, history: History
) -> tuple[dict[str, Layer], dict[str, FloatArray], Models]:
    """Give the layers, the sums of the effects of their terms and rules, and the models."""
    scores = history.scores[visits.draws]
    draws, probability = distinct_models(visits, scores)
    models, weights = representatives(probability)
    if 0 not in models:  # the model with the highest score is listed, however seldom it was drawn
        models, weights = np.append(models, 0), np.append(weights, 0.0)
    layers: dict[str, Layer] = {}
    effects, members = {}, {}
    for name in summary.SAMPLED_LAYERS:
        layer = visits.layer(name)
        rows = largest(layer.probability, _MOST_ITEMS.get(name, summary.MAX_ITEMS))
        if name in summary.TERM_LAYERS:
            listed = _members(visits, draws[models], name)
            rows = np.union1d(rows, listed[listed >= 0])
            members[name] = np.where(listed >= 0, np.searchsorted(rows, listed), -1).astype(
                np.int32
            )
        if name in summary.EFFECT_LAYERS:
            effects[name] = visits.effect_sums(name)[rows]
        if name == "interacting":  # all those among the listed trees, so that none is mislabelled
            listed_trees = set(map(bytes, layers["trees"].items))
            rows = np.flatnonzero([bytes(tree) in listed_trees for tree in layer.items])
        layers[name] = _rows_of(layer, rows)
    chosen = (
        members["trees"],
        scores[draws[models]],
        probability[models],
        weights,
        members["products"],
    )
    return layers, effects, Models(*chosen)


def sampling_of(visits: Visits, history: History, plan: SamplerPlan, sweeps: int) -> Sampling:
    """Summarise what the draws say about the trait as a whole: its variances and its shape."""
    variant, settings = plan.leader.variant, history.settings[visits.draws]
    shares, prior = variant.shares[settings[:, SHARE]], variant.effect_prior
    halves = history.scores[visits.draws].reshape(2, -1)
    ridges = (
        prior.ridges[settings[:, [MAIN_SIZE, TREE_SIZE]]] if prior.is_learnt else np.ones((1, 0))
    )
    is_gaussian = variant.method == SQUARES
    return Sampling(
        sweeps=np.array([sweeps, visits.count]),
        scales=np.ones(1),
        shares=np.bincount(shares, minlength=len(SHARES)) / visits.count,
        variance=variance_shares(plan, visits, history, SHARES[shares], is_gaussian),
        score_means=halves.mean(axis=1),
        score_variances=halves.var(axis=1, ddof=1),
        noise=float(history.noise[visits.draws].mean()),
        ridges=np.exp(np.log(ridges).mean(axis=0)),
        latent=history.latent.copy(),
        heights=history.heights.copy(),
        inflation=history.inflation,
    )
