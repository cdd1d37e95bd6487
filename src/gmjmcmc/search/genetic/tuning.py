"""The tuning parameters in the form that kernels read."""

import numpy as np

from gmjmcmc.common.limits import MAX_POPULATION
from gmjmcmc.jit.options import inline
from gmjmcmc.jit.random import Random, uniform
from gmjmcmc.jit.struct import Float1, Struct
from gmjmcmc.settings.fitting import Settings

FLIP, SWAP, ADD_OR_DELETE = range(3)
GREEDY, ANNEALING, SHORT_CHAIN = range(3)
_OPTIMISER_SHARES = {
    "mixed": (0.5, 0.25, 0.25),
    "greedy": (1.0, 0.0, 0.0),
    "annealing": (0.0, 1.0, 0.0),
    "chain": (0.0, 0.0, 1.0),
}


class Tuning(Struct):
    """The tuning of MJMCMC and the genetic operators. Settings documents the scalars."""

    keep_probability: float
    start_probability: float
    crossover_probability: float
    and_probability: float
    not_probability: float
    delete_probability: float
    jump_probability: float
    randomise_probability: float
    min_jump: int
    max_jump: int
    delayed_acceptance: bool
    move_shares: Float1
    optimiser_shares: Float1
    logs: Float1  # log(i) at place i, and 0 at place 0

    def __init__(self, settings: Settings) -> None:
        for name in self.layout.keys() & vars(settings).keys():
            setattr(self, name, getattr(settings, name))
        self.delayed_acceptance = settings.acceptance == "delayed"
        self.move_shares = np.array([0.5, 0.25, 0.25])
        self.optimiser_shares = np.array(_OPTIMISER_SHARES[settings.optimiser])
        self.logs = np.log(np.arange(MAX_POPULATION + 2).clip(1))


@inline
def draw_kind(random: Random, shares: Float1) -> int:
    """Draw 0, 1 or 2, with the chances in ``shares``."""
    draw = uniform(random)
    return int(draw > shares[0]) + int(draw > shares[0] + shares[1])
