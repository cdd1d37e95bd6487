"""The calls of a .bed file, which go from its two bits each to bit planes without being unpacked.

bed-reader gives a byte for each call, and packing those again took ten times as long as this.
"""

import os

import numpy as np

from gmjmcmc.common.arrays import IntArray, aligned_zeros
from gmjmcmc.errors import InputError
from gmjmcmc.formats.unread import Block, BlockFile
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import inline, kernel
from gmjmcmc.jit.struct import Int2, Int3
from gmjmcmc.jit.vector import LANES, Ints

MAGIC = b"\x6c\x1b\x01"
_LOW_HALF = 2**32 - 1


@inline
def _swap_bits(words: Ints, mask: int, distance: int) -> Ints:
    differing = (words ^ words >> distance) & mask
    return words ^ differing ^ differing << distance


@inline
def _unshuffled(words: Ints) -> Ints:
    """Gather each word's even bits in its low half, and its odd bits in its high half."""
    words = _swap_bits(_swap_bits(words, 0x2222222222222222, 1), 0x0C0C0C0C0C0C0C0C, 2)
    words = _swap_bits(_swap_bits(words, 0x00F000F000F000F0, 4), 0x0000FF000000FF00, 8)
    return _swap_bits(words, 0x00000000FFFF0000, 16)


@kernel
def _to_planes(codes: Int2, planes: Int3) -> None:
    """As (high, low) bits, 0 copies are (1, 1), 1 is (1, 0), 2 are (0, 0), and missing (0, 1)."""
    for marker in range(len(planes)):
        for start in range(0, codes.shape[1], LANES):
            store(codes, (marker, start), _unshuffled(load(codes, (marker, start))))
        for word in range(planes.shape[2]):
            first, second = codes[marker, 2 * word], codes[marker, 2 * word + 1]
            low, high = (
                first & _LOW_HALF | second << 32,
                first >> 32 & _LOW_HALF | second & ~_LOW_HALF,
            )
            planes[marker, 0, word], planes[marker, 1, word] = low, low ^ high
            planes[marker, 2, word] = ~high


class BedFile(BlockFile):
    """A .bed file whose size has been checked against its lists."""

    def read(self, numbers: IntArray) -> Block:
        width, words = -(-self.rows // 4), -(-self.rows // 64)
        codes = aligned_zeros((len(numbers), -(-2 * words // LANES) * LANES), np.int64)
        try:
            with self.path.open("rb") as stream:
                for row, number in zip(codes.view(np.uint8), numbers.tolist(), strict=True):
                    offset = len(MAGIC) + number * width
                    if os.preadv(stream.fileno(), [row[:width]], offset) < width:
                        raise OSError("it has become shorter")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error}). Start again.") from error
        planes = np.empty((len(numbers), 3, words), np.int64)
        _to_planes(codes, planes)
        planes.view(np.uint64)[:, :, -1] &= np.uint64(2**64 - 1 >> -self.rows % 64)
        return Block(planes)
