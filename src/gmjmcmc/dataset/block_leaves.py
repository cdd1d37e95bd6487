"""The leaves of one block of a large file, coded just well enough to rank its markers.

Every marker gets two leaves: the carriers of its second allele, and the homozygotes. A call that is
not certain counts as the commonest genotype.
"""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import IntArray, aligned_zeros
from gmjmcmc.common.bits import BitMatrix, Words
from gmjmcmc.dataset.dataset import AdditiveTable, Dataset, LeftOut
from gmjmcmc.formats.dosages import no_dosages
from gmjmcmc.jit.intrinsics import load, popcount, splat, store
from gmjmcmc.jit.options import inline, kernel
from gmjmcmc.jit.struct import Int1, Int2, Int3
from gmjmcmc.jit.vector import LANES


@inline
def _certain(planes: Int3, marker: int, word: int) -> tuple[int, int, int]:
    first, both, second = planes[marker, 0, word], planes[marker, 1, word], planes[marker, 2, word]
    return first & ~(both | second), both & ~(first | second), second & ~(first | both)


@kernel
def _code_leaves(planes: Int3, blocks: Int3, counts: Int2) -> None:
    for marker in range(len(planes)):
        firsts = boths = seconds = 0
        for word in range(planes.shape[2]):
            first, both, second = _certain(planes, marker, word)
            firsts, boths = firsts + popcount(first), boths + popcount(both)
            seconds += popcount(second)
        counts[marker, 0], counts[marker, 1], counts[marker, 2] = firsts, boths, seconds
        as_carrier, as_second = (
            -int(max(boths, seconds) > firsts),
            -int(seconds > max(firsts, boths)),
        )
        for word in range(planes.shape[2]):
            first, both, second = _certain(planes, marker, word)
            others = (planes[marker, 0, word] | planes[marker, 2, word]) & ~(first | second)
            blocks[marker >> 2, word, 2 * marker & 7] = both | second | others & as_carrier
            blocks[marker >> 2, word, 2 * marker + 1 & 7] = second | others & as_second


@kernel
def _take_rows(blocks: Int3, rows: Int1, taken: Int3) -> None:
    for block in range(len(blocks)):
        for word in range(taken.shape[1]):
            bits = splat(0)
            for place in range(64 * word, min(64 * word + 64, len(rows))):
                row = rows[place]
                bits |= (load(blocks, (block, row >> 6, 0)) >> (row & 63) & 1) << (place & 63)
            store(taken, (block, word, 0), bits)


def block_dataset(
    like: Dataset, planes: Words, file_rows: int, rows: IntArray
) -> tuple[Dataset, IntArray]:
    """Give a data set with the trait of ``like`` and these markers, in some of a file's rows.

    Also count the certain calls in all the file's rows, as [marker, genotype].
    """
    leaves, counts = np.arange(2 * len(planes)), np.zeros((len(planes), 3), np.int64)
    blocks = aligned_zeros((-(-len(leaves) // LANES), planes.shape[2], LANES), np.int64)
    _code_leaves(planes, blocks, counts)
    if not np.array_equal(rows, np.arange(file_rows)):
        whole, blocks = blocks, aligned_zeros((len(blocks), -(-len(rows) // 64), LANES), np.int64)
        _take_rows(whole, rows, blocks)
    pairs = leaves.reshape(-1, 2)
    return dataclasses.replace(
        like,
        bits=BitMatrix(blocks, len(rows), len(leaves)),
        map_order=leaves,
        markers=leaves // 2,
        additive=AdditiveTable(pairs, 0 * pairs, pairs[:, 0]),
        dosages=no_dosages(),
        exposure_leaves=0,
        left_out=LeftOut(),
    ), counts
