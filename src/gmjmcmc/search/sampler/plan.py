"""What all chains of the sampler share, worked out once for each process."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.model.background import Background, marker_background
from gmjmcmc.model.parts import parts_for
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.search.base import Plan
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.settings.fitting import Settings

_PROBES = 48


def _precisions(data: Dataset, space: ModelSpace) -> FloatArray:
    """[share, class]: a random column's variance under the inverse covariance, over its own.

    With a constant for that ratio the screen can stay on bits (Svishcheva et al. 2012).
    """
    random, rows = np.random.default_rng(0), data.bits.rows
    ratios = np.ones((len(space.shrinkage), MAX_LEAVES + 1))
    if len(ratios) == 1:
        return ratios

    def leaves(numbers: IntArray) -> NDArray[np.bool_]:
        return unpack_rows(data.bits.words(numbers), rows)

    columns = [leaves(random.integers(data.bits.columns, size=_PROBES))]
    for size in range(2, space.inputs.max_leaves + 1):
        other = leaves(random.integers(data.bits.columns, size=_PROBES))
        columns.append(columns[-1] | other if size % 2 else columns[-1] & other)
    counts = columns[0].astype(float)
    if len(space.additive_lanes):
        terms = random.integers(len(space.additive_lanes), size=_PROBES)
        pairs, signs = data.additive.leaves[terms].T, 1 - 2 * data.additive.negated[terms].T
        counts = leaves(pairs[0]) * signs[0, :, None] + leaves(pairs[1]) * signs[1, :, None]
    for term_class, probes in enumerate([counts, *columns]):
        centred = probes - probes.mean(axis=1, keepdims=True)
        left = (
            (centred**2).sum()
            + 1e-9
            - space.shrinkage @ ((centred @ space.features) ** 2).sum(axis=0)
        )
        ratios[:, term_class] = left / left[0]
    return np.maximum(ratios, ratios[:, :1]).round(6)


@dataclass
class SamplerPlan(Plan):
    """Its inputs hold the trait on the first scale, which the guided start searches."""

    space: ModelSpace
    precisions: FloatArray
    labeller: Labeller

    @classmethod
    def for_data(cls, data: Dataset, settings: Settings) -> "SamplerPlan":
        parts = parts_for(data, settings)
        plain = Plan.for_data(
            dataclasses.replace(data, response=parts.scales[0].apply(data.response)), settings
        )
        # The rounding of the eigenvectors, and so a chain's path, must not depend on the threads.
        with threadpool_limits(1):
            background = Background.none(data.bits.rows)
            if parts.background != "none":
                background = marker_background(data, plain.inputs.basis[:, : data.bits.rows])
            space = ModelSpace(plain.inputs, data, settings, parts.scales, background)
            precisions = _precisions(data, space)
        labeller = Labeller(data, plain.regions, plain.ranking, settings.linked_pairs == "merge")
        return cls(
            plain.inputs, settings, plain.ranking, plain.regions, parts, space, precisions, labeller
        )
