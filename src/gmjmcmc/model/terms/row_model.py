"""What a fit on the rows needs beside the sampler's space and state."""

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros, padded
from gmjmcmc.common.limits import MAX_FIXED_COLUMNS
from gmjmcmc.families import FAMILIES
from gmjmcmc.families.outcome import Outcome, Rows
from gmjmcmc.jit.struct import Float1, Float2, Struct
from gmjmcmc.model.penalised import PenalisedFit
from gmjmcmc.model.terms.inverse import Inverse
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.model.terms.trait import Trait
from gmjmcmc.model.terms.variants import RowVariant, Variant


class RowModel(Struct):
    """The likelihood of a trait with a link, and the start of its fits.

    The chains of a process share it. It is empty unless the method is ROWS.
    """

    family: int
    is_binary: bool
    noise: float  # the variance of a row of weight 1, in the normal approximation
    dispersions: Float1
    basis: Float2  # the fixed columns, orthonormal under the weights
    plain_trait: Float1  # the approximation's trait, less the background's offsets
    start: Float1  # those offsets, and the approximate fit of the fixed columns
    trust: float  # the weight of the exact likelihood's correction, with a background
    null_value: float  # is taken from all scores, so that they stay small
    empty_value: float  # the largest log-likelihood without any term

    def __init__(self, space: ModelSpace, variant: Variant, variance_ratio: float) -> None:
        """``variance_ratio`` is the share of a marker's information that the background leaves."""
        self._outcome = Outcome.of(np.zeros(0))
        if not isinstance(variant, RowVariant):
            return
        family, model, self._outcome = variant.likelihood, variant.model, variant.outcome
        self.family, self.is_binary = FAMILIES.index(variant.likelihood_name), family.is_binary
        self.noise, self.dispersions = model.noise, variant.dispersions
        basis, plain = model.basis / np.sqrt(model.weights), model.trait - variant.offsets
        start = plain * model.weights @ basis.T @ basis + variant.offsets
        self.basis = padded(basis, len(space.weights))
        self.plain_trait, self.start = padded(np.array([plain, start]), len(space.weights))
        # Where rows say much, as large counts do, the background follows any change of the terms.
        self.trust = min(2 * variance_ratio / space.inflations[-1], 1.0) ** 3
        self.null_value = family.terms(start, self._outcome, self.dispersions[variant.start[1]])[0]
        ridges, effects = np.full(len(basis), 1e-12), np.zeros(len(basis))
        centre = variant.offsets + family.link(self._outcome.values.mean())
        empty = PenalisedFit(family, self._outcome, basis.T, ridges, effects, centre)
        dispersion = max(empty.maximise()[1], self.dispersions[0])  # the least that a chain has
        self.empty_value = empty.objective(empty.effects, dispersion)

    def new_rows(self) -> Rows:
        """Make a workspace of the outcome's rows, of which each state needs its own."""
        return Rows(self._outcome)


class RowFit(Struct):
    """One state's workspace for the exact likelihood. Vectors of the terms are indexed by slot."""

    model: RowModel
    rows: Rows
    residuals: Float2  # those of the rows, as one row of a matrix
    plain: Inverse  # of the approximation without the background's freedom
    plain_trait: Trait
    ridges: Float1
    predictor: Float1
    held_predictor: Float1  # of the present model
    held_effects: Float1
    move: Float1  # of the predictor, along the direction
    effects: Float1
    gradient: Float1
    direction: Float1
    last_step: Float1  # the last gradient, times the inverse
    last_fixed_step: Float1

    def __init__(self, model: RowModel, space: ModelSpace, slots: int) -> None:
        self.model, self.rows, self.plain = model, model.new_rows(), Inverse(slots)
        self.residuals = self.rows.residuals[None]
        self.plain_trait = Trait(space)
        self.held_effects, self.ridges = aligned_zeros((2, len(self.plain.effects)))
        self.predictor, self.held_predictor, self.move = aligned_zeros((3, len(self.rows.values)))
        vectors = aligned_zeros((4, len(self.plain.effects)))
        self.effects, self.gradient, self.direction, self.last_step = vectors
        self.last_fixed_step = np.zeros(MAX_FIXED_COLUMNS + 4)
