"""The two backgrounds of a fit: the whole one for trees, and its structure for main effects."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Workers
from gmjmcmc.model.background.components import Component, Given, Groups
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.model.background.spectrum import Mix, Spectrum, WeightedCovariance, spectrum_of
from gmjmcmc.model.background.structure import DistantMarkers, Structure

Value = TypeVar("Value")
_TOLERANCE = (
    0.15  # of the eigenvalues; a marker's z-score is then within about 0.1 of the exact one
)
_MOST_VECTORS, _MOST_FOR_GROUPS = 512, 2048  # a move costs in proportion to them
# Many unrelated rows show the main effects one by one, so that trees need no other guard, and the
# guard costs most there. Between these numbers of rows the eigenvectors fall evenly to none.
_TAPER = 2000, 5000


def forget_leaves(memo: dict[Any, Any]) -> None:
    """Drop what names leaves from a memo. The rest suits any set with the same spaced markers."""
    for key in "markers", "distant":
        memo.pop(key, None)


class BackgroundChoice:
    """The components of a fit's background, and its spectra for trees and for main effects.

    ``basis`` is [column, row], and spans the fixed columns under the rows' ``weights``.
    """

    def __init__(
        self, data: Dataset, kinship: str, weights: FloatArray, basis: FloatArray, workers: Workers
    ) -> None:
        self.data, self.roots, self.basis, self.workers = data, np.sqrt(weights), basis, workers
        self.is_automatic, self.inflation, need = kinship == "auto", 1.0, 1.0
        self.agreement, self.is_off = 0.0, kinship == "none"
        if kinship in ("auto", "markers"):
            if self.distant.inflation > 1:
                self.agreement = self._kept("agreed", lambda: self.distant.agreement(self._markers))
            self.inflation += self.agreement * (self.distant.inflation - 1)
        if self.is_automatic:  # an inflation brings back what the taper has taken
            need = min(float(np.interp(data.bits.rows, _TAPER, (1, 0))) + self.inflation - 1, 1)
        self.most_vectors = round(_MOST_VECTORS * need)
        self.components: list[Component] = [Groups(grouping) for grouping in data.groups]
        if data.kinship:
            self.components.append(Given(data.kinship))
        elif kinship != "none" and (self.most_vectors or data.groups):
            self.components.append(self._markers)

    @property
    def distant(self) -> DistantMarkers:
        """Give the two sets of unlinked markers whose correlation shows relatives."""
        return self._kept("distant", lambda: DistantMarkers(self.data, self.roots, self.basis))

    @property
    def _markers(self) -> MarkerKinship:
        return self._kept("markers", lambda: MarkerKinship(self.data, self.workers))

    def _kept(self, key: str, make: Callable[[], Value], *details: object) -> Value:
        """Keep the last value of each kind, for the next trait with the same rows."""
        stamp = hashlib.sha256(self.basis.tobytes()).digest(), *details
        if self.data.memo.get(key, [None])[0] != stamp:
            self.data.memo[key] = stamp, make()
        return self.data.memo[key][1]  # type: ignore[no-any-return]

    def _spectrum(self, mix: Mix) -> Spectrum:
        """Decompose a mixture. Strong structure and slight components need more accuracy."""
        if not mix:
            return Spectrum.none(self.data.bits.rows)
        covariance = WeightedCovariance(mix, self.roots, self.basis)
        tolerance = _TOLERANCE * min(weight for _, weight in mix) / self.inflation
        has_groups = any(isinstance(component, Groups) for component, _ in mix)
        most = _MOST_FOR_GROUPS if has_groups else self.most_vectors
        key = " ".join(["spectrum of", *(component.name for component, _ in mix)])
        details = tolerance, most, [weight for _, weight in mix]
        return self._kept(key, lambda: spectrum_of(covariance, tolerance, most), *details)

    def whole(self, weights: Sequence[float]) -> Spectrum:
        """Decompose the background of the trees, given the components' weights."""
        return self._spectrum(list(zip(self.components, weights, strict=True)))

    @property
    def _kinship(self) -> Spectrum:
        return self._spectrum([(self.components[-1], 1.0)])

    @property
    def spares_main_effects(self) -> bool:
        """Say whether main effects are judged against less than the markers' whole kinship."""
        if not self.is_automatic or len(self.components) == len(self.data.groups):
            return False
        return not len(self.structure.values) or self.structure is not self._kinship

    @functools.cached_property
    def structure(self) -> Spectrum:
        """Find the structure in the markers' kinship, which is empty among unrelated rows."""
        if self.inflation == 1 or not self.most_vectors:
            return Spectrum.none(self.data.bits.rows)
        return self._kept(
            "structure",
            lambda: self.distant.structure_of(self._kinship, self.agreement),
            self.most_vectors,
        )

    def inflation_left(self, scores: FloatArray) -> float:
        """Estimate by what factor relatives still inflate a pair's chi-square, beside a fit."""
        return 1.0 if self.is_off else self.distant.inflation_left(scores)

    def for_main_effects(self, weights: Sequence[float]) -> Spectrum:
        """Decompose the background of the main effects, given the components' weights."""
        if not self.spares_main_effects:
            return self.whole(weights)
        if not self.data.groups:
            return self.structure
        structure = Structure(self.structure, self.roots)
        mix = list(zip([*self.components[:-1], structure], weights, strict=True))
        return self._spectrum(mix if structure.rank else mix[:-1])
