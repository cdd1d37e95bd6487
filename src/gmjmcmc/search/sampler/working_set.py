"""Which markers of a large file the chains can reach.

Each pass over the file ranks the markers in several ways, and the working set takes those that are
near the top of any ranking. A pilot fit of the best then shows what the next pass must explain.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.threads import one_thread
from gmjmcmc.dataset.dataset import Dataset, LeftOut
from gmjmcmc.dataset.jobs import Workers
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.model.pilot.fitting import PilotFitter
from gmjmcmc.search.sampler.genome_scan import GAIN, LEAVES, PAIR
from gmjmcmc.settings.fitting import Settings

_PEAK = 5.0  # a z-score
_NEIGHBOURS = 1 / 100  # of the genome


def uses_marker_kinship(data: Dataset, settings: Settings) -> bool:
    """Say whether a fit's background would have a kinship from the markers."""
    with one_thread():
        components = PilotFitter(data, settings).choice.components
    return any(isinstance(component, MarkerKinship) for component in components)


def marginal_scores(data: Dataset, settings: Settings, workers: Workers) -> FloatArray:
    """Give the scores of the trait beside its covariates and its background, without any term."""
    with one_thread():
        fitter = PilotFitter(data, settings, workers)
        fitter.most = 0
        model = fitter.run().main_fit.model
        return model.scores(model.whitened(model.trait)) * math.sqrt(model.precision)


class Ranking:
    """Each marker's best rank so far, and what the last pass has found."""

    def __init__(self, markers: int) -> None:
        self.ranks = np.full(markers, markers)
        self.gains, self.leaves = np.zeros(markers, np.float32), np.ones(markers, np.int64)

    def _rank_by(self, scores: NDArray[np.float32]) -> None:
        order = np.argsort(np.where(self.leaves > 0, -scores, np.inf), kind="stable")
        self.ranks[order] = np.minimum(self.ranks[order], np.arange(len(order)))

    def add(self, found: NDArray[np.float32]) -> None:
        """Take in a pass, as [marker, finding].

        Where linkage reaches far, the slopes of one peak would fill the set. So a second
        ranking lowers each z-score by as much as the highest one nearby exceeds ``_PEAK``.
        """
        from scipy.ndimage import maximum_filter1d

        self.gains, self.leaves = found[:, GAIN], found[:, LEAVES].astype(np.int64)
        for z in np.sqrt(2 * self.gains), np.sqrt(found[:, PAIR]):
            if z.any():
                self._rank_by(z)
                peaks = maximum_filter1d(z, int(_NEIGHBOURS * len(z)) + 1)
                self._rank_by(z - np.maximum(peaks - _PEAK, 0))

    def put_first(self, places: IntArray) -> None:
        """Rank these markers above all others."""
        self.ranks[places] = self.ranks.min() - 1

    def best(self, count: int, others: IntArray) -> IntArray:
        """List the places of the best markers and of some others, ascending."""
        return np.union1d(np.argsort(self.ranks, kind="stable")[:count], others)

    def left_out(self, chosen: IntArray, cost: float, pairs_scanned: float) -> LeftOut:
        """Describe the markers that are not chosen, given the gain that an effect needs.

        A marker with the same gain as the one before it is a duplicate, and does not count.
        """
        leaves = self.leaves.copy()
        leaves[chosen] = 0
        best = np.exp(min(float(self.gains[leaves > 0].max(initial=-np.inf)) - cost, 50))
        leaves[1:] *= ~np.isclose(self.gains[1:], self.gains[:-1], 1e-6, 0) | (self.gains[1:] == 0)
        counts = int((leaves > 0).sum()), int(leaves.sum()), int((leaves > 1).sum())
        return LeftOut(*counts, float(f"{best:.2g}"), pairs_scanned)
