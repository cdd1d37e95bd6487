"""The states that a chain has recorded, in bounded memory."""

import math

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.shape.bending import log_jacobian
from gmjmcmc.model.shape.latent import Latent
from gmjmcmc.model.terms.fitted import EXPLAINED, estimate_effects, noise_variance
from gmjmcmc.model.terms.space import SHARE, TREE_SIZE
from gmjmcmc.model.terms.state import State, term_at

CAPACITY = 4096


class History(Struct):
    """Draw i has the terms from ``starts[i]`` to ``starts[i + 1]``."""

    count: int
    starts: Int1
    terms: Int2
    keys: Int1
    effects: Float2
    scores: Float1
    settings: Int2  # [draw, setting], with the leader's share
    noise: Float1  # the leader's variance of the noise
    variances: Float1  # and that of its trait, beside the covariates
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

    def term_shares(self) -> tuple[IntArray, FloatArray]:
        """List the terms of all draws, and the share of the draws that holds each."""
        entries = slice(self.starts[self.count])
        _, first, counts = np.unique(self.keys[entries], return_index=True, return_counts=True)
        return self.terms[entries][first], counts / max(self.count, 1)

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
def record(history: History, reported: State, leader: State) -> None:
    """Keep a draw. The two are one state, unless main effects have a background of their own."""
    draw, first = history.count, history.starts[history.count]
    for place in range(reported.size):
        store(history.terms, (first + place, 0), term_at(reported, place))
        history.keys[first + place] = key_of(term_at(reported, place))
    estimate_effects(reported, history.effects, first)
    history.starts[draw + 1], history.count = first + reported.size, draw + 1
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
    """Average the latent values and the curve. Sweep t has the weight t^2, to forget the start."""
    by_squares = 0.5 * leader.space.freedom * math.log(latent.trait_squares / leader.plain_squares)
    history.shape_score = by_squares + log_jacobian(latent.curve)
    step, history.averaged = 3.0 / (history.averaged + 3), history.averaged + 1
    history.inflation = (1.0 - step) * history.inflation + step * latent.inflation
    for row in range(latent.rows):
        history.latent[row] = (1.0 - step) * history.latent[row] + step * latent.values[row]
    for knot in range(len(history.heights)):
        height = latent.curve.heights[knot]
        history.heights[knot] = (1.0 - step) * history.heights[knot] + step * height
