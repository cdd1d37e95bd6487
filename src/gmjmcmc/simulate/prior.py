"""An F2 whose trait is drawn from the sampler's own prior, on which it must be calibrated."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.additive import ADDITIVE
from gmjmcmc.logic.text import format_tree
from gmjmcmc.logic.tree import evaluate, simplest
from gmjmcmc.model.terms.prior import mean_count
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.simulate.crosses import Cross, CrossSample
from gmjmcmc.simulate.generators import uniform_tree, with_robust_g_effects

MAX_LEAVES = 3


def _draw_terms(data: Dataset, random: np.random.Generator) -> list[tuple[str, FloatArray]]:
    """With their names. An additive term has its marker's, which in an F2 no leaf has."""
    leaves, terms = unpack_rows(data.bits.words(range(data.bits.columns)), data.bits.rows), []
    for term_class in range(MAX_LEAVES + 1):
        for _ in range(random.geometric(1 / (1 + mean_count(term_class))) - 1):
            if term_class == ADDITIVE:
                term = random.integers(len(data.additive.marker))
                pair = leaves[data.additive.leaves[term]] != data.additive.negated[term, :, None]
                terms.append((data.additive.marker[term], pair.sum(axis=0, dtype=float)))
            else:
                tree = simplest(uniform_tree(term_class, len(leaves), random))
                column = evaluate(tree, leaves.__getitem__) * 1.0
                terms.append((format_tree(tree, data.leaves.name), column))
    return terms


def cross_from_prior(seed: int | Sequence[int], rows: int = 100) -> CrossSample:
    """The learnt prior with a minimum support of 1, and the robust g-prior."""
    sample = Cross(rows=rows, chromosomes=4, markers_each=4).simulate(seed)
    random = np.random.default_rng(seed).spawn(1)[0]
    with tempfile.TemporaryDirectory() as folder:
        data = sample.dataset(Settings(), Path(folder, "cross"))
    while True:
        terms = _draw_terms(data, random)
        # A term that comes twice lowers the rank. Keeping it once would favour large models.
        design = np.column_stack([np.ones(rows), *(column for _, column in terms)])
        if np.linalg.matrix_rank(design) == design.shape[1] and len(terms) <= rows // 10:
            response = with_robust_g_effects(design[:, 1:], random)
            truth = [name for name, _ in terms]
            return dataclasses.replace(sample, response=response, qtl=[], truth=truth)
