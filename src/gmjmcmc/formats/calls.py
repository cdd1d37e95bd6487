"""What every reader returns: genotype calls, a map, and the other columns."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.bits import Words, count_bits, pack_rows, take_bits, unpack_rows
from gmjmcmc.common.memory import release
from gmjmcmc.common.notes import Notes
from gmjmcmc.formats.cells.column import TextColumn
from gmjmcmc.formats.dosages import NO_DOSAGE, STEPS_PER_COPY, Steps, is_fraction, no_dosages
from gmjmcmc.settings.fitting import Settings

# A call is the set of genotypes that it allows, as bits. So "not AA" is HETEROZYGOTE | SECOND.
FIRST, HETEROZYGOTE, SECOND, UNKNOWN = 1, 2, 4, 7
Calls = NDArray[np.uint8]
Labels = tuple[str, str, str]  # of the three genotypes; "" where a marker has no such genotype
CALL_OF_COPIES = np.array([FIRST, HETEROZYGOTE, SECOND, UNKNOWN], np.uint8)  # -1 is missing
GENOTYPES = CALL_OF_COPIES[:3]

_STEPS_OF_CALL = np.full(UNKNOWN + 1, NO_DOSAGE, np.uint8)
_STEPS_OF_CALL[GENOTYPES] = STEPS_PER_COPY * np.arange(3)
_CHUNK_CALLS = 2**23
_CHROMOSOME_PREFIX = re.compile(r"^(?:chromosome|chrom|chr)[ _.-]?(?=.)", re.IGNORECASE)


@functools.lru_cache(1024)
def chromosome_name(text: str) -> str:
    """Give a chromosome's name one spelling, such as 1 for Chr_1, and X for x."""
    name = _CHROMOSOME_PREFIX.sub("", unicodedata.normalize("NFKC", text)).removesuffix(".0")
    return name.upper() if len(name) <= 2 else name


def chunks(markers: int, rows: int) -> Iterator[slice]:
    """Split the markers into ranges whose calls are few enough to unpack at once."""
    step = max(_CHUNK_CALLS // max(rows, 1), 1)
    return (slice(start, min(start + step, markers)) for start in range(0, markers, step))


def pack_calls(calls: Calls) -> Words:
    """Pack calls [marker, row] as [marker, genotype, word], with a bit for each possible one."""
    return np.stack([pack_rows(calls & bit != 0) for bit in (FIRST, HETEROZYGOTE, SECOND)], axis=1)


def genotype_labels(first: str, second: str) -> Labels:
    """Name the three genotypes of two alleles, as AA, AG and GG. A heterozygote's are sorted."""
    glue = "" if len(first) == len(second) == 1 else "/"
    pairs = (first, first), sorted((first, second)), (second, second)
    labels = [glue.join(pair) if all(pair) else "" for pair in pairs]
    return labels[0], labels[1], labels[2]


def _compacted(array: NDArray[Any], places: IntArray, rows: int) -> NDArray[Any]:
    """Move the entries of some markers to the front. That is in place, as a copy may not fit."""
    for part in chunks(len(places), rows):
        array[part] = array[places[part]]
    release(array, slice(len(places), None))
    return array[: len(places)]


@dataclass
class Markers:
    """A file's markers with their map, and their calls packed at three bits each.

    A call with a dosage is the genotype nearest to it.
    """

    names: list[str]
    labels: list[Labels]
    chromosomes: list[str]  # "" where unknown
    positions: NDArray[np.float64]  # NaN where unknown
    planes: Words
    rows: int
    position_unit: str = ""
    # Copies of the second allele as [marker, row], or empty if all calls are hard ones.
    dosages: Steps = field(default_factory=no_dosages)
    lacks_ploidy: bool = False  # the file has bare numbers, so 1 may be all of a single X

    def calls(self, markers: slice | NDArray[np.intp]) -> Calls:
        """Unpack the calls of some markers, as [marker, row]."""
        possible = unpack_rows(self.planes[markers], self.rows).view(np.uint8)
        return np.asarray(possible[:, 0] | possible[:, 1] << 1 | possible[:, 2] << 2, np.uint8)

    def calls_of(self, marker: int) -> Calls:
        """Unpack the calls of one marker."""
        return np.asarray(self.calls(np.array([marker]))[0])

    def steps(self, markers: slice | NDArray[np.intp]) -> Steps:
        """Give the dosages as [marker, row], with the call's own copies where there is none."""
        called = _STEPS_OF_CALL[self.calls(markers)]
        if not self.dosages.size:
            return called
        return np.where(self.dosages[markers] == NO_DOSAGE, called, self.dosages[markers])

    def has_dosages(self) -> NDArray[np.bool_]:
        """Tell which markers have a dosage that is no whole number."""
        found = np.zeros(len(self.names), bool)
        for part in chunks(len(self.dosages), self.rows):
            found[part] = is_fraction(self.dosages[part]).any(axis=1)
        return found

    def counts(self) -> NDArray[np.int64]:
        """Count the rows that are certain to have each genotype, as [marker, genotype]."""
        counts = np.zeros((len(self.names), 3), np.int64)
        for part in chunks(len(self.names), self.rows):
            planes = self.planes[part]
            others = planes[:, [1, 0, 0]] | planes[:, [2, 2, 1]]
            counts[part] = count_bits(planes & ~others)
        return counts

    def keep(self, kept: NDArray[np.bool_]) -> None:
        """Keep the markers for which ``kept`` is true, and drop the others in place."""
        if kept.all():
            return
        places = np.flatnonzero(kept).tolist()
        self.names = [self.names[place] for place in places]
        self.labels = [self.labels[place] for place in places]
        self.chromosomes = [self.chromosomes[place] for place in places]
        self.positions = self.positions[kept]
        self._keep_calls(np.flatnonzero(kept))

    def _keep_calls(self, places: IntArray) -> None:
        self.planes = _compacted(self.planes, places, self.rows)
        if self.dosages.size:
            self.dosages = _compacted(self.dosages, places, self.rows)

    def take_rows(self, rows: NDArray[np.intp]) -> None:
        """Keep these rows, in this order. A row may come more than once."""
        planes = np.empty((len(self.names), 3, -(-len(rows) // 64)), np.int64)
        for part in chunks(len(self.names), self.rows):
            planes[part] = take_bits(self.planes[part], rows)
            release(self.planes, part)
        if self.dosages.size:
            dosages = np.empty((len(self.names), len(rows)), np.uint8)
            for part in chunks(len(self.names), self.rows):
                dosages[part] = self.dosages[part][:, rows]
                release(self.dosages, part)
            self.dosages = dosages
        self.planes, self.rows = planes, len(rows)

    def unknown(self) -> NDArray[np.int64]:
        """Count each marker's rows that lack even a partial call."""
        counts = np.zeros(len(self.names), np.int64)
        for part in chunks(len(self.names), self.rows):
            counts[part] = count_bits(np.bitwise_and.reduce(self.planes[part], axis=1))
        return counts

    def named(self, chosen: NDArray[np.bool_]) -> list[str]:
        """List the names of the markers for which ``chosen`` is true."""
        return [self.names[place] for place in np.flatnonzero(chosen).tolist()]

    def by_chromosome(self) -> dict[str, NDArray[np.intp]]:
        """Give the indices of each chromosome's markers, in the order of their positions."""
        places: dict[str, list[int]] = {}
        for place in np.argsort(self.positions, kind="stable").tolist():
            places.setdefault(self.chromosomes[place], []).append(place)
        return {name: np.array(places[name]) for name in dict.fromkeys(self.chromosomes)}


def unit_of(positions: NDArray[np.float64]) -> str:
    """Guess a map's unit: base pairs if a position exceeds 10,000, as none in cM does."""
    if np.isnan(positions).all():
        return ""
    return "bp" if np.nanmax(positions) > 10_000 else "cM"


def distinct_names(names: Iterable[str], notes: Notes, noun: str = "marker") -> list[str]:
    """Make names distinct by giving repeats the endings .2, .3 and so on, with a warning."""
    given = list(names)
    taken, uses, result, renamed = set(given), dict.fromkeys(given, 0), [], []
    for name in given:
        uses[name] += 1
        if uses[name] > 1:
            while f"{name}.{uses[name]}" in taken:
                uses[name] += 1
            name = f"{name}.{uses[name]}"
            taken.add(name)
            renamed.append(name)
        result.append(name)
    notes.warn(f"Repeated {noun} names were made distinct", renamed)
    return result


@dataclass
class GenotypeFile:
    """One data file, with the columns of its phenotype file once they are joined."""

    name: str
    format: str
    markers: Markers
    columns: list[TextColumn]  # all that is no marker
    # Columns that say each row's sex and the direction of its cross, where the file states them.
    sex: TextColumn | None = None
    direction: TextColumn | None = None
    cross: str | None = None  # where the file states it
    ail_generations: int | None = None  # likewise
    # Once rows have been chosen or repeated: each one's number in the file, and the file's columns.
    origins: tuple[NDArray[np.intp], list[TextColumn]] | None = None

    def take_rows(self, rows: NDArray[np.intp]) -> None:
        """Keep these rows, in this order."""
        numbers, columns = self.origins or (np.arange(self.markers.rows), self.columns)
        self.origins = numbers[rows], columns
        self.columns = [got.take(rows) for got in self.columns]
        self.sex, self.direction = (got and got.take(rows) for got in (self.sex, self.direction))
        self.markers.take_rows(rows)


@dataclass
class Request:
    """What a reader needs to know beyond the user's options."""

    traits: Sequence[str] = ()
    # For a prediction: the markers to read, whatever their columns look like.
    markers: Sequence[str] | None = None
    fitted_labels: frozenset[str] = frozenset()  # a fit's genotypes: 0.5 among them is no dosage
    only_markers: bool = False  # every column that has no other role must be a marker
    with_draws: bool = False  # keep the uncertainty of missing calls
    is_for_sampler: bool = False  # adjust for sex chromosomes, and average replicates
    known_ids: frozenset[str] = frozenset()  # texts of the phenotype files, which orient a table
    kinship: str | None = None  # a file
    # For a file's rows, the most markers to read at once. Beyond them, all are left unread.
    capacity: Callable[[int], int] | None = None
    notes: Notes = field(default_factory=Notes)

    @classmethod
    def for_fit(
        cls, traits: Sequence[str], settings: Settings, in_blocks: bool = False
    ) -> "Request":
        """Make the request for a fit. Only the sampler adjusts for sex and for replicates.

        With ``in_blocks``, a large file is left unread, for parallel/narrowing.py to go on with.
        """
        return cls(
            traits,
            with_draws=settings.draws_missing_calls,
            is_for_sampler=settings.samples,
            kinship=settings.kinship_file,
            capacity=settings.capacity if in_blocks and settings.has_working_set else None,
        )
