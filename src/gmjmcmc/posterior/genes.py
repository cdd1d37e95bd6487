"""The genes in each credible set, from the user's annotation."""

import math
from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import listed
from gmjmcmc.errors import InputError
from gmjmcmc.formats.annotation import Annotation, Gene
from gmjmcmc.posterior.places import Span, chromosome_keys
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.tables import Table, texts


class Genes:
    """An annotation, matched to the chromosomes of one result."""

    def __init__(self, annotation: Annotation, record: FitRecord) -> None:
        path, found, leaves, notes = annotation.path, annotation.genes, record.leaves, Notes()
        if (unit := record.description.position_unit) != "bp":
            raise InputError(
                f"{path}: genes are placed in base pairs, but {record.description.source} was "
                f"fitted {f'with a map in {unit}' if unit else 'without a map'}. Fit it with "
                "--map and a table of the markers' positions in base pairs."
            )
        theirs: dict[str, list[Gene]] = {}
        for name, key in chromosome_keys(found).items():
            theirs.setdefault(key, []).extend(found[name])
        ours = chromosome_keys(dict.fromkeys(filter(None, leaves.chromosome)))
        if "X" in theirs and "X" not in ours.values():
            theirs.setdefault("23", theirs["X"])  # PLINK's number for the human X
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
        self.name, self.warnings = path.name, annotation.warnings + notes.sentences(warnings=True)

    def _gaps(self, chromosome: str, start: float, end: float) -> FloatArray:
        """Give each gene's distance from a stretch of its chromosome, or 0 if they overlap."""
        starts, ends = self._ends.get(chromosome, np.zeros((2, 0)))
        return np.asarray(np.maximum(np.maximum(starts - end, start - ends), 0))

    def within(self, span: Span) -> list[Gene]:
        """List the genes that overlap a span, the nearest to its peak first."""
        inside = np.flatnonzero(self._gaps(span.chromosome, span.start, span.end) == 0)
        order = self._gaps(span.chromosome, span.peak, span.peak)[inside].argsort(kind="stable")
        return [self._genes[span.chromosome][place] for place in inside[order]]

    def names(self, span: Span) -> list[str]:
        """Name the genes that overlap a span, each once, with the nearest to its peak first."""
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
