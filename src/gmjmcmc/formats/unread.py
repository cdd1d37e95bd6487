"""Markers whose names and places are known, while their calls are still in the files.

Choosing markers or rows then only changes an index, so that nothing else is ever read.
"""

import dataclasses
import itertools
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.bits import Words, take_bits
from gmjmcmc.common.memory import require_room
from gmjmcmc.common.notes import Notes
from gmjmcmc.formats.calls import Markers
from gmjmcmc.formats.dosages import NO_DOSAGE, Steps, no_dosages

_BLOCK_CALLS, _BLOCK_MARKERS = 2**24, 4096  # the most in one block


class Block(NamedTuple):
    """Some markers' calls as [marker, genotype, word], and any dosages as [marker, row]."""

    planes: Words
    dosages: Steps = no_dosages()


@dataclass
class BlockFile(ABC):
    """A file from which any variants can be read without the others. It holds nothing open."""

    path: Path
    rows: int

    @abstractmethod
    def read(self, numbers: IntArray) -> Block:
        """Read the variants with these ascending numbers, in all the file's rows."""

    def stamp(self) -> object:
        """Give a value that changes with the file's calls."""
        return self.path.stat().st_size, self.path.stat().st_ctime_ns

    def describe(self, has_dosages: bool, notes: Notes) -> None:  # noqa: B027
        """Note where the calls were taken from, if the format leaves a choice."""


@dataclass
class HeldCalls(BlockFile):
    """The calls of a file that had to be read whole, in the guise of one that is read in blocks."""

    calls: Block

    def read(self, numbers: IntArray) -> Block:
        planes, dosages = self.calls
        return Block(planes[numbers], dosages[numbers] if dosages.size else dosages)

    def stamp(self) -> object:
        return [zlib.crc32(np.ascontiguousarray(part).ravel().data) for part in self.calls]


@dataclass
class MarkerIndex:
    """Where markers are: marker i is the variant ``numbers[i]`` of the file ``homes[i]``."""

    files: list[BlockFile]
    rows: list[IntArray]  # for each file, its row for each of ours
    homes: IntArray
    numbers: IntArray

    @classmethod
    def of(cls, file: BlockFile, variants: int) -> "MarkerIndex":
        """List all variants and rows of one file."""
        return cls([file], [np.arange(file.rows)], np.zeros(variants, int), np.arange(variants))

    @classmethod
    def joined(cls, parts: Sequence["MarkerIndex"]) -> "MarkerIndex":
        """List the markers of several indices one after another."""
        firsts = np.cumsum([0, *(len(part.files) for part in parts)])
        return cls(
            [file for part in parts for file in part.files],
            [rows for part in parts for rows in part.rows],
            np.concatenate([part.homes + at for part, at in zip(parts, firsts, strict=False)]),
            np.concatenate([part.numbers for part in parts]),
        )

    def take(self, places: IntArray) -> "MarkerIndex":
        """Give the index of the markers at these ascending places."""
        return dataclasses.replace(self, homes=self.homes[places], numbers=self.numbers[places])

    def stamps(self) -> list[object]:
        """Give values that change with any of the files."""
        return [file.stamp() for file in self.files]

    def held_bytes(self) -> int:
        """Count the bytes of calls that are in memory, and would travel with the index."""
        held = (file.calls for file in self.files if isinstance(file, HeldCalls))
        return sum(array.nbytes for calls in held for array in calls)

    def blocks(self) -> list[slice]:
        """Divide the markers into ranges that lie in one file, and are small enough to read."""
        rows = max(len(self.rows[0]), *(file.rows for file in self.files))
        step = min(_BLOCK_CALLS // rows + 1, _BLOCK_MARKERS)
        borders = self.homes.searchsorted(np.arange(len(self.files) + 1)).tolist()
        return [
            slice(start, min(start + step, end))
            for first, end in itertools.pairwise(borders)
            for start in range(first, end, step)
        ]

    def read_whole(self, part: slice) -> tuple[Block, IntArray]:
        """Read a block in all its file's rows. Also give the rows of that file that are ours."""
        home = self.homes[part.start]
        return self.files[home].read(self.numbers[part]), self.rows[home]

    def read(self, part: slice) -> Block:
        """Read a block in our rows."""
        (planes, dosages), rows = self.read_whole(part)
        total = self.files[self.homes[part.start]].rows
        if not np.array_equal(rows, np.arange(total)):
            planes, dosages = take_bits(planes, rows), dosages[:, rows] if dosages.size else dosages
        return Block(planes, dosages)


@dataclass(kw_only=True)
class UnreadMarkers(Markers):
    """Markers without their calls. ``read`` gives ordinary ones."""

    index: MarkerIndex

    @classmethod
    def of(cls, markers: Markers, source: str) -> "UnreadMarkers":
        """Put any markers behind an index, so that they can join others or give a working set."""
        if isinstance(markers, UnreadMarkers):
            return markers
        file = HeldCalls(Path(source), markers.rows, Block(markers.planes, markers.dosages))
        hollow: dict[str, Any] = {"planes": markers.planes[:0], "dosages": no_dosages()}
        return cls(**vars(markers) | hollow, index=MarkerIndex.of(file, len(markers.names)))

    def _keep_calls(self, places: IntArray) -> None:
        self.index = self.index.take(places)

    def take_rows(self, rows: NDArray[np.intp]) -> None:
        self.index.rows, self.rows = [got[rows] for got in self.index.rows], len(rows)

    def read(self, notes: Notes, places: IntArray | None = None) -> Markers:
        """Read the calls of all markers, or of those at some ascending places."""
        filling = Filling(self, np.arange(len(self.names)) if places is None else places)
        for number, part in enumerate(filling.parts):
            filling.put(number, filling.index.read(part))
        return filling.finished(notes)


class Filling:
    """Room for some markers' calls, whose blocks may arrive in any order."""

    def __init__(self, unread: UnreadMarkers, places: IntArray) -> None:
        self.index, rows = unread.index.take(places), unread.rows
        self.parts, self.source = self.index.blocks(), unread.index.files[0].path
        require_room(self.source, rows, len(places))
        texts = unread.names, unread.labels, unread.chromosomes
        names, labels, chromosomes = ([got[at] for at in places.tolist()] for got in texts)
        planes = np.empty((len(places), 3, -(-rows // 64)), np.int64)
        self.markers = Markers(names, labels, chromosomes, unread.positions[places], planes, rows)
        self.markers.position_unit = unread.position_unit
        self.markers.lacks_ploidy = unread.lacks_ploidy

    def put(self, number: int, block: Block) -> None:
        """Take the block with this number."""
        markers, part = self.markers, self.parts[number]
        markers.planes[part] = block.planes
        if block.dosages.size and not markers.dosages.size:
            require_room(self.source, markers.rows, len(markers.names), True)
            markers.dosages = np.full((len(markers.names), markers.rows), NO_DOSAGE, np.uint8)
        if block.dosages.size:
            markers.dosages[part] = block.dosages

    def finished(self, notes: Notes) -> Markers:
        """Give the markers, once all blocks are in."""
        for file in self.index.files:
            file.describe(bool(self.markers.dosages.size), notes)
        return self.markers


def evenly_spaced(total: int, most: int) -> IntArray:
    """List up to ``most`` places among ``total``, ascending and evenly spaced."""
    count = min(total, most)
    return np.arange(count) * total // max(count, 1)
