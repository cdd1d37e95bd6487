"""Ordinary traits that can pass for epistasis: odd shapes, and markers that stand in for others."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.simulate.crosses import Cross, CrossSample, Locus

Seed = int | Sequence[int]
Generator = np.random.Generator
_CROSS = Cross(rows=500, qtl=4)
_SCORE_SHARES = 0.5, 0.75, 0.88, 0.96  # of the rows, up to each score but the highest


def _liability(genetic: FloatArray, random: Generator) -> FloatArray:
    """Add noise to a genetic value of variance 1, for a heritability of 0.6."""
    return np.asarray(0.6**0.5 * genetic + 0.4**0.5 * random.standard_normal(len(genetic)))


def _counts(genetic: FloatArray, random: Generator) -> FloatArray:
    return np.asarray(random.poisson(np.exp(0.1 + 0.7 * genetic)), float)


def _score(genetic: FloatArray, random: Generator) -> FloatArray:
    liability = _liability(genetic, random)
    return np.asarray(1 + np.quantile(liability, _SCORE_SHARES).searchsorted(liability), float)


def _floor(genetic: FloatArray, random: Generator) -> FloatArray:
    return _liability(genetic, random).clip(min=0)


def _zeros(genetic: FloatArray, random: Generator) -> FloatArray:
    return np.asarray(np.exp(_liability(genetic, random) / 2) * (random.random(len(genetic)) > 0.3))


def _percentage(genetic: FloatArray, random: Generator) -> FloatArray:
    """Count how many of 20 seeds germinate, which piles up at both ends."""
    return np.asarray(5.0 * random.binomial(20, 1 / (1 + np.exp(-3 * _liability(genetic, random)))))


SHAPES: dict[str, Callable[[FloatArray, Generator], FloatArray]] = {
    "counts": _counts,
    "score": _score,
    "floor": _floor,
    "zeros": _zeros,
    "percentage": _percentage,
}


def standardised(values: FloatArray) -> FloatArray:
    """Give each column a mean of 0 and a variance of 1."""
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def additive_value(copies: IntArray, random: Generator) -> FloatArray:
    """Give a genetic value of variance 1 with normal effects, the largest in the first column."""
    effects = random.standard_normal(copies.shape[1:])
    return standardised(standardised(copies.astype(float)) @ effects[np.argsort(-np.abs(effects))])


def shaped_cross(
    seed: Seed, shape: str, rule_effect: float = 0.0, family: str = "gaussian"
) -> CrossSample:
    """Simulate an F2 whose trait has one of the shapes, with the largest QTL listed first.

    The rule holds in 3/16 of the rows. Its effect is in standard deviations of the genetic value.
    """
    random, places = np.random.default_rng(seed), _CROSS.places
    qtl, markers, copies, untyped = _CROSS.draw(random)
    holds = (copies[:, markers[0]] > 0) & (copies[:, markers[1]] > 1)
    genetic = additive_value(untyped, random) + rule_effect * (holds - holds.mean())
    rule = [places[marker] for marker in markers] * bool(rule_effect)
    trait = SHAPES[shape](genetic, random)
    return CrossSample(copies, places, trait, qtl, rule, family)


def sparse_cross(seed: Seed) -> CrossSample:
    """Simulate an F2 with markers 40 cM apart, and three dominant QTL between them."""
    random, cross = np.random.default_rng(seed), dataclasses.replace(_CROSS, rows=1000)
    places = [locus for locus in cross.places if locus[1] % 40 == 0]
    homes, positions = random.choice(10, 3, replace=False) + 1, random.choice([15, 25, 55, 65], 3)
    qtl: list[Locus] = list(zip(homes.tolist(), (positions * 1.0).tolist(), strict=True))
    copies = cross.genotypes(places + qtl, random)
    genetic = standardised((copies[:, len(places) :] > 0) @ np.array([1, 0.7, 0.5]))
    trait = genetic + random.standard_normal(cross.rows)
    return CrossSample(copies[:, : len(places)], places, trait, qtl, [])


def unlinked_places(markers: int) -> list[Locus]:
    """Spread SNPs over ten chromosomes, so far apart that none can be taken for another."""
    return [(1 + 10 * each // markers, 50.0 * (each % (markers // 10))) for each in range(markers)]


def two_populations(seed: Seed, rows: int = 2000, markers: int = 300) -> CrossSample:
    """Simulate two populations with an Fst of 0.15, in only one of which the largest QTL acts."""
    random, places = np.random.default_rng(seed), unlinked_places(markers)
    shared, precision = random.uniform(0.15, 0.85, markers), 1 / 0.15 - 1
    frequencies = random.beta(shared * precision, (1 - shared) * precision, (2, markers))
    population = random.integers(2, size=rows)
    copies = random.binomial(2, frequencies.clip(0.03, 0.97)[population])
    largest = random.choice(np.flatnonzero(np.abs(frequencies[1] - 0.5) < 0.3))
    others = random.choice(markers, 30, replace=False)
    genetic = population * (copies[:, largest] + 1) + additive_value(copies[:, others], random)
    return CrossSample(
        copies,
        places,
        genetic / 2 + random.standard_normal(rows),
        [places[marker] for marker in (largest, *others)],
        [],
        columns={"population": population.astype(float)},
        reading={"cross": "none", "covariates": "population", "categorical": "population"},
    )


def panel(seed: Seed, rows: int, markers: int) -> CrossSample:
    """Simulate unrelated people, in whom 70 typed SNPs with normal effects explain half a trait."""
    random, places = np.random.default_rng(seed), unlinked_places(markers)
    copies = random.binomial(2, random.uniform(0.1, 0.5, markers), (rows, markers))
    causal = random.choice(markers, 70, replace=False)
    effects = np.zeros(markers)
    effects[causal] = random.standard_normal(len(causal))
    effects /= (copies @ effects).std()
    trait, qtl = copies @ effects + random.standard_normal(rows), [places[got] for got in causal]
    return CrossSample(copies, places, trait, qtl, [], reading={"cross": "none"}, effects=effects)
