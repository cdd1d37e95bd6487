"""The rows that read the trait's commonest value whatever their genotype."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families.mixture import TAILS, Mixture
from gmjmcmc.model.shape.intervals import Intervals
from gmjmcmc.posterior.record import FitRecord


@dataclass(frozen=True)
class Inflation:
    """A row reads ``value`` with this chance, and otherwise follows the model."""

    chance: float = 0.0
    value: float = 0.0

    @classmethod
    def of(cls, record: FitRecord) -> "Inflation":
        """Average the chains' chances."""
        chances = [chain.sampling.inflation for chain in record.chains if chain.sampling]
        if not any(chances):
            return cls()
        pile = Intervals.of(record.training.outcome, is_learnt=True).pile()
        return cls(float(np.mean(chances)), float(record.training.response[pile.argmax()]))

    def mean(self, means: FloatArray) -> FloatArray:
        """Mix the commonest value into the model's means."""
        return self.chance * self.value + (1 - self.chance) * means

    def shifts(self, models: Mixture) -> FloatArray:
        """Give how far the ends of a new value's interval move, as [end, 2, row].

        An end is the commonest value, kept between the model's quantiles that it would be if that
        value lay below it and above it. The steps to those are a normal distribution's.
        """
        from scipy.special import ndtri

        centres = models.centres - (models.centres @ models.weights)[:, None]
        spreads = np.sqrt((centres**2 + models.variances + models.noise) @ models.weights)
        tails = np.array(TAILS)[:, None]
        levels = ((tails - (self.chance, 0.0)) / (1 - self.chance)).clip(0, 1)
        return np.asarray((ndtri(levels) - ndtri(tails))[:, :, None] * spreads)
