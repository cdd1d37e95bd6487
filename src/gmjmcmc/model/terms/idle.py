"""A model has no mass if some of its effect rests on only a few rows.

Some part of a tree, or the difference between two neighbouring markers, always picks out a
trait's outliers. It would be reported as an interaction or a region.
"""

from gmjmcmc.jit.intrinsics import lowest_bit
from gmjmcmc.jit.maths import common_bits
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.columns import ALIKE, fill_plane
from gmjmcmc.model.terms.state import SLOTS, State

_INTERCEPT = 0  # among the features
_SCRATCH = 2 * SLOTS  # the plane after those of the slots


@inline
def _is_part(tree: Ints, lanes: int) -> bool:
    """Say whether these leaves are one node or siblings, so that no other tells them apart."""
    outside = tree & (packed.lanes_of(tree) ^ lanes)
    return bool((outside == outside[lowest_bit(lanes)]) & lanes == lanes)


@helper
def has_idle_part(state: State, slot: int, tree: Ints) -> bool:
    """Say whether the staged tree is true, false or changed by some part in too few rows."""
    columns, whole = state.columns, packed.lanes_of(tree)
    least, support = state.space.min_decided, columns.support[slot]
    if whole > 1 and min(support, state.space.inputs.rows - support) < least:
        return True
    for lanes in range(1, whole):
        if _is_part(tree, lanes):
            fill_plane(state, _SCRATCH, packed.subtree(tree, whole ^ lanes))
            both = common_bits(columns.bits, slot, columns.bits, _SCRATCH)
            differing = support + columns.support[_SCRATCH] - 2 * both
            if differing < least:
                return True
    return False


@helper
def has_near_twin(state: State, index: int) -> bool:
    """Say whether a member is correlated with an earlier one, and differs from it too little."""
    members, overlaps = state.members, state.columns.overlaps
    slot, total = members[index], state.sums[members[index], _INTERCEPT]
    spread = overlaps[slot, slot] - total * total
    for earlier in range(index):
        other, other_total = members[earlier], state.sums[members[earlier], _INTERCEPT]
        other_spread = overlaps[other, other] - other_total * other_total
        shared = abs(overlaps[slot, other] - total * other_total)
        differing = spread + other_spread - 2.0 * shared
        # Equal columns are twins at any setting, as a ridge would let a model hold both.
        is_close = differing < max(state.space.min_decided - 0.5, 1e-6)
        if is_close and shared * shared > ALIKE * spread * other_spread:
            return True
    return False
