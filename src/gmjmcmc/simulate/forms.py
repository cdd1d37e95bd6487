"""Interactions that no one tree expresses, between typed markers, beside additive QTL."""

from collections.abc import Callable

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.simulate.crosses import Cross, CrossSample
from gmjmcmc.simulate.designs import EXPOSURE
from gmjmcmc.simulate.shapes import Seed, additive_value, standardised, unlinked_places

Contrast = Callable[[IntArray], FloatArray]


def _count(copies: IntArray) -> FloatArray:
    return standardised(copies.astype(float))


def _heterozygote(copies: IntArray) -> FloatArray:
    return standardised((copies == 1) * 1.0)


# The two loci's contrasts, and the share of the variance that their product explains.
FORMS: dict[str, tuple[Contrast, Contrast, float]] = {
    "additive-by-additive": (_count, _count, 0.05),
    "additive-by-dominant": (_count, _heterozygote, 0.06),
    "dominant-by-dominant": (_heterozygote, _heterozygote, 0.08),
}


def cross_of_form(seed: Seed, form: str) -> CrossSample:
    """Simulate an F2 of 500, in which eight QTL between the markers explain 30% of a trait."""
    random, cross = np.random.default_rng(seed), Cross(rows=500)
    (first, second, share), (qtl, pair, typed, untyped) = FORMS[form], cross.draw(random)
    trait = 0.3**0.5 * additive_value(untyped, random)
    trait += share**0.5 * first(typed[:, pair[0]]) * second(typed[:, pair[1]])
    trait += (0.7 - share) ** 0.5 * random.standard_normal(cross.rows)
    return CrossSample(typed, cross.places, trait, qtl, [cross.places[got] for got in pair])


def people_with_a_product(seed: Seed, rows: int = 2000, markers: int = 300) -> CrossSample:
    """Simulate unrelated people. Twenty SNPs explain 20%, and the product of two counts 1.6%."""
    random, places = np.random.default_rng(seed), unlinked_places(markers)
    copies = random.binomial(2, random.uniform(0.1, 0.5, markers), (rows, markers))
    causal = random.choice(markers, 20, replace=False)
    pair = random.choice(10, 2, replace=False) * markers // 10 + random.integers(
        markers // 10, size=2
    )
    trait = 0.2**0.5 * additive_value(copies[:, causal], random)
    trait += 0.016**0.5 * _count(copies[:, pair]).prod(axis=1)
    trait += 0.8**0.5 * random.standard_normal(rows)
    qtl, rule = ([places[got] for got in chosen] for chosen in (causal, pair))
    return CrossSample(copies, places, trait, qtl, rule, reading={"cross": "none"})


def cross_with_a_slope(seed: Seed) -> CrossSample:
    """Simulate an F2 of 1,000, in which the slope on a diet changes with an allele count."""
    random, cross = np.random.default_rng(seed), Cross(rows=1000)
    qtl, _, typed, untyped = cross.draw(random, loci=0)
    marker, diet = random.integers(len(cross.places)), random.standard_normal(cross.rows)
    trait = 0.3**0.5 * additive_value(untyped, random) + 0.7**0.5 * random.standard_normal(
        cross.rows
    )
    trait += diet * (0.4 + 0.015**0.5 * _count(typed[:, marker]))
    rule, reading = [cross.places[marker], EXPOSURE], {"exposures": ("diet",)}
    return CrossSample(
        typed, cross.places, trait, qtl, rule, columns={"diet": diet}, reading=reading
    )
