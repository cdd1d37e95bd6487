"""The map positions of credible sets, and a common spelling for the names of chromosomes."""

import math
from collections.abc import Collection
from typing import NamedTuple

from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.formats.calls import chromosome_name

CredibleSet = list[list[int]]  # markers, each as its leaves; the most probable come first
_UNITS = "", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"
_ROMAN = {"X" * (number // 10) + _UNITS[number % 10]: str(number) for number in range(1, 40)}


class Span(NamedTuple):
    """The stretch that a credible set covers, in the map's unit. Without a map it is NaN."""

    chromosome: str
    start: float
    end: float
    peak: float  # the position of the most probable marker
    leaves: list[int]  # one for each marker of the set, with the most probable first

    @classmethod
    def of(cls, table: LeafTable, markers: CredibleSet) -> "Span":
        """Measure a credible set, from those of its markers and aliases that have a position."""
        leaves = [marker[0] for marker in markers]
        columns = filter(None, (table.position, table.start, table.end))
        places = [column[leaf] for column in columns for got in markers for leaf in got]
        known = [place for place in places if not math.isnan(place)] or places
        return cls(table.chromosome[leaves[0]], min(known), max(known), known[0], leaves)


def chromosome_keys(names: Collection[str]) -> dict[str, str]:
    """Spell each of a genome's chromosomes plainly, so that chr07, Chr7 and chrVII are all 7.

    X is the numeral ten only in a genome that also has IX or XI, as that of yeast does.
    """
    plain = {name: chromosome_name(name).upper().lstrip("0") or name for name in names}
    is_numeral = not {"IX", "XI"}.isdisjoint(plain.values())
    known = _ROMAN | {"M": "MT", "MITO": "MT"} | ({} if is_numeral else {"X": "X"})
    return {name: known.get(key, key) for name, key in plain.items()}
