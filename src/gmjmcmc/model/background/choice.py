"""Which background a data set and the settings call for."""

import functools
import hashlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.families import family_named
from gmjmcmc.families.base import LikelihoodFamily
from gmjmcmc.model.background.components import Component, Given, Groups
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.model.background.spectrum import (
    EXACT_ROWS,
    Mix,
    Spectrum,
    WeightedCovariance,
    spectrum_of,
)
from gmjmcmc.model.background.structure import inflation_by_structure, is_one_locus

Value = TypeVar("Value")
_TOLERANCE = 0.15  # on the mice, a marker's z-score is then within about 0.1 of the exact one
_CHEAP_ROWS = 1000  # a population with fewer gets a tighter tolerance
_MILD_IN_A_CROSS = 1.8  # an inflation; a second copy of every line gives 2
_MOST_VECTORS, _MOST_FOR_GROUPS = 512, 2048


class BackgroundChoice:
    """``basis`` spans the fixed columns of the rows under these weights."""

    def __init__(self, data: Dataset, kinship: str, weights: FloatArray, basis: FloatArray) -> None:
        self.data, self.roots, self.basis = data, np.sqrt(weights), basis
        self.is_automatic = kinship == "auto" and not data.groups
        self.inflation = 1.0
        if kinship == "auto":
            plain = np.linalg.qr((basis / self.roots).T)[0].T
            self.inflation = self._kept("inflation", lambda: inflation_by_structure(data, plain))
        has_map = bool(np.isfinite(data.centimorgans).any())
        is_population = has_map and not data.is_mapped_cross and not is_one_locus(data)
        # In a population, relatives give false regions. In a cross they only share the true ones.
        is_inflated = self.inflation > (_MILD_IN_A_CROSS if data.is_mapped_cross else 1)
        self.has_relatives = is_population or is_inflated or kinship not in ("auto", "none")
        is_needless = data.bits.rows > EXACT_ROWS and self.inflation == 1
        self.uses_markers = kinship == "markers" or (kinship == "auto" and not is_needless)
        self.why_none = "the markers show no relatives or structure" * (kinship == "auto")

    def _kept(self, key: str, make: Callable[[], Value], *details: object) -> Value:
        """The last value of each kind is kept for the next trait with the same rows."""
        stamp = hashlib.sha256(self.basis.tobytes()).digest(), *details
        if self.data.memo.get(key, [None])[0] != stamp:
            self.data.memo[key] = stamp, make()
        return self.data.memo[key][1]  # type: ignore[no-any-return]

    @functools.cached_property
    def components(self) -> list[Component]:
        """Any kinship comes last."""
        components: list[Component] = [Groups(grouping) for grouping in self.data.groups]
        if self.data.kinship:
            components.append(Given(self.data.kinship))
        elif self.uses_markers:
            components.append(self._kept("markers", lambda: MarkerKinship(self.data)))
        return components

    @property
    def judges(self) -> str:
        """What a background would be used for."""
        return "all" if self.has_relatives or self.data.groups else "interactions"

    def mix_for_main_effects(self) -> Mix:
        """Provisional. In a cross it leaves out the markers, which would swallow the QTL."""
        used = self.components[: None if self.has_relatives else len(self.data.groups)]
        return [(component, 1 / len(used)) for component in used]

    def _tolerance(self) -> float:
        if self.judges != "all":
            return _TOLERANCE
        is_approximate = isinstance(family_named(self.data.family), LikelihoodFamily)
        if self.data.groups or is_approximate:
            return _TOLERANCE * min(self.data.bits.rows / _CHEAP_ROWS, 1) ** 2
        return 0.0  # a Gaussian trait's share is often high, and then small eigenvalues matter too

    def spectrum(self, mix: Mix) -> Spectrum:
        """Of some of the components."""
        data, covariance = self.data, WeightedCovariance(mix, self.roots, self.basis)
        if not mix:
            return Spectrum.none(data.bits.rows)
        tolerance, most = self._tolerance(), _MOST_FOR_GROUPS if data.groups else _MOST_VECTORS
        details = tolerance, [(component.name, weight) for component, weight in mix]
        return self._kept("spectrum", lambda: spectrum_of(covariance, tolerance, most), *details)
