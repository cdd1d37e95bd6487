"""The markers of a result's findings in a new sample, and the stand-ins of those that it lacks."""

import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset, LeafTable
from gmjmcmc.dataset.recoding import NewRows
from gmjmcmc.errors import InputError
from gmjmcmc.model.terms.contrasts import EXPOSURE, HETEROZYGOTE, Contrasts, Rows
from gmjmcmc.posterior.marker_names import by_name, by_place, places_of
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import additive_term_of, contrast_of
from gmjmcmc.search.regions import MIN_CORRELATION
from gmjmcmc.settings.reading import Reading


class Match(NamedTuple):
    """A contrast in the new sample's used rows, with the main effects of its marker."""

    marker: str
    values: FloatArray
    main_effects: list[FloatArray]
    is_phased: bool  # whether it is known which of its alleles goes with which of the fit


class SharedMarkers:
    """The stored leaves whose markers a new file has, under their names or at their places."""

    def __init__(
        self, record: FitRecord, data: Any, reading: Reading, theirs: LeafTable, unit: str
    ) -> None:
        self.record, ours, stored = record, record.leaves, record.training.leaves.tolist()
        self.has_same_unit = bool(unit) and unit == record.description.position_unit
        wanted = [ours.marker[leaf] for leaf in stored]
        self.names = by_name(wanted, [*theirs.marker, *record.description.exposures])
        if self.has_same_unit and unit == "bp":
            others = [leaf for leaf in stored if ours.marker[leaf] not in self.names]
            self.names |= by_place(ours, others, theirs)
        self.leaves = [leaf for leaf in stored if ours.marker[leaf] in self.names]
        renamed = [self.names.get(name, name) for name in ours.marker]
        table = dataclasses.replace(ours, marker=renamed)
        genetic = [got for got in self.leaves if renamed[got] not in record.description.exposures]
        self.arguments = data, reading, record.description, table, (), genetic

    @functools.cached_property
    def rows(self) -> NewRows:
        """Read the file's rows, coded as those of the fit were."""
        return NewRows(*self.arguments)

    def leaf(self, leaf: int) -> NDArray[np.bool_] | None:
        """Give a leaf's value in each new row, or None if its marker has other alleles there."""
        rows = self.rows
        try:
            return rows.leaf(leaf)
        except InputError:
            return None

    def flipped(self) -> list[str]:
        """Name the markers read so far whose alleles may have been swapped."""
        return self.rows.flipped() if self.leaves else []

    def contrasts_at(self, leaf: int) -> dict[int, FloatArray]:
        """Give the contrasts of a leaf and of its marker in all rows, by their numbers."""
        record, values = self.record, self.leaf(leaf)
        if values is None:
            return {}
        found = {record.contrasts.first_leaf + leaf: values.astype(float)}
        if (term := additive_term_of(record, leaf)) is not None:
            name, mean = self.names[record.leaves.marker[leaf]], record.mean_copies(term)
            copies = self.rows.copies(name, record.additive.genotypes[term], mean)
            found[term] = copies / 2
            found[record.contrasts.markers + term] = 1.0 * (copies.round() == 1)
        return found


class StandIns:
    """A matcher of the fit's contrasts to the new rows. ``used`` marks the rows in ``data``.

    The choice never looks at the new trait, so a test of what it chooses stays valid.
    """

    def __init__(self, shared: SharedMarkers, data: Dataset, used: NDArray[np.bool_]) -> None:
        self.shared, self.record, self.data, self.used = shared, shared.record, data, used
        self.fitted_places, self.places = places_of(self.record.leaves), places_of(data.leaves)
        self.match = functools.cache(self._match)

    def _proxy(self, number: int) -> Match | None:
        """Take the marker itself, or the shared one that was most like it in the fitted rows."""
        record, own = self.record, self.record.contrast_values(number)
        home, kind = int(record.contrasts.homes[number]), int(record.contrasts.kinds[number])
        ranked = []
        for leaf in self.shared.leaves:
            is_near = record.regions[leaf] == record.regions[home]
            if is_near and (other := contrast_of(record, leaf, kind)) is not None:
                with np.errstate(invalid="ignore"):
                    likeness = float(np.corrcoef(own, record.contrast_values(other))[0, 1])
                if (likeness if kind == HETEROZYGOTE else abs(likeness)) >= MIN_CORRELATION:
                    ranked.append((other != number, -abs(likeness), leaf, other, likeness < 0))
        for *_, leaf, other, is_flipped in sorted(ranked):
            found = {key: got[self.used] for key, got in self.shared.contrasts_at(leaf).items()}
            if other in found and np.ptp(found[other]):
                values = 1 - found[other] if is_flipped else found[other]
                name = self.shared.names[record.leaves.marker[leaf]]
                # A guessed call leaves its effect in the trait, which a product could take up.
                guessed = self.shared.rows.guessed.get(leaf, np.zeros(len(self.used)))[self.used]
                return Match(name, values, [*found.values(), guessed.astype(float)], True)
        return None

    def _nearest_leaf(self, home: int) -> int | None:
        """Find the marker or an alias by name, or else the nearest one within the region."""
        ours, theirs = self.record.leaves, self.data.leaves
        names = {ours.marker[home], *filter(None, ours.alias_markers[home].split("\t"))}
        for leaf, name in enumerate(theirs.marker):
            if not names.isdisjoint([name, *theirs.alias_markers[leaf].split("\t")]):
                return leaf
        (chromosome, position), regions = self.fitted_places[home], self.record.regions
        if not self.shared.has_same_unit or math.isnan(position):
            return None
        reach = np.nanmax(np.abs(np.array(ours.position)[regions == regions[home]] - position))
        gaps = [
            (abs(at - position), leaf)
            for leaf, (name, at) in enumerate(self.places)
            if name == chromosome and abs(at - position) <= reach
        ]
        return min(gaps)[1] if gaps else None

    def _neighbour(self, number: int) -> Match | None:
        """Take a marker that the fit cannot phase, in the coding whose frequency is most alike."""
        data, kind = self.data, self.record.contrasts.kinds[number]
        if (leaf := self._nearest_leaf(int(self.record.contrasts.homes[number]))) is None:
            return None
        contrasts, rows = Contrasts.of(data, True, []), Rows.of(data, np.zeros((0, data.bits.rows)))
        own = np.flatnonzero((contrasts.leaves == leaf).any(axis=1))
        columns = [contrasts.values(got, rows, rows) for got in own.tolist()]
        fitting = [got for at, got in zip(own, columns, strict=True) if contrasts.kinds[at] == kind]
        choices: Iterable[FloatArray] = (
            got for column in fitting or columns for got in (column, 1 - column)
        )
        mean = self.record.contrast_values(number).mean()
        values = min(choices, key=lambda got: abs(got.mean() - mean))
        return Match(data.leaves.marker[leaf], values, columns, False)

    def _exposure(self, number: int) -> Match:
        """Take an exposure as a number, in the fit's units. Its own effect is a covariate."""
        record, fitted = self.record, self.record.training.rows
        rows = dataclasses.replace(fitted, covariates=self.shared.rows.covariates()[self.used])
        name = record.leaves.marker[record.contrasts.homes[number]]
        return Match(name, record.contrasts.values(number, rows, fitted), [], True)

    def _match(self, number: int) -> Match | None:
        if self.record.contrasts.kinds[number] == EXPOSURE:
            return self._exposure(number)
        return self._proxy(number) or self._neighbour(number)
