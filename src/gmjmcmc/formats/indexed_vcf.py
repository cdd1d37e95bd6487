"""A VCF or BCF with an index, whose variants are listed first and then read in blocks."""

import copy
import itertools
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import IntArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.gathering import VariantCalls, block_of
from gmjmcmc.formats.regions import Sieve
from gmjmcmc.formats.unread import Block, BlockFile, UnreadMarkers, evenly_spaced
from gmjmcmc.formats.variants import Variant, unread_markers
from gmjmcmc.formats.vcf_fields import DoubledTwiceError, HaploidScale, record_calls
from gmjmcmc.formats.vcf_records import explained, open_reader, passing_records, site_name

_GAP = 16  # variants, over which reading on is quicker than a new query
_SAMPLED = 32  # of each chromosome, to see the fields and whether it has haploid dosages


def has_index(path: Path) -> bool:
    """Say whether an index lies beside the file, and is no older than it."""
    indices = (Path(f"{path}{ending}") for ending in (".csi", ".tbi"))
    return any(got.is_file() and got.stat().st_mtime >= path.stat().st_mtime for got in indices)


def _query(reader: Any, chromosome: str, start: float, end: float) -> Iterator[Any]:
    """Yield the records that start in a span. The index also gives those that reach into it."""
    span = f":{max(int(start), 1)}-{int(min(end, 2**40))}"
    warnings.filterwarnings("ignore", "no intervals found")
    return (record for record in reader(chromosome + span) if start <= record.POS <= end)


@dataclass
class IndexedVcf(BlockFile):
    """The file's passing variants, one for each ALT allele. Chromosome c ends at ``ends[c]``."""

    chromosomes: list[str]
    ends: IntArray
    positions: IntArray
    scale: HaploidScale

    def _calls_of_run(
        self, reader: Any, run: IntArray, scale: HaploidScale, fields: Counter[str]
    ) -> Iterator[VariantCalls]:
        home, (start, end) = self.ends.searchsorted(run[0], "right"), self.positions[run[[0, -1]]]
        first, wanted = self.ends[home - 1] * bool(home), set(run.tolist())
        number = first + self.positions[first : self.ends[home]].searchsorted(start)
        records = _query(reader, self.chromosomes[home], start, end)
        for record, variants in passing_records(records, Notes()):
            chosen = [number + at in wanted for at in range(len(variants))]
            number += len(variants)
            if any(chosen):
                place = f"{self.path}, variant {site_name(record)}"
                field, calls = record_calls(place, record, variants, scale)
                fields[field] += 1
                yield from itertools.compress(calls, chosen)

    def read_with(self, numbers: IntArray, scale: HaploidScale) -> tuple[Block, Counter[str]]:
        """Read some variants, and count the fields from which their calls were taken."""
        homes = self.ends.searchsorted(numbers, "right")
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers + homes * _GAP) > _GAP) + 1)
        while True:  # once more for each chromosome whose scale shows late
            fields = Counter[str]()
            with suppress(DoubledTwiceError), explained(self.path, lambda: "a variant"):
                reader = open_reader(self.path, self.path)
                calls = (self._calls_of_run(reader, run, scale, fields) for run in runs)
                block = block_of(itertools.chain.from_iterable(calls), self.rows)
                break
        if len(block.planes) != len(numbers):
            raise InputError(f"{self.path}: does not match its index. Run bcftools index again.")
        return block, fields

    def read(self, numbers: IntArray) -> Block:
        return self.read_with(numbers, copy.deepcopy(self.scale))[0]


def _listed_records(path: Path, sieve: Sieve) -> Iterator[Any]:
    """Yield the records without their calls. Outside the regions, each chromosome gives one."""
    reader = open_reader(path, path)
    names = reader.seqnames if sieve.is_set else ()
    reader.set_samples(reader.samples[:1])
    if not names:
        yield from reader
    for name in names:
        span = sieve.span(name)
        yield from itertools.islice(_query(reader, name, *span or (0, np.inf)), None if span else 1)


def indexed_markers(path: Path, rows: int, sieve: Sieve, notes: Notes) -> UnreadMarkers:
    """List a file's variants, and look at enough calls to know its fields and its scale."""
    variants: list[Variant] = []
    with explained(path, lambda: f"variant {len(variants) + 1}"):
        for _, alleles in passing_records(_listed_records(path, sieve), notes):
            variants += alleles
    if not variants:
        raise InputError(f"{path}: has no variant that passed its filters. Check the file.")
    sizes = Counter(variant.chromosome for variant in variants)
    ends = np.cumsum(list(sizes.values()))
    positions = np.array([int(variant.base_pairs) for variant in variants])
    file = IndexedVcf(path, rows, list(sizes), ends, positions, HaploidScale())
    fields = Counter[str]()
    for (name, size), end in zip(sizes.items(), ends.tolist(), strict=True):
        numbers = np.arange(end - size, end)
        fields += file.read_with(numbers[evenly_spaced(size, _SAMPLED)], file.scale)[1]
        for part in np.split(numbers, range(_SAMPLED, size, _SAMPLED)):
            if file.scale.is_in_doubt(name):
                file.read_with(part, file.scale)
    notes.tell(
        f"{path}: read by its index, from the field", [got for got, _ in fields.most_common()]
    )
    markers = unread_markers(variants, file, notes)
    markers.lacks_ploidy = "DS" in fields
    return markers
