"""The bounded summary of a chain's visited models."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.limits import MAX_TREES
from gmjmcmc.jit.intrinsics import load
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Float1, Float2, Int1
from gmjmcmc.model.columns import ESTIMATE, SEPARATED, VARIANCE, TreeColumns, place_tree
from gmjmcmc.model.trees.coefficients import estimate_coefficients
from gmjmcmc.search import summary
from gmjmcmc.search.genetic.chain import Chain
from gmjmcmc.search.genetic.layers import model_weights, sum_layers
from gmjmcmc.search.summary import Layer, Models, largest, representatives


@helper
def load_listed_model(chain: Chain, columns: TreeColumns, model: int) -> int:
    """Put a listed model's trees into the first slots, and return their number."""
    visited = chain.visited
    start = visited.starts[model]
    size = visited.starts[model + 1] - start
    for slot in range(size):
        row = visited.members[start + slot]
        if slot >= columns.count or columns.keys[slot] != visited.registry.keys[row]:
            place_tree(chain.inputs, columns, slot, load(visited.registry.trees, (row, 0)))
    columns.count = size
    return int(size)


@kernel
def _sum_effects(
    chain: Chain,
    columns: TreeColumns,
    models: Int1,
    weights: Float1,
    estimates: Float2,
    sums: Float2,
) -> None:
    visited = chain.visited
    for index in range(len(models)):
        size, weight = load_listed_model(chain, columns, models[index]), weights[index]
        for slot in range(size):
            chain.scorer.members[slot] = slot
        estimate_coefficients(chain.scorer, columns, size, estimates)
        for slot in range(size):
            row = visited.members[visited.starts[models[index]] + slot]
            estimate, variance = estimates[slot, ESTIMATE], estimates[slot, VARIANCE]
            sums[row, summary.WEIGHT] += weight
            if estimates[slot, SEPARATED]:
                sums[row, summary.SEPARATED_WEIGHT] += weight
            else:
                sums[row, summary.FIRST_MOMENT] += weight * estimate
                sums[row, summary.SECOND_MOMENT] += weight * (variance + estimate**2)


def layers_and_models(
    chain: Chain, bench: TreeColumns, regions: NDArray[np.int64]
) -> tuple[dict[str, Layer], dict[str, NDArray[np.float64]], Models]:
    """Give a chain's layers, the sums of its trees' effects, and its models."""
    visited = chain.visited
    weights = model_weights(visited)
    full = sum_layers(visited, weights, regions)
    kept = {name: largest(layer.probability, summary.MAX_ITEMS) for name, layer in full.items()}

    models, shares = representatives(weights)
    effects = np.zeros((visited.registry.count, 4))
    bench.count = 0
    _sum_effects(chain, bench, models, shares, np.zeros((MAX_TREES, 3)), effects)
    is_reported = effects[:, summary.WEIGHT] > 0
    is_reported[kept["trees"]] = True
    trees = kept["trees"] = is_reported.nonzero()[0]

    sizes = np.diff(visited.starts[: visited.count + 1])
    places = np.arange(sizes[models].max())
    present = places < sizes[models, None]
    members = np.full(present.shape, -1, np.int32)
    members[present] = np.searchsorted(
        trees, visited.members[(visited.starts[models, None] + places)[present]]
    )
    layers = {
        name: Layer(full[name].items[rows], np.minimum(full[name].probability[rows], 1.0))
        for name, rows in kept.items()
    }
    listed = Models(members, visited.scores[models], weights[models], shares)
    return layers, {"trees": effects[trees]}, listed
