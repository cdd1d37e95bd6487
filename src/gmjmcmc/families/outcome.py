"""A trait's values, with what else its likelihood needs to know of each row."""

from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, aligned_zeros
from gmjmcmc.jit.struct import Float1, Int1, Struct

OBSERVED, ABOVE, BELOW = 0, 1, -1  # where the true value is, beside the recorded one


@dataclass(frozen=True)
class RiskSets:
    """Who is still at risk at each event. ``order`` lists the rows from the latest time on.

    The events tied with an event stand from its ``firsts`` to its ``ends`` in that order. By
    Efron's rule, its ``fractions`` of each of them has left the risk set.
    """

    order: IntArray
    firsts: IntArray
    ends: IntArray
    fractions: FloatArray


@dataclass(frozen=True)
class Outcome:
    """A trait's values, their censoring, and their weights as precisions with a mean of 1."""

    values: FloatArray
    censoring: IntArray
    weights: FloatArray

    @classmethod
    def of(
        cls,
        values: FloatArray,
        censoring: IntArray | None = None,
        weights: FloatArray | None = None,
    ) -> "Outcome":
        """Make an outcome. By default all values are observed, and equally precise."""
        return cls(
            values,
            np.zeros(len(values), np.int64) if censoring is None else censoring,
            np.ones(len(values)) if weights is None else weights / weights.mean(),
        )

    def risk_sets(self) -> RiskSets:
        """Find the risk sets of these times. A row censored at an event is at risk of it."""
        order = np.lexsort((self.censoring == OBSERVED, -self.values))
        places = np.flatnonzero(self.censoring[order] == OBSERVED)
        _, first, tie, sizes = np.unique(
            self.values[order[places]], return_index=True, return_inverse=True, return_counts=True
        )
        firsts = places[first[tie]]
        return RiskSets(order, firsts, firsts + sizes[tie], (places - firsts) / sizes[tie])


class Rows(Struct):
    """An outcome for kernels. A family reads ``predictor``, and fills residuals and weights."""

    count: int
    values: Float1
    present: Float1  # 0 in the padding
    observed: Float1
    order: Int1  # these four are the risk sets
    firsts: Int1
    ends: Int1
    fractions: Float1
    dispersion: float
    predictor: Float1
    residuals: Float1  # the log-likelihood's derivatives in the predictor
    weights: Float1  # minus its second derivatives, or a bound on them
    sums: Float1  # scratch
    steps: Float1  # scratch

    def __init__(self, outcome: Outcome) -> None:
        self.count, width = len(outcome.values), -(-len(outcome.values) // 64) * 64
        self.values, self.present, self.observed = padded = aligned_zeros((3, width))
        padded[:, : self.count] = outcome.values, np.ones(self.count), outcome.censoring == OBSERVED
        self.order, self.firsts, self.ends, self.fractions = vars(outcome.risk_sets()).values()
        self.predictor, self.residuals, self.weights = aligned_zeros((3, width))
        self.sums, self.steps = aligned_zeros((2, width + 8))
