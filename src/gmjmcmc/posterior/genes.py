"""The genes in each credible set, from the user's annotation."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.files import StrPath
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.errors import InputError
from gmjmcmc.formats.annotation import Gene, read_genes
from gmjmcmc.formats.calls import chromosome_name
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import CredibleSet
from gmjmcmc.posterior.tables import Table, texts

_UNITS = "", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"
_ROMAN = {"X" * (number // 10) + _UNITS[number % 10]: str(number) for number in range(1, 40)}


class Span(NamedTuple):
    """The stretch of a credible set, with the position of its most probable marker."""

    chromosome: str
    start: float
    end: float
    peak: float

    @classmethod
    def of(cls, leaves: LeafTable, markers: CredibleSet) -> "Span":
        """Measure a set. Without a map, its positions are NaN."""
        places = [leaves.position[marker[0]] for marker in markers]
        known = [place for place in places if not math.isnan(place)] or places
        return cls(leaves.chromosome[markers[0][0]], min(known), max(known), known[0])


def chromosome_keys(names: Collection[str]) -> dict[str, str]:
    """Spell a genome's chromosomes plainly, so that chr07, Chr7 and chrVII are all 7.

    X is a numeral only beside IX or XI, as in yeast.
    """
    plain = {name: chromosome_name(name).upper().lstrip("0") or name for name in names}
    is_numeral = not {"IX", "XI"}.isdisjoint(plain.values())
    known = _ROMAN | {"M": "MT", "MITO": "MT"} | ({} if is_numeral else {"X": "X"})
    return {name: known.get(key, key) for name, key in plain.items()}


class Genes:
    """An annotation, matched to the chromosomes of one result."""

    def __init__(self, path: StrPath, record: FitRecord) -> None:
        self.name, leaves, notes = Path(path).name, record.leaves, Notes()
        if (unit := record.description.position_unit) != "bp":
            raise InputError(
                f"{path}: genes are placed in base pairs, but {record.description.source} was "
                f"fitted {f'with a map in {unit}' if unit else 'without a map'}. Fit it with "
                "--map and a table of the markers' positions in base pairs."
            )
        found = read_genes(Path(path), notes)
        theirs: dict[str, list[Gene]] = {}
        for name, key in chromosome_keys(found).items():
            theirs.setdefault(key, []).extend(found[name])
        ours = chromosome_keys(dict.fromkeys(filter(None, leaves.chromosome)))
        self._genes = {name: theirs[key] for name, key in ours.items() if key in theirs}
        if not self._genes:
            raise InputError(
                f"{path}: none of its chromosomes ({listed(list(found), 4)}) is one of the "
                f"result's ({listed(list(ours), 4)}). Give the annotation of the map's assembly, "
                "or rename the chromosomes in its first column."
            )
        self._ends = {
            name: np.array([got[:2] for got in genes]).T for name, genes in self._genes.items()
        }
        absent = [name for name in ours if name not in self._genes]
        notes.warn(f"{path} has no genes on these chromosomes of the result", absent)
        self.warnings = notes.sentences(warnings=True)

    def _gaps(self, chromosome: str, start: float, end: float) -> np.ndarray:
        starts, ends = self._ends.get(chromosome, np.zeros((2, 0)))
        return np.asarray(np.maximum(np.maximum(starts - end, start - ends), 0))

    def within(self, span: Span) -> list[Gene]:
        """List the genes that overlap a span, the nearest to its peak first."""
        inside = np.flatnonzero(self._gaps(*span[:3]) == 0)
        order = self._gaps(span.chromosome, span.peak, span.peak)[inside].argsort(kind="stable")
        return [self._genes[span.chromosome][place] for place in inside[order]]

    def names(self, span: Span) -> list[str]:
        """Name those genes, each once."""
        return list(dict.fromkeys(gene.name for gene in self.within(span)))

    def nearest(self, span: Span) -> str:
        """Name the gene that is nearest to a span's peak, if its chromosome has any."""
        if span.chromosome not in self._genes or math.isnan(span.peak):
            return ""
        gaps = self._gaps(span.chromosome, span.peak, span.peak)
        return self._genes[span.chromosome][int(gaps.argmin())].name

    def columns(self, rows: Sequence[Sequence[Span]]) -> Table:
        """Give the columns ``genes`` and ``nearest_gene``, for rows with one span a locus."""
        genes = [[", ".join(self.names(span)) for span in spans] for spans in rows]
        nearest = [list(map(self.nearest, spans)) for spans in rows]
        return {
            name: texts([" & ".join(got or "-" for got in loci) * any(loci) for loci in column])
            for name, column in {"genes": genes, "nearest_gene": nearest}.items()
        }
