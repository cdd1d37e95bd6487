"""Our findings in the paper's data sets, beside the published ones and independent checks."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.formats.calls import UNKNOWN, Request
from gmjmcmc.formats.loading import load_source
from gmjmcmc.genotypes.complete import complete_genotypes
from gmjmcmc.logic.text import format_model, format_tree
from gmjmcmc.logic.tree import simplest
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.settings.reading import Reading
from gmjmcmc.study.analyses import ARABIDOPSIS_READING
from gmjmcmc.study.gibbs import gibbs_inclusion
from gmjmcmc.study.given_models import parse_with_aliases, score_given_model
from gmjmcmc.study.published import published


def _dataset_of(posterior: Posterior) -> Dataset:
    description = posterior.record.description
    reading = Reading.picked_from(description.reading)
    return dataset_from(
        description.source, description.trait, None, reading, posterior.record.settings
    )


def _published_trees(cross: str, trait: str) -> dict[str, float]:
    table = published("arabidopsis" if cross == "arabidopsis" else "drosophila")
    table = table[(table["trait"] == trait) & (table.get("backcross", cross) == cross)]
    return dict(zip(table["expression"], table["probability"], strict=True))


def _published_model(
    trees: Mapping[str, float], dataset: Dataset, posterior: Posterior
) -> tuple[float, list[str]]:
    """Give the score and trees of the best model that the paper's list of trees allows.

    The paper lists no models, so this takes its trees above 0.5 and the best choice of the rest.
    """
    sure = [tree for tree, probability in trees.items() if probability > 0.5]
    rest = [tree for tree in trees if tree not in sure]
    models = [
        [*sure, *extra]
        for size in range(len(rest) + 1)
        for extra in itertools.combinations(rest, size)
    ]
    return max(
        (score_given_model(model, dataset, posterior.record.settings), model) for model in models
    )


def compare_with_paper(paths: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give two tables that compare our fits with the paper: models' scores, trees' probabilities.

    The paths end in the names that study/analyses.py gives.
    """
    scores, findings = [], []
    for path in paths:
        posterior, (cross, variant) = Posterior.load(path), Path(path).parts[-3:-1]
        dataset, trait = _dataset_of(posterior), posterior.record.description.trait
        labels = {"cross": cross, "trait": trait, "analysis": variant}
        theirs, best = _published_trees(cross, trait), posterior.select("models", model="best")
        score, model = _published_model(theirs, dataset, posterior)
        scores.append(
            labels
            | {"tree_prior": posterior.record.settings.tree_prior}
            | {"published_score": score, "best_score": best["log_posterior"][0]}
            | {"converged": posterior.diagnostics.converged}
            | {"published_model": format_model(model), "best_model": best["expression"][0]}
        )
        ours = dict(
            zip(
                *(posterior.tables["trees"][key] for key in ("expression", "probability")),
                strict=True,
            )
        )
        spelled = {
            format_tree(
                simplest(parse_with_aliases(tree, dataset.leaves)), dataset.leaves.name
            ): probability
            for tree, probability in theirs.items()
        }
        for tree in dict.fromkeys([*spelled, *(tree for tree in ours if ours[tree] > 0.3)]):
            findings.append(
                labels
                | {"tree": tree, "published": spelled.get(tree), "probability": ours.get(tree, 0.0)}
            )
    return pd.DataFrame(scores), pd.DataFrame(findings)


def compare_with_gibbs(path: str | Path, steps: int) -> pd.DataFrame:
    """Compare a Gaussian fit of single leaves with two Gibbs runs, and those with each other."""
    posterior = Posterior.load(path)
    dataset, table = _dataset_of(posterior), posterior.tables["leaves"]
    support = dataset.bits.support()
    if np.minimum(support, dataset.bits.rows - support).min() < (
        posterior.record.settings.min_support or 1
    ):
        raise ValueError("The Gibbs sampler knows no minimum support")
    leaves = unpack_rows(dataset.bits.words(range(dataset.bits.columns)), dataset.bits.rows).T
    runs = [gibbs_inclusion(leaves, dataset.response, steps // 2, seed) for seed in (1, 2)]
    ours = pd.Series(table["probability"], table["marker"]).reindex(
        dataset.leaves.marker, fill_value=0.0
    )
    row = {
        "trait": dataset.description.trait,
        "steps": steps,
        "largest_difference": float((ours - np.mean(runs, axis=0)).abs().max()),
        "between_gibbs_runs": float(np.abs(runs[0] - runs[1]).max()),
    }
    return pd.DataFrame([row])


def imputation_agreement(raw: str | Path, authors: str | Path) -> pd.DataFrame:
    """Measure how often we impute a missing Arabidopsis call as the paper's authors did."""
    reading = Reading(**ARABIDOPSIS_READING)
    ours, theirs = load_source(raw, reading, Request()), load_source(authors, Reading(), Request())
    before = dict(zip(ours.markers.names, ours.markers.calls(slice(None)), strict=True))
    complete_genotypes(ours, reading, Notes())
    given = dict(zip(theirs.markers.names, theirs.markers.calls(slice(None)), strict=True))
    agrees = np.concatenate(
        [
            (calls == given[name])[before[name] == UNKNOWN]
            for name, calls in zip(ours.markers.names, ours.markers.calls(slice(None)), strict=True)
            if name in given
        ]
    )
    return pd.DataFrame([{"missing_calls": len(agrees), "agreement": agrees.mean()}])
