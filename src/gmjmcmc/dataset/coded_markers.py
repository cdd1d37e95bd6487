"""A file's leaves over all its rows, and the part of them that one trait's rows need."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.bits import BitMatrix, pack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
from gmjmcmc.dataset.additive import AlleleCounts
from gmjmcmc.dataset.coding import code_leaves, distinct_leaves, take_rows
from gmjmcmc.dataset.dataset import LeafTable
from gmjmcmc.dataset.uncertain import uncertain_leaves
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import Markers, distinct_names
from gmjmcmc.genotypes.complete import Completion

Exposures = tuple[LeafTable, list[NDArray[np.bool_]]]


def _numbered(names: Sequence[object]) -> NDArray[np.int64]:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)


class CodedMarkers:
    """A file's markers coded as leaves. The latest choice of rows is cached for the next trait."""

    def __init__(self, name: str, markers: Markers, completion: Completion, notes: Notes) -> None:
        self.name, self.position_unit, self.completion = name, markers.position_unit, completion
        self.leaves, self.words, self.origins = code_leaves(
            markers, completion.sole_genotypes, notes
        )
        self.alleles = AlleleCounts(markers, self.origins)
        self._last: dict[bytes, tuple[dict[str, Any], Notes]] = {}

    def _build(
        self, kept: NDArray[np.bool_], exposures: Exposures, notes: Notes, is_last: bool
    ) -> dict[str, Any]:
        rows, words = int(kept.sum()), take_rows(self.words, kept, is_last)
        leaves, distinct, twins = distinct_leaves(self.leaves, words, rows, notes)
        if not leaves.name:
            raise InputError(f"{self.name}: no marker varies in the rows used. Check the filters.")
        others, values = exposures
        notes.tell("Leaves of exposures", others.name)
        # Each exposure counts as a chromosome of its own.
        chromosomes = _numbered([*leaves.chromosome, *zip(others.marker, strict=True)])
        leaves = LeafTable(*(ours + getattr(others, key) for key, ours in vars(leaves).items()))
        leaves.name = distinct_names(leaves.name, notes, "leaf") if values else leaves.name
        notes.tell(f"Used {counted(rows, 'row')} and {counted(len(leaves.name), 'leaf', 'leaves')}")
        map_order = np.lexsort((np.array(leaves.position), chromosomes))
        additive, own_leaves = self.alleles.terms(words, distinct, twins, map_order)
        bits = BitMatrix.from_words(
            words, rows, distinct, uses_up=is_last or words is not self.words, spare=len(values)
        )
        for leaf, column in enumerate(values, len(distinct)):
            bits.blocks[leaf >> 3, :, leaf & 7] = pack_rows(column)
        scale = (self.completion.cm_per_mb or 1) / 1e6 if self.position_unit == "bp" else 1
        return {
            "bits": bits,
            "leaves": leaves,
            "map_order": map_order,
            "markers": _numbered(leaves.marker),
            "chromosomes": chromosomes,
            "centimorgans": np.array(leaves.position) * scale,
            "additive": additive,
            "dosages": self.alleles.dosages(own_leaves, kept, is_last),
            "uncertain": uncertain_leaves(self.completion.draws, self.origins[distinct], kept),
            "exposure_leaves": len(values),
            "memo": {},
        }

    def for_rows(
        self, kept: NDArray[np.bool_], exposures: Exposures, notes: Notes, is_last: bool
    ) -> dict[str, Any]:
        """Give the fields of a Dataset that follow from these rows' genotypes and exposures."""
        found = self._last.get(kept.tobytes())
        if found is None:
            self._last, own = {}, Notes()
            found = self._build(kept, exposures, own, is_last), own
            self._last = {kept.tobytes(): found}
        notes.entries += [note for note in found[1].entries if note not in notes.entries]
        return found[0]
