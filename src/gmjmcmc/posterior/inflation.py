"""Inflation of the trait's commonest value v, as in a zero-inflated model.

A row reads v with chance p whatever its genotype, so E[y] = p v + (1 - p) E[y | model].
"""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.mixture import TAILS, Mixture
from gmjmcmc.model.shape.intervals import Intervals
from gmjmcmc.posterior.record import FitRecord


@dataclass(frozen=True)
class Inflation:
    """A point mass: a row reads ``value`` with this chance, and otherwise follows the model."""

    chance: float = 0.0
    value: float = 0.0

    @classmethod
    def of(cls, record: FitRecord) -> "Inflation":
        """Average the chains' chances of inflation, and find the value that is inflated."""
        chances = [chain.sampling.inflation for chain in record.chains if chain.sampling]
        if not any(chances):
            return cls()
        pile = Intervals.of(record.training.outcome, is_learnt=True).pile()
        return cls(float(np.mean(chances)), float(record.training.response[pile.argmax()]))

    def mean(self, means: FloatArray) -> FloatArray:
        """Mix the commonest value into the model's means."""
        return self.chance * self.value + (1 - self.chance) * means

    def shifts(self, models: Mixture) -> FloatArray:
        """Give how far inflation moves the ends of a prediction interval, as [end, 2, row].

        The two shifts hold if the commonest value lies below the end, and if above it. The new end
        is that value, clipped between the two results. The shifts assume a normal distribution.
        """
        from scipy.special import ndtri

        centres = models.centres - (models.centres @ models.weights)[:, None]
        spreads = np.sqrt((centres**2 + models.variances + models.noise) @ models.weights)
        tails = np.array(TAILS)[:, None]
        levels = ((tails - (self.chance, 0.0)) / (1 - self.chance)).clip(0, 1)
        return np.asarray((ndtri(levels) - ndtri(tails))[:, :, None] * spreads)
