"""The markers of a file that is read one variant at a time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.memory import require_room
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import CALL_OF_COPIES, Calls, Markers, pack_calls
from gmjmcmc.formats.dosages import NO_DOSAGE, Steps, is_fraction, nearest_copies, to_steps
from gmjmcmc.formats.variants import Variant, markers_of

_LESS_MEMORY = "Ask for more memory, or read a part with --region."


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


def gathered(source: str, each: Iterable[VariantCalls], notes: Notes, expected: int = 0) -> Markers:
    """Pack the variants as they come. Refuse at once if the expected number of them cannot fit."""
    variants: list[Variant] = []
    planes, dosages, rows = bytearray(), bytearray(), 0  # these grow without being copied
    for got in each:
        rows, starts_dosages = len(got.calls), got.steps is not None and not dosages
        if starts_dosages or not variants:
            require_room(source, rows, expected, starts_dosages)
        try:
            planes += pack_calls(got.calls[None]).tobytes()
            if got.steps is not None or dosages:
                lacking = rows * (len(variants) + (got.steps is None)) - len(dosages)
                dosages += bytes([NO_DOSAGE]) * lacking
                dosages += b"" if got.steps is None else got.steps.tobytes()
        except MemoryError:
            raise InputError(
                f"{source}: the memory was full after {len(variants):,} variants. {_LESS_MEMORY}"
            ) from None
        variants.append(got.variant)
    if not variants:
        raise InputError(f"{source}: has no variant that can be used. Check the file.")
    words = np.frombuffer(planes, np.int64).reshape(len(variants), 3, -1)
    steps = np.frombuffer(dosages, np.uint8).reshape(-1, rows) if dosages else None
    return markers_of(variants, words, rows, notes, steps)
