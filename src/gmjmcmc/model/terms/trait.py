"""A trait as least squares reads it. A chain has its own, since latent values change."""

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.jit.intrinsics import lane_sum, load, splat, store
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.terms.space import ModelSpace


class Trait(Struct):
    """A trait's sums for least squares. Centring changes no fit, and keeps them accurate."""

    weighted: Float2  # the values times the rows' weights, as the one row of a matrix
    sums: Float1  # its products with the features
    total: float  # its weighted sum of squares

    def __init__(self, space: ModelSpace) -> None:
        self.weighted = aligned_zeros((1, len(space.weights)))
        self.sums = aligned_zeros(len(space.totals))


@inline
def _sum_vectors(space: ModelSpace, values: Float1, mean: float, sums: Float1) -> None:
    """Multiply the centred values by the eigenvectors, four rows at a time."""
    vectors, rows = space.vector_features, space.inputs.rows
    for start in range(0, vectors.shape[1], LANES):
        store(sums, start, splat(0.0))
    for first in range(0, rows, 4):
        for start in range(0, vectors.shape[1], LANES):
            total = load(sums, start)
            for row in range(first, first + 4):
                total += load(vectors, (row, start)) * (values[row] - mean)
            store(sums, start, total)


@helper
def set_trait(trait: Trait, space: ModelSpace, values: Float1) -> None:
    """Take these padded values as the trait."""
    totals = squares = splat(0.0)
    for start in range(0, len(values), LANES):
        totals += load(values, start) * load(space.weights, start)
    mean = lane_sum(totals) / space.inputs.rows
    for start in range(0, len(values), LANES):
        centred = load(values, start) - mean
        store(trait.weighted, (0, start), centred * load(space.weights, start))
        squares += centred * centred * load(space.weights, start)
    trait.total = lane_sum(squares)
    for feature in range(len(space.fixed_columns)):
        total = splat(0.0)
        for start in range(0, len(values), LANES):
            total += load(space.fixed_columns, (feature, start)) * (load(values, start) - mean)
        trait.sums[feature] = lane_sum(total)
    _sum_vectors(space, values, mean, trait.sums[space.fixed_features.shape[1] :])


@helper
def trait_squares(trait: Trait, space: ModelSpace, share: int) -> float:
    """Compute z' P z, where P takes out the fixed columns and this share's background."""
    total = splat(0.0)
    for start in range(0, len(trait.sums), LANES):
        sums = load(trait.sums, start)
        total += sums * sums * load(space.shrinkage, (share, start))
    return float(trait.total - lane_sum(total))
