"""Which terms come and go together, as learnt from a chain's draws.

A group is the entries of the proposal list that have one form on the same regions. An exchange
names up to eight groups, of which some leave the model while the others enter it. Each is a part
of the difference between two draws: a group on which the chain settles slowly, and the groups near
it that come or go with it. So a chain that has once passed between two spellings
of a function can from then on jump between them.
"""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.jit.struct import Float1, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.model.terms.state import SLOTS

_MOST_GROUPS = 256  # of those that vary most
_BATCHES = 16


class Exchanges(Struct):
    """The groups of a proposal list, and the exchanges among them.

    A row of ``changes`` has g + 1 for a group g that enters, -(g + 1) for one that leaves, and 0.
    """

    changes: Int2
    groups: Int1  # of each entry of the list
    entries: Int1  # those of one group side by side
    starts: Int1  # of each group there, and the end
    cumulative: Float1  # the running sum of their weights
    known: Int2  # [slot, (key, group)] of the terms that were last looked up

    def __init__(self, groups: Int1, weights: Float1, changes: Int2) -> None:
        self.changes, self.groups, self.entries = changes, groups, groups.argsort(kind="stable")
        self.starts = np.append(0, np.bincount(groups).cumsum())
        self.cumulative = np.append(0.0, weights[self.entries].cumsum())
        self.known = np.zeros((SLOTS, 2), np.int64)

    @classmethod
    def none(cls) -> "Exchanges":
        """Make those of an empty list."""
        return cls(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, LANES), np.int64))


def _presence(owners: IntArray, groups: IntArray, draws: int) -> tuple[IntArray, NDArray[np.bool_]]:
    """Choose the groups that vary most, and mark the draws that hold each, as [group, draw]."""
    groups, owners = np.divmod(np.unique((groups * draws + owners)[groups >= 0]), draws)
    counts = np.bincount(groups)
    spreads = counts * (draws - counts)
    chosen = np.sort(np.argsort(-spreads, kind="stable")[: min(_MOST_GROUPS, (spreads > 0).sum())])
    is_held, is_chosen = np.zeros((len(chosen), draws), bool), np.isin(groups, chosen)
    is_held[chosen.searchsorted(groups[is_chosen]), owners[is_chosen]] = True
    return chosen, is_held


def _dependence(is_held: NDArray[np.bool_], anchors: IntArray) -> NDArray[np.float64]:
    """Give P(group | anchor) - P(group | no anchor), as [anchor, group].

    The products are counts, so they are exact on any machine.
    """
    marks, counts = is_held.astype(np.float32), is_held.sum(axis=1)
    both, held = (marks @ marks.T).astype(float)[anchors], counts[anchors, None]
    return np.asarray(both / held - (counts - both) / (is_held.shape[1] - held))


def _urgencies(is_held: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Give each group's share of the exchanges, by the variance of its means in batches of draws.

    Half go by that variance, which is the error that the chain must wait for. Half go by its ratio
    to the variance of single draws, which also shows a peak that the chain has held only once.
    Both are squared, as the slowest group decides.
    """
    batches = np.array_split(is_held, min(_BATCHES, is_held.shape[1]), axis=1)
    slowness = np.var([batch.mean(axis=1) for batch in batches], axis=0) + 1e-12
    squares = np.array([slowness, slowness / is_held.var(axis=1)]) ** 2
    return np.asarray((squares / squares.sum(axis=1, keepdims=True)).mean(axis=0))


def learn_changes(
    owners: IntArray,
    groups: IntArray,
    draws: int,
    chromosomes: IntArray,
    count: int,
    random: np.random.Generator,
) -> IntArray:
    """Draw exchanges, as [exchange, lane], from models of which ``owners[i]`` holds ``groups[i]``.

    ``chromosomes`` has one bit for each chromosome of a group.
    """
    chosen, is_held = _presence(owners, groups, max(draws, 1))
    if not len(chosen):
        return np.zeros((0, LANES), np.int64)
    anchors = random.choice(len(chosen), count, p=_urgencies(is_held))
    # For each anchor, a random draw without it and one with it.
    order, lacking = is_held.argsort(axis=1, kind="stable"), (~is_held).sum(axis=1)[anchors]
    before = is_held[:, order[anchors, random.integers(lacking)]].T
    after = is_held[:, order[anchors, random.integers(lacking, draws)]].T
    signs = after.astype(np.int64) - before
    # Keep the groups that change with the anchor, beyond a random threshold.
    ties = _dependence(is_held, anchors) * signs
    ties *= ties > random.random((count, 1))
    ties[np.arange(count), anchors] = 2.0
    reach = chromosomes[chosen[anchors], None]
    for _ in range(2):  # a partner's own main effects must come and go with it
        near = (ties > 0) & (reach & chromosomes[chosen] != 0)
        reach = np.bitwise_or.reduce(near * chromosomes[chosen], axis=1, keepdims=True)
    best = np.argsort(-ties * near, axis=1, kind="stable")[:, :LANES]
    changes = np.take_along_axis(signs * near * (chosen + 1), best, axis=1)
    return np.pad(changes, ((0, 0), (0, LANES - changes.shape[1])))
