"""The parts of the genome that the user asks for."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Markers, chromosome_name
from gmjmcmc.formats.cells.column import to_number
from gmjmcmc.settings.reading import Reading

_REGION = re.compile(r"([^:]+)(?::([\d._]+)-([\d._]+))?")


def _parsed(text: str) -> tuple[str, tuple[float, float] | None]:
    parts = _REGION.fullmatch(text)
    if not parts:
        raise InputError(
            f"--region {text!r} must be a chromosome, or like 7:1000-2000 in the map's unit."
        )
    if not parts[2]:
        return chromosome_name(parts[1]), None
    start, end = (to_number(got.replace("_", "")) for got in parts.groups()[1:])
    return chromosome_name(parts[1]), (start, end)


def in_region(markers: Markers, text: str) -> NDArray[np.bool_]:
    """Tell which markers lie in a region, and refuse one that holds none."""
    chromosome, span = _parsed(text)
    inside = np.array(markers.chromosomes, object) == chromosome
    if span:
        inside &= (span[0] <= markers.positions) & (markers.positions <= span[1])
    if not inside.any():
        names = [name for name in dict.fromkeys(markers.chromosomes) if name]
        known = listed(names) or "none, as there is no map"
        raise InputError(f"--region {text} holds no marker. The chromosomes are: {known}.")
    return np.asarray(inside)


class Sieve:
    """A filter by which the reader of a VCF skips the variants that lie outside every --region."""

    def __init__(self, reading: Reading) -> None:
        self._regions = [] if reading.map else list(map(_parsed, reading.region))
        self.is_set, self._seen = bool(self._regions), set[str]()

    def _spans(self, chromosome: str) -> list[tuple[float, float]]:
        name = chromosome_name(chromosome)
        return [span or (0, math.inf) for home, span in self._regions if home == name]

    def span(self, chromosome: str) -> tuple[float, float] | None:
        """Give the least span that holds all the regions on a chromosome, if it has any."""
        spans = self._spans(chromosome)
        return (min(spans)[0], max(end for _, end in spans)) if spans else None

    def passes(self, chromosome: str, base_pairs: float) -> bool:
        """Tell whether to read a variant.

        Each chromosome's first one passes, so that a refusal can list the chromosomes.
        """
        if not self._regions or chromosome not in self._seen:
            self._seen.add(chromosome)
            return True
        # Where base pairs are 0, the map may be in cM.
        spans = self._spans(chromosome)
        return any(start <= base_pairs <= end or base_pairs == 0 for start, end in spans)
