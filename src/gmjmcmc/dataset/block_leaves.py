"""The leaves of one block of a large file, coded just well enough to rank its markers.

Every marker gets two leaves: the carriers of its second allele, and the homozygotes. A call that is
not certain counts as the commonest genotype, if it allows that.
"""

import dataclasses

import numpy as np

from gmjmcmc.common.arrays import IntArray, aligned_zeros
from gmjmcmc.common.bits import BitMatrix, Words, pack_rows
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
def _code_leaves(planes: Int3, is_used: Int1, blocks: Int3, counts: Int2) -> None:
    for marker in range(len(planes)):
        firsts = boths = seconds = 0
        for word in range(planes.shape[2]):
            (first, both, second), used = _certain(planes, marker, word), is_used[word]
            firsts, boths = firsts + popcount(first & used), boths + popcount(both & used)
            seconds += popcount(second & used)
        counts[marker, 0], counts[marker, 1], counts[marker, 2] = firsts, boths, seconds
        as_carrier = -int(max(boths, seconds) > firsts)
        as_second = -int(seconds > max(firsts, boths))
        for word in range(planes.shape[2]):
            may_carry = planes[marker, 1, word] | planes[marker, 2, word]
            carriers = may_carry & (as_carrier | ~planes[marker, 0, word])
            seconds = planes[marker, 2, word] & (as_second | _certain(planes, marker, word)[2])
            blocks[marker >> 2, word, 2 * marker & 7] = carriers
            blocks[marker >> 2, word, 2 * marker + 1 & 7] = seconds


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
    like: Dataset, planes: Words, chosen: IntArray, rows: IntArray
) -> tuple[Dataset, IntArray]:
    """Give a data set with the trait of ``like`` and these markers, in the fitted rows of a file.

    Also count the certain calls in the rows that the user has chosen, as [marker, genotype].
    """
    leaves, counts = np.arange(2 * len(planes)), np.zeros((len(planes), 3), np.int64)
    blocks = aligned_zeros((-(-len(leaves) // LANES), planes.shape[2], LANES), np.int64)
    is_chosen = pack_rows(np.bincount(chosen, minlength=64 * planes.shape[2]) > 0)
    _code_leaves(planes, is_chosen, blocks, counts)
    if np.array_equal(rows, np.arange(len(rows))) and len(rows) > 64 * (planes.shape[2] - 1):
        blocks[:, -1] &= pack_rows(np.ones(len(rows), bool))[-1]
    else:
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
