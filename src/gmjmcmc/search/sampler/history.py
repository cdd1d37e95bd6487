"""The states that a chain has recorded, in bounded memory."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.jit.intrinsics import store
from gmjmcmc.jit.options import helper
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.terms.fitted import EXPLAINED, estimate_effects, noise_share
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
    scales: Int1
    shares: Int1
    noise: Float1  # the share of the variance that neither terms nor background explain

    def __init__(self, max_terms: int) -> None:
        self.starts = np.zeros(CAPACITY + 1, np.int64)
        self.terms = np.zeros((CAPACITY * max_terms, LANES), np.int64)
        self.keys = np.zeros(len(self.terms), np.int64)
        self.effects = np.zeros((len(self.terms), EXPLAINED + 1))
        self.scores, self.noise = np.zeros((2, CAPACITY))
        self.scales, self.shares = np.zeros((2, CAPACITY), np.int64)

    def term_shares(self) -> tuple[IntArray, FloatArray]:
        """The terms of the later half of the draws, and the share of those that holds each."""
        entries = slice(self.starts[self.count // 2], self.starts[self.count])
        _, first, counts = np.unique(self.keys[entries], return_index=True, return_counts=True)
        return self.terms[entries][first], counts / (self.count - self.count // 2)

    def thin(self) -> None:
        """Keep every second draw."""
        sizes = np.diff(self.starts[: self.count + 1])
        kept = np.flatnonzero(np.repeat(np.arange(self.count) % 2, sizes))
        for of_terms in self.terms, self.keys, self.effects:
            of_terms[: len(kept)] = of_terms[kept]
        for of_draws in self.scores, self.scales, self.shares, self.noise:
            of_draws[: self.count // 2] = of_draws[1 : self.count : 2]
        self.count //= 2
        self.starts[1 : self.count + 1] = sizes[1::2].cumsum()


@helper
def record(history: History, reported: State, leader: State) -> None:
    """The two are one state, unless the regions are reported without the background."""
    draw, first = history.count, history.starts[history.count]
    for place in range(reported.size):
        store(history.terms, (first + place, 0), term_at(reported, place))
        history.keys[first + place] = key_of(term_at(reported, place))
    estimate_effects(reported, history.effects, first)
    history.starts[draw + 1], history.count = first + reported.size, draw + 1
    history.scores[draw], history.noise[draw] = reported.score, noise_share(leader)
    history.scales[draw], history.shares[draw] = leader.scale, leader.share
