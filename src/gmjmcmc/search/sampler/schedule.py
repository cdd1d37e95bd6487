"""How often a sweep tries each kind of move.

Each kind gets a fixed share of the work, as the cost of a try differs a hundredfold between data
sets. The shares do not follow the rates of acceptance: the moves that are accepted most often only
pass between neighbouring markers, which settles long before the choice of terms does.
"""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.jit.struct import Float1, Struct

BIRTH, SWAP, EXCHANGE, FORM, GROW, SHIFT, REGROW, PAIR, MERGE = range(9)
SETTING, CALLS, UNTYPED, LATENT = range(9, 13)
# For each move of the terms: its tries in a first sweep, and its work over that of the births.
_TERM_MOVES = {
    BIRTH: (12, 1.0),
    SWAP: (8, 0.5),
    EXCHANGE: (8, 1.2),
    FORM: (4, 0.25),
    GROW: (6, 0.3),
    SHIFT: (6, 0.5),
    REGROW: (1, 0.4),
    PAIR: (1, 0.3),
    MERGE: (4, 0.2),
}
_BIRTHS = 6, 200  # the least and the most in a sweep
_MOST_OVER_BIRTHS = 8  # a try that mostly finds nothing to do may be costly in the next model


class Schedule(Struct):
    """Each move's mean tries in a sweep, its limits, and what its tries have cost so far."""

    rates: Float1
    most_tries: Float1
    shares: Float1  # of work, over that of the births
    tries: Float1
    work: Float1

    def __init__(self) -> None:
        self.rates, self.most_tries, self.shares, self.tries, self.work = np.zeros((5, LATENT + 1))

    def restart(self, further: dict[int, tuple[float, float]], only: Sequence[int] | None) -> None:
        """Forget all counts. ``further`` has the most tries and the share of the other moves."""
        moves = _TERM_MOVES | further
        moves = moves if only is None else {move: moves[move] for move in only if move in moves}
        self.rates[:], self.shares[:] = np.transpose(
            [moves.get(move, (0, 0)) for move in range(len(self.rates))]
        )
        self.most_tries[:], self.tries[:], self.work[:] = self.rates, 0.0, 0.0

    def adapt(self, list_weight: float, least_work: float = 0.0) -> float:
        """Set the rates from the costs, and give the work of a sweep.

        A sweep grows with the weight of the proposal list, and then to at least the given work.
        """
        births = np.clip(list_weight / 2, *_BIRTHS)
        self.most_tries[:SETTING] = _MOST_OVER_BIRTHS * births
        # The mean work of a try, with one birth added so that an untried move has a cost.
        costs = (self.work + self.work[BIRTH] / max(self.tries[BIRTH], 1) + 1) / (self.tries + 1)
        self.rates[:] = np.minimum(births * costs[BIRTH] * self.shares / costs, self.most_tries)
        self.rates *= max(least_work / (self.rates @ costs), 1.0)
        self.tries /= 2
        self.work /= 2
        return float(self.rates @ costs)
