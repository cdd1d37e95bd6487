"""The tables of the simulation study."""

import functools
import json
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gmjmcmc.logic.tree import Leaf, Tree, canonical, columns_of
from gmjmcmc.study import metrics
from gmjmcmc.study.experiments import Experiment
from gmjmcmc.study.metrics import Replicate, Verdict
from gmjmcmc.study.published import published

Batches = list[tuple[Experiment, list[Replicate]]]
_KEYS = ["scenario", "method", "prior", "max_leaves", "scoring"]
_FIGURES = ["tree_power", "power", "fp", "fdr", "wl"]
_VARIANTS = {"noisy": " noisy", "authors": ", the authors' tuning"}  # by the end of a name
_BASELINE_SCORING = {"mclr": "leaf sets", "fblr": "strict"}


def load_batches(paths: Iterable[str | Path]) -> Batches:
    """Read the JSON files of batches, and pair each experiment with the fits of all of them."""
    found: dict[str, tuple[Experiment, list[Replicate]]] = {}
    for path in paths:
        batch = json.loads(Path(path).read_text(encoding="utf-8"))
        experiment = Experiment(**batch["experiment"])
        found.setdefault(experiment.name, (experiment, []))[1].extend(batch["fits"])
    return list(found.values())


def _judges(experiment: Experiment, method: str) -> dict[str, Callable[[Replicate], Verdict]]:
    unions_count = experiment.group == "tables" and experiment.stream in ("1", "2")
    judges: dict[str, Callable[[Replicate], Verdict]] = {
        "strict": metrics.strict,
        "as published": functools.partial(metrics.as_published, unions_count=unions_count),
        "terms": metrics.by_terms,
    }
    if method in _BASELINE_SCORING:
        return {
            _BASELINE_SCORING[method]: metrics.by_leaf_sets if method == "mclr" else metrics.strict
        }
    return judges


def power_table(batches: Batches) -> pd.DataFrame:
    """Tabulate power and false detections by experiment and scoring, beside the paper's figures."""
    rows = []
    for experiment, fits in batches:
        settings, method = experiment.settings, experiment.settings.get("search", "sampler")
        usual = "learnt" if method == "sampler" else "jeffreys"
        variant = _VARIANTS.get(experiment.name.rpartition("-")[2], "")
        labels = {
            "scenario": experiment.stream + variant * (experiment.group == "tables"),
            "method": method,
            "prior": "" if method in _BASELINE_SCORING else settings.get("prior", usual),
            "max_leaves": settings.get("max_leaves", 5),
        }
        costs = {name: np.mean([fit[name] for fit in fits]) for name in ("models", "seconds")}
        for scoring, judge in _judges(experiment, method).items():
            rows.append(labels | {"scoring": scoring} | metrics.summarise_fits(fits, judge) | costs)
    figures = published("simulations").rename(columns={key: f"published_{key}" for key in _FIGURES})
    measured = pd.DataFrame(rows, columns=None if rows else _KEYS)
    table = measured.merge(figures, on=_KEYS, how="outer")
    # The baselines' published figures stand alone where R was not run.
    is_baseline = table["method"].isin(list(_BASELINE_SCORING)) & table["scenario"].isin(
        measured["scenario"]
    )
    return table[table["replicates"].notna() | is_baseline].reset_index(drop=True)


def sensitivity_table(batches: Batches) -> pd.DataFrame:
    """Tabulate the power for each true tree at each point of each sweep."""
    rows = []
    for experiment, fits in batches:
        labels = {"sweep": experiment.stream} | {
            key: experiment.settings[key] for key in ("search", "prior")
        }
        for value in experiment.values:
            hits = [metrics.strict(fit).hits for fit in fits if fit["value"] == value]
            powers = {f"L{tree + 1}": power for tree, power in enumerate(np.mean(hits, axis=0))}
            rows.append(labels | {"value": value, "replicates": len(hits)} | powers)
    return pd.DataFrame(rows)


def _reaches_truth(fit: Replicate) -> bool:
    return bool(fit["best_score"] >= fit["true_score"] - 1e-6)


def _finds_pair(fit: Replicate) -> bool:
    """Say whether a fit finds both markers of an XOR and the true score, in any spelling."""
    pair = {text.lstrip("~") for text in fit["truth"][0].split(" & ")}
    return _reaches_truth(fit) and all(fit["leaves"].get(leaf, 0) > 0.5 for leaf in pair)


_EVENTS: dict[str, dict[str, Callable[[Replicate], bool]]] = {
    "noise": {
        "some tree is above 0.5": lambda fit: bool(metrics.detected(fit, "trees")),
        "some leaf is above 0.5": lambda fit: bool(metrics.detected(fit, "leaves")),
    },
    "random": {"the best model scores at least as well as the true one": _reaches_truth},
    "xor": {"both markers are above 0.5, and the true score is reached": _finds_pair},
}


def _finds_leaves(fit: Replicate) -> bool:
    true = {Leaf(leaf) for tree in metrics.parsed(fit, fit["truth"]) for leaf in columns_of(tree)}
    return true <= metrics.detected(fit, "leaves")


def _has_interaction(fit: Replicate) -> bool:
    return any(len(got["loci"]) == 2 and got["probability"] > 0.5 for got in fit["regions"])


_CONVERGES = {"the chains converge": lambda fit: bool(fit["converged"])}
# The sampler has no best model whose score could be compared with the true one's.
_SAMPLER_EVENTS: dict[str, dict[str, Callable[[Replicate], bool]]] = {
    "noise": _EVENTS["noise"] | {"some interaction is above 0.5": _has_interaction},
    "random": {"all leaves of the true trees are above 0.5": _finds_leaves} | _CONVERGES,
    "xor": {
        "both markers, and an interaction, are above 0.5": lambda fit: (
            _finds_leaves(fit) and _has_interaction(fit)
        )
    },
}


def validation_table(batches: Batches) -> pd.DataFrame:
    """Tabulate the share of data sets in which each of an experiment's events occurs."""
    rows = []
    for experiment, fits in batches:
        events = _EVENTS if experiment.group == "validation" else _SAMPLER_EVENTS
        for event, occurs in events[experiment.name.partition("-")[0]].items():
            share, error = metrics.mean_and_error([occurs(fit) for fit in fits])
            rows.append((experiment.name, event, len(fits), share, error))
    return pd.DataFrame(rows, columns=["experiment", "event", "replicates", "share", "share_se"])


def calibration_table(batches: Batches) -> pd.DataFrame:
    """Bin each layer's items by their stated probability, and give the share that is true."""
    rows = []
    for fit in (fit for _, fits in batches for fit in fits):
        if "judged" in fit:
            rows += [(layer, *item) for layer, items in fit["judged"].items() for item in items]
            continue
        trees = set(map(canonical, metrics.parsed(fit, fit["truth"])))
        true: dict[str, set[Tree]] = {
            "trees": trees,
            "leaves": {Leaf(leaf) for tree in trees for leaf in columns_of(tree)},
        }
        for layer, items in true.items():
            found = zip(metrics.parsed(fit, fit[layer]), fit[layer].values(), strict=True)
            rows += [(layer, probability, canonical(item) in items) for item, probability in found]
    items_table = pd.DataFrame(rows, columns=["layer", "probability", "is_true"])
    bins = pd.cut(items_table["probability"], [0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1.0])
    groups = items_table.groupby(["layer", bins.rename("bin")], observed=True)
    table = groups.agg(
        items=("is_true", "size"), stated=("probability", "mean"), true=("is_true", "mean")
    )
    return table.reset_index().drop(columns="bin")
