"""Probabilities as shares of a chain's draws, with their Monte Carlo errors.

With m for an item's means in B batches of consecutive draws, its probability is mean(m), and its
error is sd(m) / sqrt(B).
"""

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.logic.tree import packed_columns
from gmjmcmc.model.columns import ESTIMATE, SEPARATED, VARIANCE
from gmjmcmc.search import summary
from gmjmcmc.search.sampler.history import History
from gmjmcmc.search.sampler.labels import Labeller, Labels
from gmjmcmc.search.sampler.rules import RegionTrees
from gmjmcmc.search.summary import SampledLayer

BATCHES = 16
_TAIL = 0.025  # the share of an effect's draws in one chain that count as its tail


def _second_moments(
    items: IntArray, estimates: FloatArray, variances: FloatArray, weights: FloatArray
) -> FloatArray:
    """Give each entry's part in its item's second moment, from which the 95% interval follows.

    An interval does not depend on how far its tail reaches, but a variance does: in a rare model
    whose terms are collinear, an effect can be anything. So no entry counts as further from the
    item's mean than twice the distance at which the tail begins.
    """
    means = np.bincount(items, weights * estimates) / np.bincount(items, weights).clip(1e-300)
    squares, counts = variances + (estimates - means[items]) ** 2, np.bincount(items)
    tails = counts.cumsum() - 1 - (_TAIL * counts).astype(int)
    limits = 4 * squares[np.lexsort((squares, items))[tails[items]]]
    return np.asarray(means[items] ** 2 + np.minimum(squares, limits))


class Visits:
    """The draws after the burn-in, which is the first quarter, in whole batches."""

    def __init__(self, history: History, labeller: Labeller) -> None:
        self.count = max(3 * history.count // 4 // BATCHES, 1) * BATCHES
        self.draws = slice(history.count - self.count, history.count)
        self.starts = history.starts[self.draws.start : history.count + 1]
        self.entries = slice(self.starts[0], self.starts[-1])
        self.keys = history.keys[self.entries]
        # For each entry of a term in a draw: the draw, and the number of the term.
        self.owners = np.repeat(np.arange(self.count), np.diff(self.starts))
        _, first, self.numbers = np.unique(self.keys, return_index=True, return_inverse=True)
        self.terms = history.terms[self.entries][first]
        self.effects, self.regions = history.effects[self.entries], labeller.regions
        self.labels, leads, chances = labeller.label(self.terms)
        self._label_rules(labeller, leads, chances)

    def _label_rules(self, labeller: Labeller, leads: IntArray, chances: FloatArray) -> None:
        """Label the entries, and not the terms, as a rule's spelling depends on its draw."""
        trees = RegionTrees.of(labeller.data, labeller.contrasts, self.regions, self.terms, leads)
        drawn = trees.drawn(self.numbers, self.effects[:, ESTIMATE])
        drawn.respell(self.owners)
        entries = np.flatnonzero((drawn.trees[:, 1] != 0) & (chances[self.numbers] > 0))
        self.labels["rules"] = Labels.of(
            entries, drawn.trees[entries], chances[self.numbers[entries]]
        )
        self._rule_estimates = drawn.effects

    def effect_sums(self, name: str) -> FloatArray:
        """Give the sums of search/summary.py for the items of the trees, products or rules."""
        labels, effects = self.labels[name], self.effects.copy()
        if name == "rules":
            effects[:, ESTIMATE] = self._rule_estimates
            entries, items, weights = labels.owners, labels.numbers, labels.chances
        else:
            items = self.items_of_entries(name)
            entries, items, weights = np.flatnonzero(items >= 0), items[items >= 0], np.ones(1)
        estimates, variances, separated = effects[entries][:, [ESTIMATE, VARIANCE, SEPARATED]].T
        sums, is_finite = np.zeros((len(labels.items), 4)), separated == 0
        moments = _second_moments(items, estimates, variances, is_finite * weights)
        columns = {
            summary.WEIGHT: np.ones(len(items)),
            summary.SEPARATED_WEIGHT: separated,
            summary.FIRST_MOMENT: is_finite * estimates,
            summary.SECOND_MOMENT: is_finite * moments,
        }
        for column, values in columns.items():
            sums[:, column] = np.bincount(items, values * weights, len(sums)) / self.count
        return sums

    def items_of_entries(self, name: str) -> IntArray:
        """Give each entry's item, or -1, in a layer where a term carries at most one."""
        items = np.full(len(self.terms), -1)
        items[self.labels[name].owners] = self.labels[name].numbers
        return items[self.numbers]

    def _carried(self, name: str) -> tuple[IntArray, IntArray, FloatArray]:
        """List each draw with each item that its terms carry, once and with its largest weight.

        That is the label's chance, or for the shares the chi-square of the term's effect.
        """
        labels = self.labels[name]
        holders = np.arange(len(self.numbers)) if name == "rules" else self.numbers
        bounds = np.searchsorted(labels.owners, np.arange(len(self.numbers) + 1))
        counts = np.diff(bounds)[holders]
        places = np.repeat(bounds[holders] - counts.cumsum() + counts, counts)
        places += np.arange(len(places))
        keys = labels.numbers[places] * self.count + np.repeat(self.owners, counts)
        weights = labels.chances[places]
        if name == "shares":
            chi_squares = self.effects[:, ESTIMATE] ** 2 / self.effects[:, VARIANCE]
            weights = np.repeat(chi_squares + 1e-9, counts)
        order = np.argsort(keys)
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        items, draws = np.divmod(keys[order[firsts]], self.count)
        return items, draws, np.maximum.reduceat(weights[order], firsts)

    def layer(self, name: str) -> SampledLayer:
        """Estimate a layer's probabilities, with errors from the means of batches."""
        labels, size = self.labels[name], self.count // BATCHES
        items, draws, weights = self._carried(name)
        if name == "shares":
            # The leaves of one draw that are in the same region divide it among them.
            regions = self.regions[packed_columns(labels.items[items, 0])]
            groups = np.unique(regions * self.count + draws, return_inverse=True)[1]
            weights = weights / np.bincount(groups, weights)[groups]
        sums = np.bincount(items * BATCHES + draws // size, weights, len(labels.items) * BATCHES)
        means = sums.reshape(-1, BATCHES) / size
        errors = means.std(axis=1, ddof=1) / BATCHES**0.5
        return SampledLayer(
            labels.items, means.mean(axis=1), errors, means[:, : BATCHES // 2].mean(axis=1)
        )

    def largest_errors(self) -> tuple[float, float]:
        """Give the largest Monte Carlo error in the judged layers: of all, and of interactions."""
        layers = list(map(self.layer, summary.JUDGED_LAYERS))
        errors = np.concatenate([layer.error for layer in layers])
        joins = np.concatenate([layer.items[:, 1] != 0 for layer in layers])
        return float(errors.max(initial=0.0)), float(errors[joins].max(initial=0.0))
