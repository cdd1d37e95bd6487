"""The values of packed terms in each row."""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.logic.tree import evaluate, unpack


def tree_column(data: Dataset, tree: IntArray) -> FloatArray:
    """Of 0 and 1."""
    words = evaluate(unpack(tree.tolist()), lambda leaf: data.bits.words([leaf]))
    return np.asarray(unpack_rows(words, data.bits.rows)[0], float)


def count_column(data: Dataset, number: int) -> FloatArray:
    """An additive term's copies of the allele."""
    leaves = unpack_rows(data.bits.words(data.additive.leaves[number]), data.bits.rows)
    return np.asarray((leaves ^ data.additive.negated[number, :, None]).sum(axis=0), float)
