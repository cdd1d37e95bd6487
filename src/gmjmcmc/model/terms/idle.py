"""A tree of several leaves has no mass if it, or a part of it, decides only a few rows.

Some such tree always picks out a trait's outliers, and it would be reported as an interaction.
"""

from gmjmcmc.jit.intrinsics import lowest_bit
from gmjmcmc.jit.maths import common_bits
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.vector import Ints
from gmjmcmc.logic import packed
from gmjmcmc.model.terms.state import SLOTS, State, fill_plane

_SCRATCH = 2 * SLOTS  # the plane after those of the slots


@inline
def _is_part(tree: Ints, lanes: int) -> bool:
    """Whether these leaves are one node, or siblings: the other leaves cannot tell them apart."""
    outside = tree & (packed.lanes_of(tree) ^ lanes)
    return bool((outside == outside[lowest_bit(lanes)]) & lanes == lanes)


@helper
def has_idle_part(state: State, slot: int, tree: Ints) -> bool:
    """Whether the staged tree differs from itself without some part in too few rows."""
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
