"""Samples of one population, with or without a rule, in which a test of replication is checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.simulate.sample import marker_names

Shape = Callable[[FloatArray, np.random.Generator], FloatArray]  # from the genetic values
_MARKERS, _HIDDEN, _FREQUENCY = 120, 40, 0.4
_MAIN_EFFECT = 0.6  # of each allele, in standard deviations of the noise


def _normal(genetic: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.asarray(genetic + random.standard_normal(len(genetic)))


def _skewed(genetic: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.asarray(np.exp(0.7 * _normal(genetic, random)))


def _counts(genetic: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.asarray(random.poisson(np.exp(0.3 + 0.6 * genetic)), float)


def _cases(genetic: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.asarray(genetic + random.logistic(size=len(genetic)) > 1, float)


@dataclass(frozen=True)
class Population:
    """Families of full sibs with unlinked SNPs, of which X1 and X2 have large additive effects.

    Sibs are also alike through untyped SNPs and a shared environment, each with the variance
    ``kin``. The trait is some shape of the genetic value.
    """

    shape: Shape = _normal
    sibs: int = 1
    kin: float = 0.0
    rows: int = 500

    def _genotypes(self, families: IntArray, random: np.random.Generator) -> IntArray:
        """Give the allele counts as [row, SNP], with the untyped SNPs last."""
        parents = random.random((2, 2, families[-1] + 1, _MARKERS + _HIDDEN)) < _FREQUENCY
        first, second = parents[:, :, families]
        is_first = random.random((2, self.rows, _MARKERS + _HIDDEN)) < 0.5
        return np.asarray(np.where(is_first, first, second).sum(axis=0))

    def sample(self, seed: Sequence[int], rule_effect: float = 0.0) -> dict[str, Any]:
        """Draw a table with the trait Y. The rule holds for the carriers of both X1 and X2."""
        random, families = np.random.default_rng(seed), np.arange(self.rows) // self.sibs
        copies = self._genotypes(families, random)
        hidden = copies[:, _MARKERS:].sum(axis=1) / np.sqrt(
            2 * _FREQUENCY * (1 - _FREQUENCY) * _HIDDEN
        )
        genetic = self.kin**0.5 * (hidden + random.standard_normal(self.rows)[families])
        genetic += _MAIN_EFFECT * copies[:, :2].sum(axis=1)
        genetic += rule_effect * copies[:, :2].all(axis=1)
        markers = dict(zip(marker_names(_MARKERS), copies[:, :_MARKERS].T, strict=True))
        return {"Y": self.shape(genetic - genetic.mean(), random)} | markers


POPULATIONS = {
    "normal": Population(),
    "relatives": Population(sibs=20, kin=0.7),
    "skewed": Population(_skewed),
    "counts": Population(_counts),
    "binary": Population(_cases),
}
