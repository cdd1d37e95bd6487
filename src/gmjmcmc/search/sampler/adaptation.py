"""A chain's proposals, as renewed from the groundwork, its scouts and tours, and its draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray, row_hashes
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.tree import are_products
from gmjmcmc.search.sampler.exchanges import Exchanges, learn_changes
from gmjmcmc.search.sampler.history import Models
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.rules import RegionTrees
from gmjmcmc.search.sampler.scouting import Sightings
from gmjmcmc.search.sampler.walker import Walker

_EXCHANGES, _OWN_DRAWS = 512, 1024
# A scouted tree's weight in the list is that of the best, times exp(-gap / _SCOUTED_GAP).
_BEST_SCOUTED, _ALL_SCOUTED, _SCOUTED_GAP = 0.05, 3.0, 4.0


def groups_of(labeller: Labeller, terms: IntArray) -> tuple[IntArray, IntArray]:
    """Number terms by their form and their regions. Also give each group's chromosomes as bits."""
    data, contrasts = labeller.data, labeller.contrasts
    numbers, (homes, leads) = contrasts.numbers(terms), labeller.places_of(terms)
    places = np.where(homes >= 0, leads + len(contrasts), numbers) * 8 + contrasts.kinds[numbers]
    trees = RegionTrees.of(data, contrasts, labeller.regions, terms, leads).trees
    keys = row_hashes(np.column_stack([np.sort(places, axis=1), trees, are_products(terms)]))
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    bits = (homes[first] >= 0) << data.chromosomes[homes[first]] % 63
    return groups, np.bitwise_or.reduce(bits, axis=1)


@dataclass
class Hints:
    """What a chain knows beside its draws: its scouts' trees, and some models.

    Those are the first scout's peaks, and the draws of the tour. Model i has the terms from
    ``starts[i]`` to ``starts[i + 1]``.
    """

    trees: IntArray
    weights: FloatArray
    terms: IntArray
    starts: IntArray

    @classmethod
    def none(cls) -> "Hints":
        """Make the hints of a chain that has seen nothing."""
        empty = np.zeros((0, LANES), np.int64)
        return cls(empty, np.zeros(0), empty, np.zeros(1, np.int64))

    def note(self, seen: Sightings) -> None:
        """Add a scout's trees, and halve the weights of those from the earlier, rougher search."""
        weights = np.exp(-seen.gaps / _SCOUTED_GAP)
        weights *= _BEST_SCOUTED / max(weights.sum() * _BEST_SCOUTED / _ALL_SCOUTED, 1)
        self.trees = np.vstack([self.trees, seen.trees])
        self.weights = np.append(self.weights / 2, weights)

    def models(self) -> list[IntArray]:
        """List the models, each as [term, lane]."""
        return np.split(self.terms, self.starts[1:])[:-1]

    def keep(self, models: Sequence[IntArray]) -> None:
        """Keep some more models."""
        models = [*self.models(), *models]
        self.terms, self.starts = np.vstack(models), np.cumsum([0, *map(len, models)])


def renew_proposals(
    walker: Walker, plan: SamplerPlan, hints: Hints, own_draws: int = _OWN_DRAWS
) -> None:
    """Refill a walker's list and learn its exchanges, from the hints and some of its own draws."""
    listed, (seeds, seed_weights) = walker.listed, plan.seeds
    hinted = hints.models() if walker.state.max_leaves == plan.inputs.max_leaves else []
    drawn = Models.of(hinted + walker.history.spread(own_draws))
    near, near_weights = listed.neighbours(drawn.terms, drawn.shares)
    terms = np.vstack([seeds, hints.trees, drawn.terms, near])
    weights = np.concatenate(
        [seed_weights, hints.weights, listed.evened_out(drawn.terms, drawn.shares), near_weights]
    )
    is_movable = np.count_nonzero(terms, axis=1) <= walker.state.max_leaves
    listed.fill(terms[is_movable], weights[is_movable])
    groups, chromosomes = groups_of(plan.labeller, listed.terms)
    held = np.append(groups, -1)[listed.rows_of(drawn.terms)][drawn.numbers]
    random = np.random.default_rng(walker.random.state % 2**63)
    changes = learn_changes(drawn.owners, held, drawn.size, chromosomes, _EXCHANGES, random)
    walker.exchanges = Exchanges(groups, listed.weights, changes)
