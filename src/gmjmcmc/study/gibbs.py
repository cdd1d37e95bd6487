"""A Gibbs sampler for Gaussian models of single leaves, as a check on the search.

It shares no code with the kernels, and it estimates by sampling where they renormalise. A model is
a row of slots, each empty or holding a leaf. One step draws a slot anew, given all the others, so
it can swap linked markers.
"""

import numpy as np
from numpy.typing import NDArray

_BURN_IN_SHARE = 0.05


def gibbs_inclusion(
    leaves: NDArray[np.bool_], response: NDArray[np.float64], steps: int, seed: int, slots: int = 15
) -> NDArray[np.float64]:
    """Estimate each leaf's inclusion probability under Jeffreys' prior, given [row, leaf]."""
    rows, count = leaves.shape
    centred = np.column_stack([leaves, response])
    centred = centred - centred.mean(axis=0)
    gram, random = centred.T @ centred, np.random.default_rng(seed)
    state, sums, burn_in = np.full(slots, -1), np.zeros(count), int(_BURN_IN_SHARE * steps)
    for step in range(steps):
        state[step % slots] = -1
        others = state[state >= 0]
        solved = np.linalg.solve(gram[np.ix_(others, others)], gram[others])
        spread = gram.diagonal() - (gram[others] * solved).sum(axis=0)
        product = gram[-1, :-1] - gram[others, -1] @ solved[:, :-1]
        is_free = spread[:-1] > 1e-6
        explained = product**2 / np.where(is_free, spread[:-1], np.inf) / spread[-1]
        # A model of k leaves has slots! / (slots - k)! arrangements, which share its mass.
        penalty = np.log(rows**0.5 * count * (slots - len(others)))
        odds = np.where(is_free, -rows / 2 * np.log1p(-explained) - penalty, -np.inf)
        chances = np.exp(np.append(odds, 0.0) - max(odds.max(), 0.0))
        chances /= chances.sum()
        choice = np.searchsorted(chances.cumsum(), random.random())
        state[step % slots] = choice if choice < count else -1
        if step >= burn_in:
            sums += chances[:-1]
            sums[others] += 1
    return sums / (steps - burn_in)
