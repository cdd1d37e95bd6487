"""A chain's proposals, as renewed from the groundwork, the warm start and its own draws."""

from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.logic.products import are_products
from gmjmcmc.search.sampler.exchanges import Exchanges, learn_changes
from gmjmcmc.search.sampler.history import Models
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.search.sampler.plan import SamplerPlan
from gmjmcmc.search.sampler.rules import RegionTrees
from gmjmcmc.search.sampler.walker import Walker

_MODES = 12
_SCOUTED_WEIGHT = 0.02  # in the list, of a term that the warm start has found
_DRAWN_EXCHANGES, _SCOUTED_EXCHANGES = 512, 128
_MIXERS = np.random.default_rng(0).integers(2**62, size=17) * 2 + 1  # to hash a row of numbers


def groups_of(labeller: Labeller, terms: IntArray) -> tuple[IntArray, IntArray]:
    """Number terms by their form and their regions. Also give each group's chromosomes as bits."""
    data, contrasts = labeller.data, labeller.contrasts
    numbers = contrasts.numbers(terms)
    homes = np.where(numbers >= 0, contrasts.homes[numbers], -1)
    leads = np.where(homes >= 0, labeller.regions[homes], -1)
    places = np.where(homes >= 0, leads + len(contrasts), numbers) * 8 + contrasts.kinds[numbers]
    trees = RegionTrees.of(data, contrasts, labeller.regions, terms, leads).trees
    keys = np.column_stack([np.sort(places, axis=1), trees, are_products(terms)]) @ _MIXERS
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    bits = (homes[first] >= 0) << data.chromosomes[homes[first]] % 63
    return groups, np.bitwise_or.reduce(bits, axis=1)


def distinct_modes(labeller: Labeller, models: Sequence[IntArray]) -> Models:
    """Keep the first few of some models that differ in more than their choice of markers."""
    found = Models.of(models)
    groups = groups_of(labeller, found.terms)[0][found.numbers]
    hashes = np.random.default_rng(0).integers(2**40, size=len(found.terms))
    keys = np.bincount(found.owners, hashes[groups], found.size)
    return Models.of([models[at] for at in np.sort(np.unique(keys, return_index=True)[1])[:_MODES]])


def renew_proposals(walker: Walker, plan: SamplerPlan, scouted: Models) -> None:
    """Refill a walker's list, learn its exchanges, and adapt its schedule."""
    listed, drawn, (seeds, seed_weights) = walker.listed, walker.history.models(), plan.seeds
    near, near_weights = listed.neighbours(drawn.terms, drawn.shares)
    terms = np.vstack([seeds, scouted.terms, drawn.terms, near])
    weights = np.concatenate(
        [
            seed_weights,
            np.full(len(scouted.terms), _SCOUTED_WEIGHT),
            listed.evened_out(drawn.terms, drawn.shares),
            near_weights,
        ]
    )
    is_movable = np.count_nonzero(terms, axis=1) <= walker.state.max_leaves
    listed.fill(terms[is_movable], weights[is_movable])
    groups, chromosomes = groups_of(plan.labeller, listed.terms)
    random, changes = np.random.default_rng(walker.random.state % 2**63), []
    for models, count in (drawn, _DRAWN_EXCHANGES), (scouted, _SCOUTED_EXCHANGES):
        held = np.append(groups, -1)[listed.rows_of(models.terms)][models.numbers]
        changes.append(learn_changes(models.owners, held, models.size, chromosomes, count, random))
    walker.exchanges = Exchanges(groups, listed.weights, np.vstack(changes))
    if drawn.size:
        walker.schedule.adapt(listed.cumulative[-1])
