"""Dosages, the expected copies of an allele, at one byte each."""

import numpy as np
from numpy.typing import NDArray

STEPS_PER_COPY = 127
NO_DOSAGE = 255
Steps = NDArray[np.uint8]

# Formats round 0.5 and 1.5 to either side. Shrinking makes both a heterozygote in all of them.
_SHRINKAGE = 1 - 1e-4


def no_dosages() -> Steps:
    """Give the empty matrix of dosages that stands for a data set with only hard calls."""
    return np.zeros((0, 0), np.uint8)


def to_steps(dosages: NDArray[np.floating]) -> Steps:
    """Round dosages from 0 to 2 to whole steps. NaN becomes NO_DOSAGE."""
    steps = STEPS_PER_COPY + np.rint((dosages.clip(0, 2) - 1) * (STEPS_PER_COPY * _SHRINKAGE))
    return np.asarray(np.where(np.isnan(dosages), NO_DOSAGE, steps), np.uint8)


def is_fraction(steps: Steps) -> NDArray[np.bool_]:
    """Tell which dosages lie between two genotypes."""
    return np.asarray((steps > 0) & (steps != STEPS_PER_COPY) & (steps < 2 * STEPS_PER_COPY))


def nearest_copies(steps: Steps, is_single: NDArray[np.bool_] | bool = False) -> NDArray[np.int8]:
    """Give the genotype that is nearest to each dosage as 0, 1 or 2, and -1 where there is none.

    A row with a single chromosome gets a homozygote, or none if the two are equally near.
    """
    reach = np.where(is_single, 0, STEPS_PER_COPY // 2)
    copies = 1 + (steps > STEPS_PER_COPY + reach).astype(np.int8) - (steps < STEPS_PER_COPY - reach)
    return np.asarray(np.where((steps == NO_DOSAGE) | (is_single & (copies == 1)), -1, copies))
