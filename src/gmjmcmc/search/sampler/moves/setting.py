"""Moves of the background's share, the dispersion and the effects' sizes, under the same terms.

Each is a place on a grid, and takes a symmetric step, so the proposal ratio is 1.
"""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below
from gmjmcmc.model.terms.score import try_setting
from gmjmcmc.search.sampler.walker import Walker, draw_bar


@inline
def _draw_other(random: Random, present: int, options: int) -> int:
    """Draw a near option or any, symmetrically. It may be out of range."""
    if below(random, 6) == 0:
        return below(random, options)
    return present + (1 + below(random, 4)) * (2 * below(random, 2) - 1)


@helper
def change_setting(walker: Walker) -> None:
    """Propose another value for each setting whose grid has more than one."""
    state, ranges = walker.state, walker.state.space.setting_ranges
    for which in range(len(ranges)):
        value = _draw_other(walker.random, state.setting[which], ranges[which, 1])
        if ranges[which, 0] <= value < ranges[which, 1] and value != state.setting[which]:
            try_setting(state, which, value, draw_bar(walker, 0.0))
