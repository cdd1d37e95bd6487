"""The markers of a file that is read one variant at a time."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.memory import require_room
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, Calls, Markers, pack_calls
from gmjmcmc.formats.dosages import (
    NO_DOSAGE,
    Steps,
    is_fraction,
    nearest_copies,
    no_dosages,
    to_steps,
)
from gmjmcmc.formats.unread import Block
from gmjmcmc.formats.variants import Variant, markers_of


@dataclass
class VariantCalls:
    """One variant's calls, with its dosages if any of them is no whole number."""

    variant: Variant
    calls: Calls
    steps: Steps | None = None

    @classmethod
    def from_dosages(
        cls, variant: Variant, dosages: NDArray[np.floating], is_single: NDArray[np.bool_] | bool
    ) -> "VariantCalls":
        """Call the nearest genotypes. A row with a single chromosome counts it twice."""
        steps = to_steps(dosages)
        calls = CALL_OF_COPIES[nearest_copies(steps, is_single)]
        return cls(variant, calls, steps if is_fraction(steps).any() else None)


def polyploid(place: str, sign: str) -> InputError:
    """Make the refusal of data with more than two copies of a chromosome."""
    return InputError(
        f"{place}: {sign}, so the data is polyploid, and only haploid and diploid data can be "
        "read. Give a table of dosages that are rescaled to run from 0 to 2."
    )


def block_of(each: Iterable[VariantCalls], rows: int) -> Block:
    """Pack the calls of variants as they come. Any without dosages get NO_DOSAGE beside others."""
    planes, dosages, count = bytearray(), bytearray(), 0  # these grow without being copied
    for count, got in enumerate(each, 1):
        planes += pack_calls(got.calls[None]).tobytes()
        if got.steps is not None or dosages:
            dosages += bytes([NO_DOSAGE]) * (rows * count - len(dosages))
        if got.steps is not None:
            dosages[-rows:] = got.steps.tobytes()
    words = np.frombuffer(planes, np.int64).reshape(count, 3, -(-rows // 64))
    steps = np.frombuffer(dosages, np.uint8).reshape(-1, rows) if dosages else no_dosages()
    return Block(words, steps)


def gathered(source: str, each: Iterator[VariantCalls], notes: Notes, expected: int = 0) -> Markers:
    """Read all variants of a file. Refuse at once if the expected number of them cannot fit."""
    variants: list[Variant] = []
    if (first := next(each, None)) is None:
        raise InputError(f"{source}: has no variant that can be used. Check the file.")
    rows = len(first.calls)

    def noted() -> Iterator[VariantCalls]:
        has_dosages = False
        for got in itertools.chain([first], each):
            if not variants or (got.steps is not None and not has_dosages):
                require_room(source, rows, expected, has_dosages := got.steps is not None)
            variants.append(got.variant)
            yield got

    try:
        block = block_of(noted(), rows)
    except MemoryError:
        raise InputError(
            f"{source}: the memory was full after {len(variants):,} variants. Ask for more "
            "memory, or read a part with --region."
        ) from None
    return markers_of(Markers, variants, notes, **block._asdict(), rows=rows)
