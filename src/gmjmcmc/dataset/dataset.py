"""One trait with its coded markers and covariates: what a fit needs and what a result records."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import BitMatrix
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.formats.dosages import STEPS_PER_COPY as STEPS_PER_COPY
from gmjmcmc.formats.dosages import Steps, no_dosages


def checksum(bits: BitMatrix, *arrays: NDArray[Any] | None) -> str:
    """Hash the coded data with SHA-256, which is the same whatever format the data came in."""
    digest = hashlib.sha256(str((bits.rows, bits.columns)).encode())
    for array in bits.blocks, *(got for got in arrays if got is not None):
        digest.update(np.ascontiguousarray(array).data)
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
    # The span of a leaf and its aliases on its chromosome. Files up to format 3 have none.
    start: list[float] = field(default_factory=list)
    end: list[float] = field(default_factory=list)

    def take(self, leaves: NDArray[np.int64]) -> "LeafTable":
        """Give a table of only these leaves."""
        chosen = leaves.tolist()
        columns = {key: got for key, got in vars(self).items() if got}
        return LeafTable(**{key: [got[i] for i in chosen] for key, got in columns.items()})


def _zeros(*shape: int) -> Callable[[], IntArray]:
    return lambda: np.zeros(shape, np.int64)


@dataclass
class AdditiveTable:
    """The markers with three genotypes or with dosages, in map order.

    Without dosages, an allele count is the sum of two leaves. A marker with dosages may have only
    one leaf, which then stands in both places.
    """

    leaves: IntArray = field(default_factory=_zeros(0, 2))  # dominant, recessive
    negated: IntArray = field(default_factory=_zeros(0, 2))  # 1 for a complement
    home: IntArray = field(default_factory=_zeros(0))  # the leaf whose region the term joins
    marker: list[str] = field(default_factory=list)
    genotypes: list[str] = field(default_factory=list)  # with 0, 1 and 2 copies, between tabs

    def with_partners(self, leaves: IntArray) -> IntArray:
        """Add to some leaves the other leaf of each one's marker, and sort them."""
        return np.union1d(leaves, self.leaves[np.isin(self.leaves, leaves).any(axis=1)])


@dataclass
class UncertainCalls:
    """The leaves' values in 64 draws. A unit is the calls of one row that were drawn jointly."""

    rows: IntArray = field(default_factory=_zeros(0))  # of each unit
    starts: IntArray = field(default_factory=_zeros(1))  # of each unit's entries, and the end
    leaves: IntArray = field(default_factory=_zeros(0))
    values: IntArray = field(default_factory=_zeros(0))  # bit d is the leaf's value in draw d


@dataclass
class Covariate:
    """A fixed covariate. A numeric one has no levels, and otherwise the first is the baseline."""

    name: str
    levels: list[str]
    knots: list[float] = field(default_factory=list)  # of a numeric one that acts by a spline
    redundant: list[int] = field(default_factory=list)  # its columns that the design leaves out

    @property
    def width(self) -> int:
        """Count the covariate's columns in the design."""
        return max(len(self.levels or self.knots) - 1, 1) - len(self.redundant)


@dataclass
class Grouping:
    """Rows with one label share a random effect."""

    name: str
    levels: list[str]
    codes: IntArray


@dataclass
class GivenKinship:
    """A user's kinship matrix. Its individuals beyond the fitted ones can be predicted by ID."""

    ids: list[str]
    values: NDArray[np.float32]  # [ID, ID]
    rows: IntArray  # each fitted row's ID


@dataclass(frozen=True)
class LeftOut:
    """The usable markers of a large file that are not in its working set. The prior counts them."""

    markers: int = 0
    leaves: int = 0
    allele_counts: int = 0
    best_odds: float = 0.0  # of a main effect among them, beside the last pilot's terms
    pairs_scanned: float = 0.0  # the share of all the file's pairs that the passes covered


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
    exposures: list[str] = field(default_factory=list)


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
    additive: AdditiveTable = field(default_factory=AdditiveTable)
    # The copies that each additive term counts, as [term, row] in 1 / STEPS_PER_COPY of a copy.
    # It is empty unless a marker has dosages.
    dosages: Steps = field(default_factory=no_dosages)
    uncertain: UncertainCalls = field(default_factory=UncertainCalls)
    # Each leaf's place in cM, or NaN. Without a known rate, a megabase counts as one.
    centimorgans: FloatArray = field(default_factory=lambda: np.zeros(0))
    exposure_leaves: int = 0  # so many of the last leaves are no markers
    censoring: IntArray | None = None
    weights: FloatArray | None = None
    groups: list[Grouping] = field(default_factory=list)
    kinship: GivenKinship | None = None
    left_out: LeftOut = field(default_factory=LeftOut)
    # In a working set, the leaves that were chosen by their place and not by the trait.
    is_spaced: NDArray[np.bool_] | None = None
    # What follows from the genotypes of these rows alone, for all traits that have the same rows.
    memo: dict[Any, Any] = field(default_factory=dict)

    @property
    def all_leaves(self) -> int:
        """Count the leaves among which the prior chooses, with those that were left out."""
        return self.bits.columns + self.left_out.leaves

    @property
    def outcome(self) -> Outcome:
        """Bundle the trait with its censoring and weights, as the families read it."""
        return Outcome.of(self.response, self.censoring, self.weights)

    def without_names(self) -> "Dataset":
        """Give a copy without names, kinship and memo, for the ranks that only run chains."""
        additive = replace(self.additive, marker=[], genotypes=[])
        return replace(self, leaves=LeafTable(), additive=additive, kinship=None, memo={})
