"""One trait with its coded markers and covariates: what a fit needs and what a result records."""

import hashlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import BitMatrix


def checksum(bits: BitMatrix, response: FloatArray, covariates: FloatArray) -> str:
    """SHA-256 of the coded data, which does not depend on the format that it came in."""
    digest = hashlib.sha256(str((bits.rows, bits.columns)).encode())
    for array in bits.blocks, response, covariates:
        digest.update(np.ascontiguousarray(array).tobytes() if array.ndim < 3 else array.data)
    return digest.hexdigest()


@dataclass
class LeafTable:
    """Each leaf's origin. Several genotypes or aliases in one entry are separated by tabs."""

    name: list[str] = field(default_factory=list)
    marker: list[str] = field(default_factory=list)
    chromosome: list[str] = field(default_factory=list)
    position: list[float] = field(default_factory=list)
    true_genotypes: list[str] = field(default_factory=list)
    false_genotypes: list[str] = field(default_factory=list)
    commonest: list[bool] = field(default_factory=list)  # stands in for a missing call
    aliases: list[str] = field(default_factory=list)  # a leading ~ marks a complement
    alias_markers: list[str] = field(default_factory=list)

    def take(self, leaves: NDArray[np.int64]) -> "LeafTable":
        """The entries of some leaves."""
        chosen = leaves.tolist()
        return LeafTable(**{key: [got[i] for i in chosen] for key, got in vars(self).items()})


@dataclass
class Covariate:
    """A numeric covariate has no levels. The first level of a categorical one is its baseline."""

    name: str
    levels: list[str]


@dataclass
class Description:
    """How the input was understood."""

    source: str
    trait: str
    classes: list[str]  # the labels of 0 and 1, for a binomial trait
    covariates: list[Covariate]
    position_unit: str
    reading: dict[str, object]  # the options with which new data must be read
    summary: list[str]
    warnings: list[str]
    checksum: str


@dataclass
class Dataset:
    """The numbers that chains work on, and what they mean."""

    bits: BitMatrix  # one column for each leaf
    response: FloatArray
    covariates: FloatArray  # [row, column], without the intercept
    family: str
    # The leaves in map order, and each leaf's marker and chromosome as numbers.
    map_order: IntArray
    markers: IntArray
    chromosomes: IntArray
    leaves: LeafTable  # empty on the ranks that only run chains
    description: Description
