"""Power and false detections, scored in the ways that docs/study.md defines."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Node, Tree, canonical, columns_of, join, terms
from gmjmcmc.simulate.sample import marker_names

Replicate = Mapping[str, Any]  # a record of study/batch.py
THRESHOLD = 0.5


@dataclass
class Verdict:
    """One fit's score: whether each true item was found, and the number of false detections."""

    hits: list[bool]
    false: int


def parsed(fit: Replicate, expressions: Sequence[str]) -> list[Tree]:
    """Parse expressions over a fit's markers into trees, in the polarity in which they stand."""
    names = marker_names(fit["markers"])
    return [parse_tree(text, names) for text in expressions]


def detected(fit: Replicate, layer: str) -> set[Tree]:
    """Give the items of a fit's layer whose probability is above 0.5, as canonical trees."""
    found = [text for text, probability in fit[layer].items() if probability > THRESHOLD]
    return set(map(canonical, parsed(fit, found)))


def _compare(true: Sequence[Tree], found: set[Tree]) -> Verdict:
    return Verdict([tree in found for tree in true], len(found - set(true)))


def strict(fit: Replicate) -> Verdict:
    """Score a fit so that a true tree counts as found only if exactly that tree is detected."""
    return _compare([canonical(tree) for tree in parsed(fit, fit["truth"])], detected(fit, "trees"))


def by_terms(fit: Replicate) -> Verdict:
    """Score a fit's detected terms against the terms of the true trees."""
    true = [
        term for tree in parsed(fit, fit["truth"]) for term in sorted(terms(tree), key=columns_of)
    ]
    return _compare(list(dict.fromkeys(true)), detected(fit, "terms"))


def as_published(fit: Replicate, unions_count: bool) -> Verdict:
    """Score a fit's trees as the paper does: A | B also counts when found as A, B and A & B.

    With ``unions_count``, the OR of two true trees counts for both.
    """
    truth, found = parsed(fit, fit["truth"]), detected(fit, "trees")
    credited = set(found)
    for tree in truth:
        if isinstance(tree, Node) and not tree.is_and and len(tree.children) == 2:
            parts = set(map(canonical, [*tree.children, join(True, tree.children)]))
            if parts <= found:
                credited = credited - parts | {canonical(tree)}
    for pair in itertools.combinations(truth, 2) if unions_count else ():
        if (union := canonical(join(False, pair))) in found:
            credited = credited - {union} | set(map(canonical, pair))
    return _compare([canonical(tree) for tree in truth], credited)


def by_leaf_sets(fit: Replicate) -> Verdict:
    """Score a fit by sets of leaves, as MCLR reports them. A subset of a true set is not false."""
    true = [frozenset(columns_of(tree)) for tree in parsed(fit, fit["truth"])]
    found = {frozenset(columns_of(tree)) for tree in detected(fit, "trees")}
    false = [leaves for leaves in found if not any(leaves <= whole for whole in true)]
    return Verdict([leaves in found for leaves in true], len(false))


def wrong_leaves(fit: Replicate) -> int:
    """Count the leaves of a fit's detected trees that are outside the true model."""
    true = {leaf for tree in parsed(fit, fit["truth"]) for leaf in columns_of(tree)}
    return len({leaf for tree in detected(fit, "trees") for leaf in columns_of(tree)} - true)


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    """Give the mean of some values and its Monte Carlo standard error."""
    error = np.std(values, ddof=1) / len(values) ** 0.5 if len(values) > 1 else np.nan
    return float(np.mean(values)), float(error)


def summarise_fits(
    fits: Sequence[Replicate], judge: Callable[[Replicate], Verdict]
) -> dict[str, Any]:
    """Give the power, false positives, FDR and wrong leaves of fits with the same true trees."""
    verdicts = [judge(fit) for fit in fits]
    series = {
        "power": [float(np.mean(got.hits)) if got.hits else np.nan for got in verdicts],
        "fp": [float(got.false) for got in verdicts],
        "fdr": [got.false / max(got.false + sum(got.hits), 1) for got in verdicts],
    }
    row: dict[str, Any] = {"replicates": len(fits)}
    for name, values in series.items():
        row[name], row[f"{name}_se"] = mean_and_error(values)
    wrong, error = mean_and_error([wrong_leaves(fit) for fit in fits])
    row |= {"wl": round(wrong * len(fits)), "wl_se": error * len(fits)}
    each = np.mean([got.hits for got in verdicts], axis=0)
    return row | {"tree_power": " ".join(f"{power:.2f}" for power in each)}
