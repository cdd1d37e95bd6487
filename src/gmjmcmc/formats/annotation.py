"""The genes of a GFF3, GTF or BED file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from gmjmcmc.common.files import StrPath
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.content import stream_lines

_ATTRIBUTE = re.compile(r'([^\s;="]+)(?:=([^;]*)|\s+"+([^"]*)"|\s+([^\s;]+))')
_POSITION = re.compile(r"\d{1,12}(\.0)?|\d(\.\d+)?[eE]\+\d\d")
_NAMES = "gene_name", "gene", "Name", "gene_id", "locus_tag", "ID"  # the most readable first
# These stand for the genes in a file that has no lines for those, as in UCSC's GTF.
_GENE_PARTS = "mRNA", "transcript", "exon", "CDS"
_HEADINGS = "#", "track ", "track\t", "browser "
_LAYOUT = (
    "Give GFF3 or GTF with nine columns, or BED with chromosome, start, end and name, all "
    "separated by tabs."
)


class Gene(NamedTuple):
    """A gene with its first and its last base, which count from 1."""

    start: int
    end: int
    name: str


def _lines(path: Path, notes: Notes) -> Iterator[tuple[str, list[str]]]:
    """Yield the place and the fields of each line that holds a feature."""
    for number, (text, _) in enumerate(stream_lines(path, None, notes), 1):
        line = text.strip().lstrip("\ufeff")
        if line.startswith(("##FASTA", ">")):
            return
        if line and not line.lstrip('"').startswith(_HEADINGS):
            fields = line.split("\t", 8) if "\t" in line else line.split(None, 8)
            plain = [field.strip().strip('"') for field in fields[:8]]
            yield f"{path}, line {number}", plain + fields[8:]


def _is_position(text: str) -> bool:
    """Say whether a text is a whole number, also as R writes 1e+05 and pandas 100000.0."""
    return bool(_POSITION.fullmatch(text)) and float(text).is_integer()


def _span(place: str, first: str, last: str, is_bed: bool) -> tuple[int, int]:
    """Read the first and the last base. BED counts its starts from 0."""
    if not (_is_position(first) and _is_position(last)):
        raise InputError(
            f"{place}: {first[:30]!r} and {last[:30]!r} are no start and end in base pairs. "
            + _LAYOUT
        )
    start, end = int(float(first)), int(float(last))
    if start > end:
        raise InputError(f"{place}: the start {first} lies after the end {last}. Swap them.")
    return start + is_bed, max(end, start + is_bed)


def _attributes(text: str) -> dict[str, str]:
    found = _ATTRIBUTE.findall(text)
    return {key: unquote(plain.strip(' "')) or quoted or bare for key, plain, quoted, bare in found}


class _Features:
    """Genes by their sequence and their ID, so that the lines of one gene are joined."""

    def __init__(self) -> None:
        self.genes: dict[tuple[str, str], Gene] = {}
        self.parts: dict[tuple[str, str], Gene] = {}
        self.chromosomes: dict[str, str] = {}  # RefSeq names its sequences by accession

    def add_bed(self, place: str, fields: list[str]) -> None:
        start, end = _span(place, fields[1], fields[2], is_bed=True)
        name = "".join(fields[3:4]).strip(".") or f"{fields[0]}:{start}-{end}"
        self.genes[fields[0], place] = Gene(start, end, name)

    def add_gff(self, place: str, fields: list[str]) -> None:
        sequence, kind = fields[0], fields[2]
        is_gene = kind.lower().endswith("gene")
        if not (is_gene or kind == "region" or (kind in _GENE_PARTS and not self.genes)):
            return
        start, end = _span(place, fields[3], fields[4], is_bed=False)
        attributes = _attributes(fields[8])
        if kind == "region":
            if attributes.get("genome") == "chromosome" and "chromosome" in attributes:
                self.chromosomes[sequence] = attributes["chromosome"]
            return
        name = next(filter(None, map(attributes.get, _NAMES)), "").removeprefix("gene:")
        if name or is_gene:
            found, name = self.genes if is_gene else self.parts, name or f"{sequence}:{start}-{end}"
            key = sequence, attributes.get("gene_id") or attributes.get("ID") or name
            known = found.get(key, Gene(start, end, name))
            found[key] = Gene(min(start, known.start), max(end, known.end), known.name)


def _features(path: Path, notes: Notes) -> _Features:
    """Read all lines. The first of them decides whether the file is BED."""
    features, is_bed = _Features(), None
    for count, (place, fields) in enumerate(_lines(path, notes)):
        if not count and len(fields) > 2 and not any(map(_is_position, fields)):
            continue  # a row of column names
        is_bed = any(map(_is_position, fields[1:3])) if is_bed is None else is_bed
        if len(fields) < (3 if is_bed else 9):
            raise InputError(f"{place}: has too few columns for a gene. {_LAYOUT}")
        (features.add_bed if is_bed else features.add_gff)(place, fields)
    return features


@dataclass
class Annotation:
    """A file's genes by the name of their chromosome, in the order of their starts."""

    path: Path
    genes: dict[str, list[Gene]]
    warnings: list[str]

    @classmethod
    def read(cls, path: StrPath) -> "Annotation":
        """Read a file, which may be gzipped."""
        features, genes = _features(Path(path), notes := Notes()), defaultdict(list)
        for (sequence, _), gene in (features.genes or features.parts).items():
            genes[features.chromosomes.get(sequence, sequence)].append(gene)
        if not genes:
            raise InputError(f"{path}: holds no gene, transcript or exon. {_LAYOUT}")
        ordered = {name: sorted(found) for name, found in genes.items()}
        return cls(Path(path), ordered, notes.sentences(warnings=True))
