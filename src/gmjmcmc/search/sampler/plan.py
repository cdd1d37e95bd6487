"""What all chains of the sampler share, worked out once for each process."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.limits import MAX_LEAVES
from gmjmcmc.common.threads import one_thread
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.model.inputs import KernelInputs
from gmjmcmc.model.pilot.normal import Fit, weighted_basis
from gmjmcmc.model.terms.contrast_table import ContrastTable
from gmjmcmc.model.terms.contrasts import Rows
from gmjmcmc.model.terms.row_model import RowModel
from gmjmcmc.model.terms.space import ModelSpace
from gmjmcmc.model.terms.tags import Tags
from gmjmcmc.model.terms.variants import Variant, variant_for
from gmjmcmc.search.base import Plan, inputs_with_null_fit
from gmjmcmc.search.regions import aliased_leaves, find_regions, rank_leaves
from gmjmcmc.search.sampler.groundwork import SamplerGroundwork
from gmjmcmc.search.sampler.labels import Labeller
from gmjmcmc.search.sampler.nominees import ProductNominees, distinct_pairs, nominated_trees
from gmjmcmc.search.sampler.scouting import scouting_plan
from gmjmcmc.settings.fitting import Settings

_PROBES = 48


def _precisions(data: Dataset, space: ModelSpace) -> FloatArray:
    """Estimate x'V^(-1)x / x'x for a random centred term x, as [share, class].

    With a constant for that ratio the screen can stay on bits (Svishcheva et al. 2012).
    """
    random, rows = np.random.default_rng(0), data.bits.rows
    ratios = np.ones((len(space.shrinkage), MAX_LEAVES + 1))
    if len(ratios) == 1:
        return ratios

    def leaves(numbers: IntArray) -> NDArray[np.bool_]:
        return unpack_rows(data.bits.words(numbers), rows)

    columns = [leaves(random.integers(data.bits.columns, size=_PROBES))]
    for size in range(2, space.inputs.max_leaves + 1):
        other = leaves(random.integers(data.bits.columns, size=_PROBES))
        columns.append(columns[-1] | other if size % 2 else columns[-1] & other)
    counts = columns[0].astype(float)
    if space.contrasts.markers:
        terms = random.integers(space.contrasts.markers, size=_PROBES)
        pairs, signs = data.additive.leaves[terms].T, 1 - 2 * data.additive.negated[terms].T
        counts = leaves(pairs[0]) * signs[0, :, None] + leaves(pairs[1]) * signs[1, :, None]
    for term_class, probes in enumerate([counts, *columns]):
        weights = space.weights[:rows]
        centred = probes - (probes @ weights / rows)[:, None]
        left = (
            (centred**2 @ weights).sum()
            + 1e-9
            - space.shrinkage @ (space.feature_sums(centred) ** 2).sum(axis=0)
        )
        ratios[:, term_class] = left / left[0]
    return np.maximum(ratios, ratios[:, :1]).round(6)


def _regions(
    inputs: KernelInputs, data: Dataset, groundwork: SamplerGroundwork
) -> tuple[IntArray, IntArray]:
    """Rank the leaves, the pilot's signals first, and give the lead of each leaf's region."""
    ranking, support = rank_leaves(inputs, data)
    ranking = np.concatenate([groundwork.signals, groundwork.suggestive, ranking])
    ranking = ranking[np.sort(np.unique(ranking, return_index=True)[1])]
    signals = len(np.unique(groundwork.signals))
    return ranking, find_regions(inputs, data, ranking, support, signals, aliased_leaves(data))


def _residuals(data: Dataset, groundwork: SamplerGroundwork, variant: Variant) -> FloatArray:
    """Give the standardised residuals of the pilot's fit, and the trait beside its covariates.

    On the log odds, enormous main effects can mimic a rule, and leave it only in the second.
    """
    basis = weighted_basis(data.covariates, np.ones(data.bits.rows))
    kinds = np.array(
        [groundwork.residuals, variant.plain_trait - basis @ variant.plain_trait @ basis]
    )
    kinds -= kinds.mean(axis=1, keepdims=True)
    return np.asarray(kinds / (kinds.std(axis=1, keepdims=True) + 1e-300))


def _seeds(
    groundwork: SamplerGroundwork, nominees: ProductNominees, regions: IntArray
) -> tuple[IntArray, FloatArray]:
    """Gather the main effects, trees and products that look promising, with their weights."""
    pairs = distinct_pairs(groundwork.pairs, regions)
    products = nominees.among(pairs, np.append(groundwork.signals, groundwork.suggestive))
    mains = groundwork.seeds, groundwork.seed_weights
    terms, weights = zip(mains, nominated_trees(pairs), products, strict=True)
    return np.vstack(terms), np.concatenate(weights)


class Level:
    """All that the states under one of the two backgrounds share."""

    def __init__(self, space: ModelSpace, variant: Variant, data: Dataset) -> None:
        self.variant, self.space = variant, space
        self.precisions = _precisions(data, self.space)
        self.row_model = RowModel(self.space, variant, self.precisions[-1, 0])
        self.first_setting = *variant.start, *[variant.effect_prior.start] * 2


@dataclass
class SamplerPlan(Plan):
    """What all chains of the sampler share. Each rank builds its own from the groundwork."""

    groundwork: SamplerGroundwork
    leader: Level
    mapping: Level  # of the state in mapping.py; the leader's where there is none
    labeller: Labeller
    scouting: Plan  # of the guided search, on the shortlist
    contrast_regions: IntArray  # the region of each contrast's tag; contexts share one
    seeds: tuple[IntArray, FloatArray]  # the first terms and weights of moves/birth_death.py

    @classmethod
    def for_data(cls, data: Dataset, settings: Settings, groundwork: Any = None) -> "SamplerPlan":
        pilot = groundwork.pilot

        def variant_at(fit: Fit) -> Variant:
            return variant_for(data, fit, str(settings.prior), pilot.intervals)

        with one_thread():
            variant = variant_at(pilot.fit)
            plain = dataclasses.replace(data, response=variant.plain_trait, family="gaussian")
            inputs = inputs_with_null_fit(plain, settings)
            contrasts = pilot.contrasts(data)
            tags = Tags(contrasts, groundwork.leaf_tags)
            table = ContrastTable(contrasts, data, pilot.ancestry, tags)
            space = ModelSpace(inputs, table, data, settings, variant)
            leader = mapping = Level(space, variant, data)
            if pilot.main_fit is not pilot.fit:
                main = variant_at(pilot.main_fit)
                mapping = Level(ModelSpace(inputs, table, data, settings, main), main, data)
            scouting = scouting_plan(data, inputs, settings, groundwork, variant)
            residuals = _residuals(data, groundwork, variant)
            ranking, regions = _regions(inputs, data, groundwork)
            labeller = Labeller(data, contrasts, regions, ranking, settings, residuals)
            rows = Rows.of(data, pilot.ancestry)
            nominees = ProductNominees(contrasts, rows, leader.space, groundwork.residuals)
            seeds = _seeds(groundwork, nominees, regions)
        tagged = np.append(regions, len(regions))[contrasts.homes[tags.leads]]
        shared = groundwork, leader, mapping, labeller, scouting, tagged, seeds
        return cls(inputs, settings, ranking, regions, pilot.parts, *shared)
