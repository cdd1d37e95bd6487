"""Boolean columns packed into 64-bit words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import aligned_zeros
from gmjmcmc.common.memory import release

BLOCK = 8
_WORDS_AT_ONCE = 2**20

Words = NDArray[np.int64]


def pack_rows(values: NDArray[np.bool_], word_multiple: int = 1) -> Words:
    """Pack the last axis into words, lowest bit first, with zeros as padding."""
    octets = np.packbits(values, axis=-1, bitorder="little")
    width = -(-octets.shape[-1] // (8 * word_multiple)) * 8 * word_multiple
    padded = aligned_zeros((*octets.shape[:-1], width), np.uint8)
    padded[..., : octets.shape[-1]] = octets
    return padded.view(np.int64)


def unpack_rows(words: Words, rows: int) -> NDArray[np.bool_]:
    """Unpack the last axis from words into ``rows`` Booleans, which undoes `pack_rows`."""
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=rows, bitorder="little").view(np.bool_)


def take_bits(words: Words, rows: NDArray[np.int64]) -> Words:
    """Keep these rows of the packed last axis, in this order. A row may come more than once."""
    return pack_rows(unpack_rows(words, 64 * words.shape[-1]).take(rows, axis=-1))


def count_bits(words: Words) -> NDArray[np.int64]:
    """Count the set bits along the last axis."""
    return np.asarray(np.bitwise_count(words.view(np.uint64)).sum(axis=-1, dtype=np.int64))


@dataclass
class BitMatrix:
    """Columns in blocks of eight, so that one vector holds the same word of eight columns."""

    blocks: Words  # [column // 8, word, column % 8]
    rows: int
    columns: int

    @classmethod
    def from_words(
        cls,
        words: Words,
        rows: int,
        chosen: Words | None = None,
        uses_up: bool = False,
        spare: int = 0,
    ) -> "BitMatrix":
        """Build the matrix from words as [column, word], or from the ``chosen`` ones, ascending.

        ``spare`` empty columns follow. With ``uses_up``, the words are released as they are read.
        """
        chosen = np.arange(len(words)) if chosen is None else chosen
        blocks = aligned_zeros(
            (-(-(len(chosen) + spare) // BLOCK), words.shape[1], BLOCK), np.int64
        )
        step = _WORDS_AT_ONCE // (BLOCK * words.shape[1]) + 1
        for first in range(0, -(-len(chosen) // BLOCK), step):
            part = chosen[first * BLOCK : (first + step) * BLOCK]
            for lane in range(BLOCK):
                blocks[first:][: len(part[lane::BLOCK]), :, lane] = words[part[lane::BLOCK]]
            if uses_up:
                release(words, slice(part[0], part[-1] + 1))
        return cls(blocks, rows, len(chosen) + spare)

    def words(self, columns: Sequence[int] | NDArray[np.int64], part: slice = slice(None)) -> Words:
        """Give the bits of some columns as [column, word], in all words or in a part."""
        index = np.asarray(columns, np.int64)
        return self.blocks[index // BLOCK, part, index % BLOCK]

    def support(self) -> NDArray[np.int64]:
        """Count the true rows in each column."""
        parts = np.array_split(self.blocks.view(np.uint64), self.blocks.size // _WORDS_AT_ONCE + 1)
        counts = [np.bitwise_count(part).sum(axis=1, dtype=np.int64) for part in parts]
        return np.concatenate(counts).ravel()[: self.columns]
