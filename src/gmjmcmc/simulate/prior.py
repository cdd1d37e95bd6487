"""An F2 whose trait is drawn from the sampler's own prior, on which it must be calibrated."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.text import format_tree
from gmjmcmc.logic.tree import evaluate, simplest
from gmjmcmc.model.effect_prior import ADDITIVE_RIDGE, SIZES, EffectPrior
from gmjmcmc.model.terms.prior import ADDITIVE, mean_count
from gmjmcmc.settings.fitting import Settings, term_ceiling
from gmjmcmc.simulate.crosses import Cross, CrossSample
from gmjmcmc.simulate.generators import uniform_tree

MAX_LEAVES = 3


def _draw_terms(data: Dataset, random: np.random.Generator) -> list[tuple[str, int, FloatArray]]:
    """Draw names, classes and columns. An additive term is named as its marker, unlike a leaf."""
    leaves, terms = unpack_rows(data.bits.words(range(data.bits.columns)), data.bits.rows), []
    for term_class in range(MAX_LEAVES + 1):
        for _ in range(random.geometric(1 / (1 + mean_count(term_class))) - 1):
            if term_class == ADDITIVE:
                term = random.integers(len(data.additive.marker))
                pair = leaves[data.additive.leaves[term]] != data.additive.negated[term, :, None]
                terms.append(
                    (data.additive.marker[term], term_class, pair.sum(axis=0, dtype=float))
                )
            else:
                tree = simplest(uniform_tree(term_class, len(leaves), random))
                column = evaluate(tree, leaves.__getitem__) * 1.0
                terms.append((format_tree(tree, data.leaves.name), term_class, column))
    return terms


def _draw_effects(classes: IntArray, random: np.random.Generator) -> FloatArray:
    priors = np.exp(EffectPrior.named("learnt", False).log_priors)
    main, tree = (random.choice(SIZES, p=chances) for chances in priors)
    sizes = np.select([classes == ADDITIVE, classes == 1], [main / ADDITIVE_RIDGE**0.5, main], tree)
    return np.asarray(sizes * random.standard_normal(len(classes)))


def cross_from_prior(seed: int | Sequence[int], rows: int = 100) -> CrossSample:
    """Draw terms and effects from the learnt priors, with a minimum support of 1."""
    sample = Cross(rows=rows, chromosomes=4, markers_each=4).simulate(seed)
    random = np.random.default_rng(seed).spawn(1)[0]
    with tempfile.TemporaryDirectory() as folder:
        data = sample.dataset(Settings(), Path(folder, "cross"))
    while True:
        terms = _draw_terms(data, random)
        columns = np.array([column for _, _, column in terms]).reshape(-1, rows)
        # No model holds a constant, or one column twice. Keeping it once would favour large models.
        distinct = np.unique(np.abs(columns - columns[:, :1]), axis=0)
        if distinct.any(axis=1).sum() == len(terms) <= term_ceiling(rows, 0, True):
            effects = _draw_effects(np.array([got for _, got, _ in terms], np.int64), random)
            response, truth = (
                effects @ columns + random.standard_normal(rows),
                [got[0] for got in terms],
            )
            return dataclasses.replace(sample, response=response, qtl=[], truth=truth)
