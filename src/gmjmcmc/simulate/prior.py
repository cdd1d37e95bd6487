"""An F2 whose trait is drawn from the sampler's own prior, on which it must be calibrated."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.tree import canonical, pack, pack_products
from gmjmcmc.model.terms.contrasts import COUNT, FORMS, Contrasts, Rows
from gmjmcmc.model.terms.effect_prior import ADDITIVE_RIDGE, SIZES, EffectPrior
from gmjmcmc.model.terms.prior import mean_count
from gmjmcmc.settings.fitting import Settings, term_ceiling
from gmjmcmc.simulate.crosses import Cross, CrossSample
from gmjmcmc.simulate.generators import uniform_tree

MAX_LEAVES = 3


def _draw_product(
    form: tuple[int, ...], contrasts: Contrasts, data: Dataset, random: np.random.Generator
) -> IntArray | None:
    """Draw a packed product of a form, or None if its contrasts are of one marker."""
    numbers = np.zeros(0, np.int64)
    for kind in form:
        others = np.setdiff1d(np.flatnonzero(contrasts.kinds == kind), numbers)
        numbers = np.append(numbers, random.choice(others))
    is_distinct = len(set(data.markers[contrasts.homes[numbers]])) == len(form)
    return pack_products(numbers[None])[0] if is_distinct else None


def _draw_terms(
    data: Dataset, contrasts: Contrasts, random: np.random.Generator
) -> IntArray | None:
    """Draw a model's packed terms, as [term, lane], or None if one of them has no mass."""

    def count(mean: float) -> range:
        return range(random.geometric(1 / (1 + mean)) - 1)

    terms: list[Any] = [
        pack(canonical(uniform_tree(size, data.bits.columns, random)))
        for size in range(1, MAX_LEAVES + 1)
        for _ in count(mean_count(size))
    ]
    for form, mean in FORMS.items():
        if set(form) <= set(contrasts.kinds):
            terms += [_draw_product(form, contrasts, data, random) for _ in count(mean)]
    return (
        None if any(got is None for got in terms) else np.array(terms, np.int64).reshape(-1, LANES)
    )


def _draw_effects(terms: IntArray, contrasts: Contrasts, random: np.random.Generator) -> FloatArray:
    priors = np.exp(EffectPrior.named("learnt", False).log_priors)
    main, tree = (random.choice(SIZES, p=chances) for chances in priors)
    is_count = contrasts.kinds[contrasts.numbers(terms)[:, 0]] == COUNT
    sizes = np.select([terms[:, 1] != 0, is_count], [tree, main / ADDITIVE_RIDGE**0.5], main)
    return np.asarray(sizes * random.standard_normal(len(terms)))


def cross_from_prior(seed: int | Sequence[int], rows: int = 100) -> CrossSample:
    """Simulate an F2 with terms and effects from the learnt priors, at a minimum support of 1."""
    sample = Cross(rows=rows, chromosomes=4, markers_each=4).simulate(seed)
    random = np.random.default_rng(seed).spawn(1)[0]
    with tempfile.TemporaryDirectory() as folder:
        data = sample.dataset(Settings(), Path(folder, "cross"))
    contrasts, fitted = Contrasts.of(data, True, []), Rows.of(data, np.zeros((0, rows)))
    while True:
        terms = _draw_terms(data, contrasts, random)
        if terms is None:
            continue
        columns = np.array([contrasts.column(term, fitted) for term in terms]).reshape(-1, rows)
        # No model holds a constant, or one column twice. Keeping it once would favour large models.
        distinct = np.unique(np.abs(columns - columns[:, :1]), axis=0)
        if distinct.any(axis=1).sum() == len(terms) <= term_ceiling(rows, 0, True):
            effects = _draw_effects(terms, contrasts, random)
            response = effects @ columns + random.standard_normal(rows)
            return dataclasses.replace(
                sample, response=response, qtl=[], terms=terms, term_effects=effects
            )
