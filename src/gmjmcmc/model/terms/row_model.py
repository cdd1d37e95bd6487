"""What a fit on the rows needs beside the sampler's space and state."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, aligned_zeros
from gmjmcmc.common.limits import MAX_FIXED_COLUMNS
from gmjmcmc.families import FAMILIES
from gmjmcmc.families.outcome import Outcome, Rows
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.model.pilot.laplace import EFFECT_RIDGE
from gmjmcmc.model.terms.inverse import Inverse
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.model.terms.variants import RowVariant, Variant


class RowModel(Struct):
    """The chains of a process share it. It is empty unless the method is ROWS."""

    family: int
    unit: float
    ridge: float
    noise: float  # the variance of a row of weight 1, in the normal approximation
    dispersions: Float2  # [share, scale]
    basis: Float2  # the fixed columns, orthonormal under the weights
    starts: Float2  # by share: the offsets, and the approximate fit of the fixed columns
    trust: float  # the weight of the exact likelihood's correction, with a background
    null_value: float  # is taken from all scores, so that they stay small

    def __init__(self, space: ModelSpace, variant: Variant, variance_ratio: float) -> None:
        """The ratio is how much of a marker's information the background leaves."""
        self._outcome = Outcome.of(np.zeros(0))
        if not isinstance(variant, RowVariant):
            return
        family, model, self._outcome = variant.likelihood, variant.model, variant.outcome
        self.family, self.unit = FAMILIES.index(variant.likelihood_name), family.unit(self._outcome)
        self.ridge, self.noise = EFFECT_RIDGE / self.unit**2, model.noise
        self.dispersions, basis = variant.dispersions, model.basis / np.sqrt(model.weights)
        starts = variant.traits * model.weights @ basis.T @ basis
        starts[1] += variant.offsets
        self.basis, self.starts = (_padded(got, len(space.weights)) for got in (basis, starts))
        # Where rows say much, as large counts do, the background follows any change of the terms.
        self.trust = min(2 * variance_ratio / space.inflations[-1], 1.0) ** 3
        dispersion = self.dispersions[variant.start]
        self.null_value = family.terms(starts[variant.least_share], self._outcome, dispersion)[0]

    def new_rows(self) -> Rows:
        """For one state."""
        return Rows(self._outcome)


def _padded(values: FloatArray, width: int) -> FloatArray:
    padded = aligned_zeros((len(values), width))
    padded[:, : values.shape[1]] = values
    return padded


class RowFit(Struct):
    """One state's workspace. Vectors of the terms are indexed by slot."""

    model: RowModel
    rows: Rows
    residuals: Float2  # those of the rows, as one row of a matrix
    plain: Inverse  # of the approximation without the background's freedom
    predictor: Float1
    held_predictor: Float1  # of the present model
    held_effects: Float1
    move: Float1  # of the predictor, along the direction
    effects: Float1
    gradient: Float1
    direction: Float1
    last_step: Float1  # the last gradient, times the inverse
    last_fixed_step: Float1

    def __init__(self, model: RowModel, slots: int) -> None:
        self.model, self.rows, self.plain = model, model.new_rows(), Inverse(slots)
        self.residuals = self.rows.residuals[None]
        self.held_effects = aligned_zeros(len(self.plain.effects))
        self.predictor, self.held_predictor, self.move = aligned_zeros((3, len(self.rows.values)))
        vectors = aligned_zeros((4, len(self.plain.effects)))
        self.effects, self.gradient, self.direction, self.last_step = vectors
        self.last_fixed_step = np.zeros(MAX_FIXED_COLUMNS + 4)
