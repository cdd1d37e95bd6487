"""All that is worked out once for a trait, before its chains start."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.threads import one_thread
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Workers
from gmjmcmc.model.pilot.fitting import PilotFitter
from gmjmcmc.model.pilot.main_effects import MainEffects
from gmjmcmc.model.terms.tags import tag_leaves
from gmjmcmc.search.base import Groundwork
from gmjmcmc.search.sampler.pairs import PairScan, best_pairs
from gmjmcmc.search.sampler.polygenic import fit_background
from gmjmcmc.search.summary import BackgroundFit, ChainSummary
from gmjmcmc.settings.fitting import Settings

FEW_LEAVES = 512  # the guided search sees all of so few, and otherwise a shortlist
_LISTED_EFFECTS, _NOMINATED_PAIRS = 3000, 8192
_SHORTLISTED, _GROWN, _SCOUTED_TERMS = 64, 16, 8
_SUGGESTIVE = 5.0  # a gain in log-likelihood, from which a peak leads a region
_PROBES = 64


class SamplerGroundwork(Groundwork):
    """The pilot fit and the scan of pairs, with what they suggest to the chains.

    ``seeds`` are the packed main effects that begin the proposal list, and ``pairs`` the scan's
    best leaves, as [pair, 2]. ``scores`` give a further main effect's gain in log-likelihood,
    which must exceed ``cost`` for it to be probable.
    """

    def __init__(self, data: Dataset, settings: Settings, workers: Workers) -> None:
        # The rounding of the eigenvectors, and so a chain's path, must not depend on the threads.
        with one_thread():
            self.fitter: PilotFitter | None = PilotFitter(data, settings, workers)
            self.pilot, effects = self.fitter.run(), self.fitter.effects
            model, terms = self.pilot.main_fit.model, self.pilot.terms
            columns = effects.columns(terms)
            self.scores = model.scores(model.fit(model.whitened(columns))[1]) * model.precision**0.5
            gains, self.cost = effects.gains(self.scores), effects.cost(len(terms))
            peaks = effects.peaks(gains, _PROBES)
            ratio = self._variance_ratio(effects, peaks)
            gains, self.scores = gains * ratio, self.scores * ratio**0.5
            model = self.pilot.fit.model  # by which trees are judged
            self.coefficients, residuals = model.fit(model.whitened(columns))
            self.residuals = model.scores(residuals)
        self.leaf_tags, self.pairs = tag_leaves(data), np.zeros((0, 2), np.int64)
        self.warnings, self.max_leaves = self.pilot.warnings, settings.max_leaves
        self.signals, self.start = effects.homes[terms], effects.packed(terms)
        self.suggestive = effects.homes[peaks[gains[peaks] > _SUGGESTIVE]]
        self._list_main_effects(effects, gains)
        self.shortlist = np.arange(data.bits.columns)
        self.scouted = np.arange(len(terms))  # the terms that the guided search sees in the trait
        self.has_shortlist = data.bits.columns > FEW_LEAVES
        if self.has_shortlist:
            self.shortlist = effects.leaves[peaks].ravel()
            self.scouted = self.scouted[:_SCOUTED_TERMS]
        self.pair_scan: PairScan | None = None
        if self.max_leaves > 1:
            self._plan_scan(data, effects, gains, settings)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"fitter": None, "pair_scan": None}

    def _variance_ratio(self, effects: MainEffects, probes: IntArray) -> float:
        """Estimate a main effect's plain over its whitened sum of squares, as a median."""
        whitened = self.pilot.main_fit.model.whitened(effects.columns(probes))
        ratios = effects.squares[probes] / np.maximum((whitened**2).sum(axis=1), 1e-3)
        return float(np.median(ratios)) if len(probes) else 1.0

    def _list_main_effects(self, effects: MainEffects, gains: FloatArray) -> None:
        """Weigh the best main effects by the root of their odds beside the pilot's.

        A term stays in a chain for longer the less it is proposed, and the pilot's odds may be
        fifty times too low.
        """
        listed = np.argsort(-gains.astype(np.float32), kind="stable")[:_LISTED_EFFECTS]
        roots = np.exp(np.clip(gains[listed] - self.cost, -20, -3) / 2)
        roots /= max(roots.sum() / (5 + len(self.start) / 4), 1)
        self.seeds = np.vstack([self.start, effects.packed(listed)])
        self.seed_weights = np.append(np.full(len(self.start), 0.1), roots)

    def _plan_scan(
        self, data: Dataset, effects: MainEffects, gains: FloatArray, settings: Settings
    ) -> None:
        """Rank the markers that lead a tag, with both their leaves. A small scan is run at once."""
        # An exposure is a covariate too, so it has no marginal score that would make it an anchor.
        leaves = np.arange(data.bits.columns)
        firsts = np.union1d(
            effects.leaves[self.pilot.terms], leaves[len(leaves) - data.exposure_leaves :]
        )
        scores = np.zeros(data.markers.max() + 1, np.float32)
        np.maximum.at(scores, data.markers[effects.homes], gains.astype(np.float32))
        scores[data.markers[firsts]] = np.inf
        leading = np.append(np.flatnonzero(self.leaf_tags[:, 0] == leaves), firsts)
        leaves = leaves[np.isin(data.markers, data.markers[leading])]
        ranking = leaves[np.argsort(-scores[data.markers[leaves]], kind="stable")]
        scan = PairScan.of(data, self.residuals, ranking, 2 * len(firsts) + _PROBES, settings)
        self.pair_scan = scan
        self.pilot.parts.pairs_scanned = data.left_out.pairs_scanned or scan.share
        if self.has_shortlist:
            self.scan = scan
        else:
            self._nominate([scan.run(data, task, 0) for task in scan.tasks])

    def _nominate(self, scanned: Sequence[FloatArray]) -> None:
        self.pairs = best_pairs(np.vstack(scanned), _NOMINATED_PAIRS)[:, 1:].astype(np.int64)

    def _grow(self, data: Dataset, pairs: IntArray) -> IntArray:
        """Find the leaves that best split the cells of some pairs, and then the new cells."""
        assert isinstance(self.scan, PairScan)
        cells, leaves = data.bits.words(pairs[:, 0]), pairs[:, 1]
        cells, leaves, found = np.vstack([cells, ~cells]), np.tile(leaves, 2), []
        for _ in range(self.max_leaves - 2):
            words = data.bits.words(leaves)
            cells = np.vstack([cells & words, cells & ~words])
            values, partners = self.scan.best_splits(data.bits, cells).T
            best = np.argsort(-values, kind="stable")[:_GROWN]
            cells, leaves = cells[best], partners[best].astype(np.int64)
            found.append(leaves)
        return np.array(found, np.int64).ravel()

    def _shortlist_pairs(self, data: Dataset, pairs: IntArray) -> None:
        grown = self._grow(data, pairs[:_GROWN])
        self.shortlist = np.concatenate([self.shortlist, pairs[:_SHORTLISTED].ravel(), grown])
        # The terms to show the guided search are those that could be parts of the best rules.
        leading = np.concatenate([pairs[:2].ravel(), grown[::_GROWN], pairs[2:_GROWN].ravel()])
        places = np.argsort(data.map_order)
        distances = np.abs(places[self.signals, None] - places[leading]) + np.arange(len(leading))
        self.scouted = distances.min(axis=1, initial=len(places)).argsort(kind="stable")[
            :_SCOUTED_TERMS
        ]

    def finish(self, data: Dataset, scanned: Sequence[FloatArray]) -> None:
        assert self.fitter
        if scanned:
            self._nominate(scanned)
            self._shortlist_pairs(data, self.pairs)
        effects, terms = self.fitter.effects, self.pilot.terms[self.scouted]
        leaves = np.append(self.shortlist, effects.leaves[terms])
        self.shortlist = data.additive.with_partners(leaves)
        parts = self.coefficients[self.scouted, None] * effects.columns(terms)
        self.scouted_trait = self.residuals + parts.sum(axis=0)

    def background_fit(self, chain: ChainSummary) -> BackgroundFit | None:
        assert self.fitter
        if self.pilot.parts.background == "none":
            return None
        with one_thread():
            return fit_background(self.fitter, self.pilot, chain)
