"""The data and the model in the form that kernels read. All chains of a process share it."""

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import padded
from gmjmcmc.common.bits import pack_rows
from gmjmcmc.common.limits import MAX_LEAVES, MAX_TERMS
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import FAMILIES, family_named
from gmjmcmc.families.base import NewtonFamily
from gmjmcmc.jit.struct import Float1, Float2, Int2, Int3, Struct
from gmjmcmc.jit.vector import LANES
from gmjmcmc.logic.counts import log_tree_prior
from gmjmcmc.settings.fitting import Settings

ALL_ROWS, POSITIVE_ROWS = range(2)  # rows of KernelInputs.masks

# A model without mass scores IMPOSSIBLE times its size, so that optimisers can climb out.
IMPOSSIBLE = -1e12
MIN_UNEXPLAINED = 1e-10  # below this, 1 - R2 is rounding error
TABLE_STEPS = 128  # nodes of the robust g table for each unit of -log(1 - R2)
MAX_STRATA = 32


class KernelInputs(Struct):
    """The leaves, the trait, the fixed columns and the priors of one fit.

    Float rows are padded with zeros to whole words, and packed rows to whole vectors.
    """

    blocks: Int3
    rows: int
    leaves: int
    words: int
    masks: Int2

    family: int  # its place in FAMILIES
    needs_newton: bool  # or else least squares
    is_binary: bool
    robust: bool
    max_leaves: int
    min_support: int
    log_priors: Float1  # by the size of the tree
    log_rows: float
    root_rows: float
    min_pivot: float  # a column with a smaller residual sum of squares is dependent

    fixed: int  # the intercept and the covariates
    basis: Float2  # an orthonormal basis of the fixed columns, the intercept first
    residual: Float2  # the response without its fixed part, of length 1, as a single row
    residual_norm: float
    robust_table: Float2  # filled as the search needs it

    response: Float1
    response_bits: Int2  # binary digits of a count or a class
    strata: Int2  # rows with the same covariates; empty where there are too many
    strata_design: Float2
    null_log_likelihood: float
    null_log_information: float

    def __init__(self, data: Dataset, settings: Settings) -> None:
        self.blocks = data.bits.blocks
        self.rows, self.leaves = data.bits.rows, data.bits.columns
        self.masks = pack_rows(np.stack([np.ones(self.rows, bool), data.response > 0]), LANES)
        self.words = self.masks.shape[1]
        family = family_named(data.family)
        self.family, self.is_binary = FAMILIES.index(data.family), family.is_binary
        self.needs_newton = isinstance(family, NewtonFamily)
        self.log_rows, self.root_rows = float(np.log(self.rows)), self.rows**0.5
        self.min_pivot = 1e-7 + 1e-9 * self.rows
        self._set_priors(settings, data.all_leaves)
        self._set_projection(data)
        if self.needs_newton:
            self._set_counts(data)

    def _set_priors(self, settings: Settings, all_leaves: int) -> None:
        self.robust = settings.prior == "robust-g"
        self.max_leaves = min(settings.max_leaves, self.leaves)
        self.min_support = settings.min_support or 1
        self.log_priors = np.zeros(MAX_LEAVES + 1)
        for size in range(1, self.max_leaves + 1):
            self.log_priors[size] = log_tree_prior(str(settings.tree_prior), all_leaves, size)
        if self.robust and not self.needs_newton:
            nodes = int(-np.log(MIN_UNEXPLAINED) * TABLE_STEPS) + 4
            self.robust_table = np.zeros((MAX_TERMS + 1, nodes))

    def _set_projection(self, data: Dataset) -> None:
        centred = data.covariates - data.covariates.mean(axis=0)
        intercept = np.full((self.rows, 1), self.rows**-0.5)
        basis = np.hstack([intercept, np.linalg.qr(centred)[0]]).T
        residual = data.response - data.response.mean()
        residual = residual - (basis @ residual) @ basis
        self.fixed = len(basis)
        self.basis = _padded(basis)
        self.residual_norm = float(np.linalg.norm(residual))
        self.residual = _padded(residual[None] / self.residual_norm)

    def _set_counts(self, data: Dataset) -> None:
        self.response = _padded(data.response[None])[0]
        counts = data.response.astype(np.int64)
        digits = np.arange(int(counts.max()).bit_length())[:, None]
        self.response_bits = pack_rows(counts >> digits & 1 == 1, LANES)
        _, first, stratum = np.unique(
            data.covariates, axis=0, return_index=True, return_inverse=True
        )
        first = first if len(first) <= MAX_STRATA else first[:0]
        self.strata = pack_rows(stratum.ravel() == np.arange(len(first))[:, None], LANES)
        self.strata_design = np.ascontiguousarray(self.basis[:, first] * self.root_rows)


def _padded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return padded(values, -(-values.shape[1] // 64) * 64)
