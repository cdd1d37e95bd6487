"""The report of one result, and its short form for notebooks."""

import dataclasses
from typing import Any

from gmjmcmc.logic.text import parse_tree
from gmjmcmc.posterior.outcome import Outcome
from gmjmcmc.posterior.tables import for_reading, records
from gmjmcmc.report import sentences
from gmjmcmc.report.html import render
from gmjmcmc.wording import counted

_LISTED_ABOVE = 0.05
_SHOWN_ABOVE = 0.1
_MOST_ROWS = 30
_MOST_FINDINGS, _MOST_CANDIDATES = 15, 3


def _rows(outcome: Outcome, layer: str) -> list[dict[str, Any]]:
    if layer == "models":
        return records(outcome.tables[layer])[:10]
    return records(for_reading(outcome.select(layer, _LISTED_ABOVE)))[:_MOST_ROWS]


def _findings(outcome: Outcome) -> list[dict[str, Any]]:
    """The trees above one half. Where they are few, the best candidates follow."""
    from gmjmcmc.report.findings import groups_figure, tree_figure
    from gmjmcmc.report.style import as_image_source

    analysis, rows = outcome.analysis, records(outcome.select("trees", _SHOWN_ABOVE))
    sure = sum(row["probability"] > 0.5 for row in rows)
    findings = []
    for row in rows[: min(max(sure, _MOST_CANDIDATES), _MOST_FINDINGS)]:
        tree = parse_tree(row["expression"], analysis.leaves.name)
        effect = sentences.effect(row, analysis.description, str(analysis.settings.family))
        where = f"{sentences.condition(tree, analysis.leaves)} ({counted(row['support'], 'row')})"
        findings.append(
            row
            | {
                "chance": sentences.chance(row),
                "sentence": f"Where {where}, {effect}.",
            }
            | {"diagram": as_image_source(tree_figure(tree, analysis.leaves.name))}
            | {"groups": as_image_source(groups_figure(analysis, tree))}
        )
    return findings


def render_summary(outcome: Outcome) -> str:
    """A fragment without figures."""
    return render(
        "summary.html",
        headline=sentences.headline(outcome),
        trees=_rows(outcome, "trees"),
        diagnostics=outcome.diagnostics,
    )


def render_page(outcome: Outcome) -> str:
    """A whole page that needs no other file, no script and no network."""
    from gmjmcmc.report.convergence import convergence_figure
    from gmjmcmc.report.genome import genome_figure
    from gmjmcmc.report.style import as_image_source

    analysis = outcome.analysis
    return render(
        "result.html",
        description=analysis.description,
        version=analysis.package_version,
        settings={
            key: got
            for key, got in dataclasses.asdict(analysis.settings).items()
            if got is not None
        },
        diagnostics=outcome.diagnostics,
        headline=sentences.headline(outcome),
        regions=sentences.region_sentences(outcome),
        findings=_findings(outcome),
        layers={
            layer: _rows(outcome, layer)
            for layer in ("regions", "trees", "terms", "leaves", "models")
        },
        genome=as_image_source(genome_figure(outcome)),
        convergence=as_image_source(convergence_figure(outcome)),
    )
