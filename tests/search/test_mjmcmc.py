"""One statistical test serves every kind of move."""

import numpy as np
import pytest
from scipy import special
from support import twins
from support.builders import observations, resolved, respond

from gmjmcmc.logic.tree import Leaf
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.genetic.mjmcmc.run import enter_population, run_steps
from gmjmcmc.search.genetic.operators import fill_with_leaves

LEAVES, MAX_TREES, DRAWS = 6, 4, 40_000
JUMPS = {"jump_probability": 1.0, "min_jump": 1, "max_jump": 3, "randomise_probability": 0.2}
MOVES = {
    "flip": ({"jump_probability": 0.0}, (1, 0, 0)),
    "add and delete": ({"jump_probability": 0.0}, (0, 0, 1)),
    "swap": ({"jump_probability": 0.0}, (0, 1, 0)),
    "defaults": ({}, None),
} | {
    f"{optimiser} jump, {acceptance}": (
        JUMPS | {"optimiser": optimiser, "acceptance": acceptance},
        None,
    )
    for optimiser in ("greedy", "annealing", "chain")
    for acceptance in ("delayed", "direct")
}


@pytest.mark.parametrize(
    ("move", "family"), [(move, "gaussian") for move in MOVES] + [("defaults", "binomial")]
)
def test_visit_frequencies_match_the_posterior(move, family):
    random, (options, shares) = np.random.default_rng(3), MOVES[move]
    markers = random.random((80, LEAVES)) < 0.5
    markers[:, 1] = markers[:, 0] ^ (random.random(80) < 0.1)
    response = respond(random, family, markers @ [0.8, 0, 0.6, 0.6, 0.5, 0] - 1.2)
    data = observations(markers, response, family)
    settings = resolved(data, search="paper", max_trees=MAX_TREES, **options)
    chain = Engine(data, settings).own_search().chain
    chain.restart(1, 0, MAX_TREES)
    if shares:
        chain.tuning.move_shares[:] = shares
    fill_with_leaves(chain, np.arange(LEAVES))
    enter_population(chain, False)
    chain.state[0] = 0b11

    visits = np.zeros(2**LEAVES)
    for _ in range(DRAWS):
        run_steps(chain, 10)
        visits[chain.state[0]] += 1

    models = [
        [Leaf(leaf) for leaf in range(LEAVES) if bits >> leaf & 1] for bits in range(2**LEAVES)
    ]
    sizes = [2] if move == "swap" else range(MAX_TREES + 1)  # a swap keeps the size
    exact = special.softmax(
        [
            twins.log_posterior(got, markers, response, settings) if len(got) in sizes else -np.inf
            for got in models
        ]
    )
    assert (exact > 0.01).sum() >= 3
    assert np.abs(visits / DRAWS - exact).sum() / 2 < 0.02
