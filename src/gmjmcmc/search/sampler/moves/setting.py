"""Moves of the background's share and of the trait's scale, under the same terms."""

from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import Random, below
from gmjmcmc.model.terms.score import try_setting
from gmjmcmc.search.sampler.walker import Walker, draw_bar

_FEW_SCALES = 16  # more are a fine grid of dispersions


@inline
def _draw_other(random: Random, present: int, options: int) -> int:
    """A near option or any, symmetrically. It may be out of range."""
    if below(random, 3) == 0:
        return below(random, options)
    return present + (1 + below(random, 2)) * (2 * below(random, 2) - 1)


@helper
def change_setting(walker: Walker) -> None:
    """Try another share, and then another scale."""
    state, (shares, scales) = walker.state, walker.state.space.baselines.shape
    share = _draw_other(walker.random, state.share, shares)
    if state.space.least_share <= share < shares and share != state.share:
        try_setting(state, share, state.scale, draw_bar(walker, 0.0))
    scale = below(walker.random, scales)
    if scales > _FEW_SCALES:
        scale = _draw_other(walker.random, state.scale, scales)
    if 0 <= scale < scales and scale != state.scale:
        try_setting(state, state.share, scale, draw_bar(walker, 0.0))
