"""The states that a chain has recorded, in bounded memory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, row_hashes
from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.columns import EXPLAINED
from gmjmcmc.model.shape.bending import log_jacobian
from gmjmcmc.model.shape.latent import Latent
from gmjmcmc.model.terms.fitted import estimate_effects, noise_variance
from gmjmcmc.model.terms.space import SHARE, TREE_SIZE
from gmjmcmc.model.terms.state import State, term_at

CAPACITY = 4096


class Models(NamedTuple):
    """Some models, of which model ``owners[i]`` holds the packed term ``terms[numbers[i]]``."""

    terms: IntArray
    owners: IntArray
    numbers: IntArray
    size: int

    @classmethod
    def of(cls, models: Sequence[IntArray]) -> "Models":
        """Gather models that are each given as [term, lane]."""
        terms = np.vstack([np.zeros((0, LANES), np.int64), *models])
        _, first, numbers = np.unique(row_hashes(terms), return_index=True, return_inverse=True)
        owners = np.repeat(np.arange(len(models)), list(map(len, models)))
        return cls(terms[first], owners, numbers, len(models))

    @property
    def shares(self) -> FloatArray:
        """Give the share of the models that holds each term."""
        return np.bincount(self.numbers, minlength=len(self.terms)) / max(self.size, 1)


class History(Struct):
    """A chain's draws. Draw i has the terms from ``starts[i]`` to ``starts[i + 1]``."""

    count: int
    starts: Int1
    terms: Int2
    keys: Int1
    effects: Float2
    scores: Float1
    settings: Int2  # [draw, setting], with the leader's share
    noise: Float1  # the leader's variance of the noise
    variances: Float1  # the variance of the leader's trait, beside the covariates
    shape_score: float  # log p(trait | h) - log p(trait | identity), both without any term
    averaged: int  # the sweeps in the next three means
    inflation: float
    latent: Float1
    heights: Float1

    def __init__(self, max_terms: int, latent_rows: int = 0, knots: int = 0) -> None:
        self.starts = np.zeros(CAPACITY + 1, np.int64)
        self.terms = np.zeros((CAPACITY * max_terms, LANES), np.int64)
        self.keys = np.zeros(len(self.terms), np.int64)
        self.effects = np.zeros((len(self.terms), EXPLAINED + 1))
        self.scores, self.noise, self.variances = np.zeros((3, CAPACITY))
        self.settings = np.zeros((CAPACITY, TREE_SIZE + 1), np.int64)
        self.latent, self.heights = np.zeros(latent_rows), np.zeros(knots)

    def model(self, draw: int) -> IntArray:
        """Give a draw's terms, as [term, lane]."""
        return np.array(self.terms[self.starts[draw] : self.starts[draw + 1]])

    def spread(self, most: int, first: int = 0) -> list[IntArray]:
        """Give up to so many draws from the first on, evenly spaced and with the last."""
        step = max(math.ceil((self.count - first) / most), 1)
        return [self.model(draw) for draw in range(self.count - 1, first - 1, -step)][::-1]

    def thin(self) -> None:
        """Keep every second draw."""
        sizes = np.diff(self.starts[: self.count + 1])
        kept = np.flatnonzero(np.repeat(np.arange(self.count) % 2, sizes))
        for of_terms in self.terms, self.keys, self.effects:
            of_terms[: len(kept)] = of_terms[kept]
        for of_draws in self.scores, self.settings, self.noise, self.variances:
            of_draws[: self.count // 2] = of_draws[1 : self.count : 2]
        self.count //= 2
        self.starts[1 : self.count + 1] = sizes[1::2].cumsum()


@helper
def record_terms(history: History, state: State) -> None:
    """Keep a draw of a state's terms alone."""
    first, history.count = history.starts[history.count], history.count + 1
    for place in range(state.size):
        store(history.terms, (first + place, 0), term_at(state, place))
        history.keys[first + place] = key_of(term_at(state, place))
    history.starts[history.count] = first + state.size


@helper
def record(history: History, reported: State, leader: State) -> None:
    """Keep a draw of the reported state, with the leader's noise and background.

    The two are one state, unless main effects have a background of their own.
    """
    draw = history.count
    estimate_effects(reported, history.effects, history.starts[draw])
    record_terms(history, reported)
    history.scores[draw], history.noise[draw] = (
        reported.score + history.shape_score,
        noise_variance(leader),
    )
    history.variances[draw] = leader.plain_squares / leader.space.freedom
    for which in range(len(reported.setting)):
        history.settings[draw, which] = reported.setting[which]
    history.settings[draw, SHARE] = leader.setting[SHARE]


@helper
def record_latent(history: History, latent: Latent, leader: State) -> None:
    """Average the latent values and the curve. Weights of about t^2 forget early sweeps t."""
    by_squares = 0.5 * leader.space.freedom * math.log(latent.trait_squares / leader.plain_squares)
    history.shape_score = by_squares + log_jacobian(latent.curve)
    step, history.averaged = 3.0 / (history.averaged + 3), history.averaged + 1
    history.inflation = (1.0 - step) * history.inflation + step * latent.inflation
    for row in range(latent.rows):
        history.latent[row] = (1.0 - step) * history.latent[row] + step * latent.values[row]
    for knot in range(len(history.heights)):
        height = latent.curve.heights[knot]
        history.heights[knot] = (1.0 - step) * history.heights[knot] + step * height
