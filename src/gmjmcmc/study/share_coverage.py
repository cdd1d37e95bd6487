"""How often the interval of a share of the variance holds the true share, in simulated F2s."""

import functools
import itertools
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmjmcmc.api import fit
from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.simulate.crosses import Cross, CrossSample

SHAPES = "normal", "skewed"
_CROSS, _POSITION = Cross(rows=400, chromosomes=5, markers_each=5), 20.0
_CHANCES = np.array([0.25, 0.5, 0.25])  # of an F2's genotypes
_LOCI = 4  # on chromosomes 1 to 4: one additive, one dominant, and two in a rule


def _genetic_values(random: np.random.Generator) -> FloatArray:
    """Draw the effects, and give the value of each genotype, with one axis for each locus."""
    first, second, third, fourth = np.indices([3] * _LOCI)
    sizes = random.uniform((0.3, 0.5, 1.0), (0.8, 1.2, 2.0)) * random.choice([-1, 1], 3)
    terms = first, second > 0, (third > 0) & (fourth > 1)
    return np.asarray(np.tensordot(sizes, terms, 1))


def true_shares(values: FloatArray) -> dict[tuple[str, str], float]:
    """Give the population's shares by kind and chromosomes, where the noise has a variance of 1.

    With V(S) for the variance of the mean value given the loci S, a region's share is what V loses
    without it. The interaction's is V(3, 4) - V(3) - V(4), and the rule's is V(3, 4).
    """
    chances = functools.reduce(np.multiply.outer, [_CHANCES] * _LOCI)

    def variance(*loci: int) -> float:
        others = tuple(axis for axis in range(_LOCI) if axis + 1 not in loci)
        weights = chances.sum(axis=others)
        means = (values * chances).sum(axis=others) / weights
        return float((weights * (means - (values * chances).sum()) ** 2).sum())

    every = range(1, _LOCI + 1)
    parts = {
        ("region", str(locus)): variance(*every) - variance(*set(every) - {locus})
        for locus in every
    }
    parts["interaction", "3 & 4"] = variance(3, 4) - variance(3) - variance(4)
    parts["rule", "3 & 4"] = variance(3, 4)
    return {key: part / (variance(*every) + 1) for key, part in parts.items()}


def _one_set(shape: str, number: int, settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Simulate and fit one F2, and yield each true share with the likeliest row that matches it."""
    random, places = (
        np.random.default_rng([settings["seed"], SHAPES.index(shape), number]),
        _CROSS.places,
    )
    copies, values = _CROSS.genotypes(places, random), _genetic_values(random)
    loci = [places.index((chromosome + 1, _POSITION)) for chromosome in range(_LOCI)]
    trait = values[tuple(copies[:, loci].T)] + random.standard_normal(_CROSS.rows)
    sample = CrossSample(copies, places, np.exp(trait / 2) if shape == "skewed" else trait, [], [])
    with tempfile.TemporaryDirectory() as folder:
        sample.write(path := Path(folder, "cross.csv"))
        result = fit(path, "Y", **settings)
    rows = pd.concat([result.regions, result.rules.assign(kind="rule")])
    best = rows.drop_duplicates(["kind", "chromosome"]).set_index(["kind", "chromosome"])
    sizes = best[["probability", "variance_explained", "variance_lower", "variance_upper"]]
    by_key: dict[Any, Any] = sizes.to_dict("index")
    for key, share in true_shares(values).items():
        found = by_key.get(key, {"probability": 0.0})
        yield {"shape": shape, "set": number, "kind": key[0], "truth": share} | found


def simulated_shares(shape: str, sets: int, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Fit simulated F2s, and list true and estimated shares (of the logarithm, if skewed)."""
    return pd.DataFrame(itertools.chain(*(_one_set(shape, got, settings) for got in range(sets))))


def coverage_table(shares: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the intervals' coverage and width for findings above 0.5, by shape and kind."""
    found = shares[shares["probability"] > 0.5]
    found = found.assign(
        covered=found["truth"].between(found["variance_lower"], found["variance_upper"]),
        width=found["variance_upper"] - found["variance_lower"],
    )
    keys, means = ["shape", "kind"], ["covered", "truth", "variance_explained", "width"]
    table = shares.groupby(keys, sort=False).agg(sets=("set", "nunique"), true=("truth", "size"))
    groups = found.groupby(keys)
    return table.assign(found=groups.size()).join(groups[means].mean()).reset_index()
