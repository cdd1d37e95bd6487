"""The Gibbs step of a trait's latent values and of its shape.

It draws the noise, the effects and the background, draws the latent values around the predictor
that those give, and forgets them again.
"""

from gmjmcmc.jit.options import helper
from gmjmcmc.jit.random import Random
from gmjmcmc.model.shape.latent import Latent, redraw_latent
from gmjmcmc.model.terms.score import change_trait
from gmjmcmc.model.terms.state import State
from gmjmcmc.search.sampler.moves.effects import draw_fit


@helper
def redraw_trait(state: State, random: Random, latent: Latent) -> None:
    """Give the state new latent values as its trait."""
    space, noise = state.space, draw_fit(state, random)
    for row in range(latent.rows):
        latent.predictor[row] = latent.values[row] - state.residuals[row] / space.weights[row]
    redraw_latent(latent, random, noise)
    change_trait(state, latent.values)
    state.work += 3000 + 30 * (latent.rows + len(state.weighted))
