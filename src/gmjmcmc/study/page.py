"""The one report of the study, from whichever tables have been made."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.common.files import write_text
from gmjmcmc.report.downloads import as_image_source
from gmjmcmc.report.html import render
from gmjmcmc.study.figures import calibration_figure, sensitivity_figure, stepwise_figure
from gmjmcmc.study.presentation import readable_power

# By the first word of a table's file name.
_SECTIONS = {
    "power": (
        "Power and false detections (Tables 1 and 2)",
        "Detected means above 0.5. Baselines that were not run show only published figures.",
    ),
    "crosses": ("Simulated crosses", "Shares of the data sets, with the default search."),
    "populations": ("Polygenic traits on real genotypes", "Shares of the data sets."),
    "designs": ("Times, counts, weights and exposures", "Shares of the data sets."),
    "shapes": ("Shapes of trait, and markers that stand in", "Shares of the data sets."),
    "forms": ("Interactions that no tree expresses", "Shares of the data sets."),
    "panels": ("Panels of unrelated people", "Counts over all data sets of each size."),
    "known": ("Real traits that a rule decides", "With the default search."),
    "stepwise": ("Beside R/qtl", "An F2 with eight QTL and one rule, all between the markers."),
    "real": ("Real crosses", "Chromosomes of the findings, with the default search."),
    "sensitivity": ("Sensitivity", "Scenario 5, with one thing varied at a time."),
    "findings": (
        "Real data: trees (Table 3 and Drosophila)",
        "The published trees, and ours above 0.3.",
    ),
    "scores": (
        "Real data: scores",
        "Log posteriors relative to the model without trees. Higher is better.",
    ),
    "imputation": ("Imputation", "Agreement with the authors on the missing Arabidopsis calls."),
    "validation": (
        "Noise, XOR and random truths",
        "The share of data sets in which the event occurs.",
    ),
    "calibration": ("Calibration", "Data simulated from the prior."),
    "gibbs": (
        "Against a Gibbs sampler",
        "Arabidopsis with single leaves: differences in a probability.",
    ),
}
_FIGURES = {
    "sensitivity": sensitivity_figure,
    "calibration": calibration_figure,
    "stepwise": stepwise_figure,
}


def _joined(kind: str, paths: Sequence[Path]) -> pd.DataFrame:
    table = pd.concat(
        [pd.read_csv(path, dtype={"scenario": str}) for path in paths], ignore_index=True
    )
    if kind != "power":
        return table
    keys = ["scenario", "max_leaves", "prior", "scoring", "method"]
    table = table.sort_values("replicates").drop_duplicates(keys, keep="last").sort_values(keys)
    labels = {"tree_power": "power of each tree", "published_tree_power": "published for each"}
    each = {label: table[key].fillna("").to_numpy() for key, label in labels.items()}
    return readable_power(table).assign(**each)


def _section(kind: str, paths: Sequence[Path], figures: Path) -> dict[str, Any]:
    table, (title, note) = _joined(kind, paths), _SECTIONS[kind]
    section: dict[str, Any] = {
        "title": title,
        "note": note,
        "image": "",
        "rows": table.to_dict("records"),
    }
    if kind in _FIGURES:
        figure = _FIGURES[kind](table)
        figure.savefig(figures / f"{kind}.png", dpi=100)
        section["image"] = as_image_source(figure)
    return section


def write_study_report(
    tables: Sequence[Path],
    pages: Sequence[Path],
    statuses: Sequence[Path],
    output: Path,
    figures: Path,
) -> None:
    """Write the study's HTML page, and also save its figures as PNG in the folder ``figures``."""
    figures.mkdir(exist_ok=True)
    groups = {
        kind: [path for path in tables if path.stem.partition("-")[0] == kind] for kind in _SECTIONS
    }
    html = render(
        "study.html",
        sections=[_section(kind, paths, figures) for kind, paths in groups.items() if paths],
        pages=[os.path.relpath(page, output.parent) for page in pages],
        problems=[line for status in statuses for line in status.read_text().splitlines()],
    )
    write_text(output, html)
