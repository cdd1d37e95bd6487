"""What each row's recorded value says of its latent value, and where the curve may bend.

The latent value is z = h(y*), where y* lies in an interval around the recorded y, and h is
increasing and straight between its knots. Tied rows share an interval, and those at either end of
the range have an unbounded one. So counts, scores and piles at a limit need no case of their own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.families.outcome import ABOVE, BELOW, Outcome

# In standard deviations of a normal trait. The curve then follows a logarithm to within 2% of one.
_KNOT_SPACING = 0.4


def cuts_between(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the distinct values, the cuts between them, and the share of the rows below each cut.

    Neighbours divide their gap as their counts do, so the gap beside a pile belongs to the pile.
    """
    levels, counts = np.unique(values, return_counts=True)
    cuts = levels[:-1] + np.diff(levels) * counts[:-1] / (counts[:-1] + counts[1:])
    return levels, cuts, counts.cumsum()[:-1] / len(values)


def _knots_among(cuts: FloatArray, shares_below: FloatArray) -> FloatArray:
    """Choose cuts that are evenly spaced in normal scores, and both cuts of any large tie."""
    from scipy.special import ndtri

    scores = ndtri(shares_below) / _KNOT_SPACING
    is_knot = np.diff(np.floor(scores), prepend=-np.inf) > 0
    is_knot[:-1] |= np.diff(scores) > 1
    is_knot[-1] = True
    return np.asarray(cuts[is_knot])


@dataclass(frozen=True)
class Intervals:
    """Each row's interval, in ``bounds`` as [lower or upper, row], and two or more knots of h."""

    outcome: Outcome
    bounds: FloatArray
    knots: FloatArray
    is_learnt: bool  # or else h is the identity, and only censored rows have an interval
    can_bend: bool = False

    @classmethod
    def of(cls, outcome: Outcome, is_learnt: bool) -> "Intervals":
        """Find the intervals of a trait, whose censored rows are unbounded on one side."""
        values = outcome.values
        bounds, knots = np.array([values, values]), np.array([values.min(), values.max()])
        can_bend = False
        if is_learnt:
            levels, cuts, shares_below = cuts_between(values)
            places = levels.searchsorted(values) + np.arange(2)[:, None]
            bounds, can_bend = np.concatenate([[-np.inf], cuts, [np.inf]])[places], len(cuts) > 1
            knots = _knots_among(cuts, shares_below) if can_bend else knots
        bounds[0, outcome.censoring == BELOW] = -np.inf
        bounds[1, outcome.censoring == ABOVE] = np.inf
        return cls(outcome, bounds, knots, is_learnt, can_bend)

    @property
    def has_latent_values(self) -> bool:
        """Say whether any row's value on the model's scale is unknown."""
        return bool((self.bounds[0] < self.bounds[1]).any())

    def unknown_share(self) -> float:
        """Give the chance that two random rows are tied, plus the share of the censored rows."""
        shares = np.unique(self.outcome.values, return_counts=True)[1] / len(self.outcome.values)
        return float(shares @ shares + (self.outcome.censoring != 0).mean())

    def pile(self) -> NDArray[np.bool_]:
        """Mark the rows that have the commonest value of a learnt trait, if that is a tie.

        A curve of one segment has no pile. Were its rows put down to chance, nothing would hold
        that segment's length.
        """
        values, is_exact = self.outcome.values, self.outcome.censoring == 0
        levels, counts = np.unique(values[is_exact], return_counts=True)
        if len(self.knots) < 3 or counts.max(initial=0) < 2:
            return np.zeros(len(values), bool)
        return np.asarray((values == levels[counts.argmax()]) & is_exact)

    def first_guess(self) -> tuple[FloatArray, FloatArray]:
        """Guess the latent values and the heights of h at the knots: normal scores, if h bends."""
        from scipy.special import ndtri

        values, heights = self.outcome.values, self.knots
        if not self.can_bend:
            return values, heights
        _, cuts, shares_below = cuts_between(values)
        heights = ndtri(shares_below[cuts.searchsorted(self.knots)])
        beyond = np.sign(values - values.clip(self.knots[0], self.knots[-1]))
        return np.interp(values, self.knots, heights) + beyond * _KNOT_SPACING, heights

    def segments_of(self, values: FloatArray) -> IntArray:
        """Number the segment between knots in which each value lies, or the nearest one."""
        return np.clip(self.knots.searchsorted(values, "right") - 1, 0, len(self.knots) - 2)

    def bounded_rows(self) -> FloatArray:
        """Count, in each segment, the rows whose interval has two ends."""
        bounded = self.bounds[0, np.isfinite(self.bounds).all(axis=0)]
        return np.bincount(self.segments_of(bounded), minlength=len(self.knots) - 1).astype(float)

    def spent_rows(self, fixed_columns: int) -> FloatArray:
        """Divide the fixed columns' degrees of freedom among the segments, as their rows are.

        As in Box and Cox (1964), so many rows do not count towards the Jacobian. The rows in an
        unbounded interval have no Jacobian, and so spend none.
        """
        return np.asarray(self.bounded_rows() * fixed_columns / self.bounds.shape[1])
