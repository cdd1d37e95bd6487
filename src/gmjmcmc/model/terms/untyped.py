"""The likelihood of a Gaussian trait, summed over the draws of the uncertain calls on a chromosome.

Given the effects and the background, rows are independent. So each row's likelihood is the mean
over its 64 draws. A term's values in those draws are one word for each row, and trees are evaluated
on such words as they are on rows.
"""

import math

import numpy as np

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.genotypes.draws import DRAWS
from gmjmcmc.jit.intrinsics import lane_sum, load, popcount, select, splat, store
from gmjmcmc.jit.maths import exp, find_sorted
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, uniform
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2, Struct
from gmjmcmc.jit.vector import LANES, Ints
from gmjmcmc.logic import packed
from gmjmcmc.logic.evaluate import reduce_operands
from gmjmcmc.logic.products import is_product
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.model.terms.state import State


class Untyped(Struct):
    """The workspace for summing over the draws of one run of uncertain calls.

    A unit is one row's jointly drawn calls. A run is a stretch of units with no row twice.
    """

    share: float  # of all leaves' values that are uncertain
    run_of: Int1  # by leaf, or -1
    bounds: Int1  # of the runs
    first: int  # the units of the run in hand
    count: int
    operands: Int2  # [lane, unit]
    changes: Float2  # [unit, draw]: of the predictor, from that under the unit's present draw
    chances: Float1  # of one unit's draws
    chosen: Int2  # [old or new model, unit]: a draw from its posterior

    def __init__(self, space: ModelSpace) -> None:
        starts, entries = space.unit_starts, space.unit_starts[len(space.unit_rows)]
        self.share = entries / (space.inputs.rows * space.inputs.leaves)
        is_first = np.diff(space.unit_rows, prepend=space.inputs.rows) <= 0
        self.bounds = np.append(np.flatnonzero(is_first), len(is_first))
        self.run_of = np.full(space.inputs.leaves, -1)
        runs = (is_first.cumsum() - 1).repeat(np.diff(starts[: len(is_first) + 1]))
        self.run_of[space.uncertain_leaves[:entries]] = runs
        most = -(-np.diff(self.bounds).max(initial=0) // LANES) * LANES
        self.operands = aligned_zeros((MAX_LEAVES, most), np.int64)
        self.changes, self.chances = aligned_zeros((most, DRAWS)), aligned_zeros(DRAWS)
        self.chosen = np.zeros((2, most), np.int64)


@helper
def take_run(untyped: Untyped, run: int) -> None:
    """Select a run of units, and clear the changes that its draws make to the predictor."""
    untyped.first, untyped.count = (
        untyped.bounds[run],
        untyped.bounds[run + 1] - untyped.bounds[run],
    )
    for place in range(untyped.count):
        for draw in range(0, DRAWS, LANES):
            store(untyped.changes, (place, draw), splat(0.0))


@inline
def _leaf_in_draws(state: State, unit: int, leaf: int) -> int:
    """Give a leaf's values in a unit's 64 draws, as bits. Without an entry, all draws are alike."""
    space, row = state.space, state.space.unit_rows[unit]
    first, end = space.unit_starts[unit], space.unit_starts[unit + 1]
    entry = find_sorted(space.uncertain_leaves, first, end, leaf)
    if entry >= 0:
        return int(space.uncertain_values[entry])
    return -int(state.blocks[leaf >> 3, row >> 6, leaf & 7] >> (row & 63) & 1)


@helper
def _add_tree(untyped: Untyped, state: State, tree: Ints, effect: float) -> float:
    operands, surplus = untyped.operands, 0.0
    for lane in range(packed.size_of(tree)):
        leaf, flip = packed.column_at(tree, lane), -(tree[lane] & packed.NEGATED != 0)
        for place in range(untyped.count):
            operands[lane, place] = _leaf_in_draws(state, untyped.first + place, leaf) ^ flip
    reduce_operands(tree, operands)
    for place in range(untyped.count):
        values = operands[0, place]
        present = values >> state.draws[untyped.first + place] & 1
        surplus += popcount(values) / DRAWS - present
        for draw in range(0, DRAWS, LANES):
            old = load(untyped.changes, (place, draw)) - effect * present
            store(untyped.changes, (place, draw), select(values >> draw, old + effect, old))
    state.work += 30 * untyped.count * packed.size_of(tree)
    return surplus


@helper
def add_to_draws(untyped: Untyped, state: State, term: Ints, effect: float) -> float:
    """Add a tree or a main effect to the changes of the predictor.

    It gives how much the term's sum over the rows exceeds its present one, in the mean draw.
    """
    if not is_product(term):
        return _add_tree(untyped, state, term, effect)
    surplus = 0.0
    for plane in range(2):
        lane = state.space.contrasts.lanes[packed.column_at(term, 0), plane]
        surplus += _add_tree(untyped, state, select(1, lane, packed.no_tree()), effect)
    return surplus


@helper
def summed_likelihood(
    untyped: Untyped, state: State, random: Random, noise: float, which: int
) -> float:
    """Give the log-likelihood of the state's unweighted residuals, and choose each unit's draw."""
    space, residuals, chances, total = state.space, state.residuals, untyped.chances, 0.0
    for row in range(space.inputs.rows):
        total -= 0.5 * space.weights[row] * residuals[row] ** 2 / noise
    for place in range(untyped.count):
        row, sums = space.unit_rows[untyped.first + place], splat(0.0)
        for draw in range(0, DRAWS, LANES):
            changes = load(untyped.changes, (place, draw))
            ratios = exp(changes * (residuals[row] - changes * 0.5) * (space.weights[row] / noise))
            store(chances, draw, ratios)
            sums += ratios
        total += math.log(lane_sum(sums))
        left, chosen = uniform(random) * lane_sum(sums), 0
        while chosen + LANES < DRAWS and left > lane_sum(load(chances, chosen)):
            left, chosen = left - lane_sum(load(chances, chosen)), chosen + LANES
        while chosen + 1 < DRAWS and left > chances[chosen]:
            left, chosen = left - chances[chosen], chosen + 1
        untyped.chosen[which, place] = chosen
    state.work += 120 * untyped.count + space.inputs.rows
    return total
