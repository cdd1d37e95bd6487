"""The report of one result, and its short form for notebooks."""

import dataclasses
from typing import Any

from gmjmcmc.families import family_named
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.posterior.findings import findings_of
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.tables import for_reading, records
from gmjmcmc.report import sentences
from gmjmcmc.report.html import render
from gmjmcmc.report.model import model_sentences

_LISTED_ABOVE = 0.05
_SHOWN_ABOVE = 0.1
_MOST_ROWS = 30
_MOST_FINDINGS, _MOST_CANDIDATES = 15, 3


def _rows(posterior: Posterior, layer: str) -> list[dict[str, Any]]:
    if layer == "models":
        return records(posterior.tables[layer])[:10]
    return records(for_reading(posterior.select(layer, _LISTED_ABOVE)))[:_MOST_ROWS]


def _findings(posterior: Posterior) -> list[dict[str, Any]]:
    """The trees above one half. Where they are few, the best candidates follow."""
    from gmjmcmc.report.findings import groups_figure, tree_figure
    from gmjmcmc.report.style import as_image_source

    record, rows = posterior.record, records(posterior.select("trees", _SHOWN_ABOVE))
    sure = sum(row["probability"] > 0.5 for row in rows)
    findings = []
    for row in rows[: min(max(sure, _MOST_CANDIDATES), _MOST_FINDINGS)]:
        tree = parse_tree(row["expression"], record.leaves.name)
        findings.append(
            row
            | {
                "chance": sentences.chance(row),
                "sentence": sentences.where_true(row, posterior),
            }
            | {"diagram": as_image_source(tree_figure(tree, record.leaves.name))}
            | {"groups": as_image_source(groups_figure(record, tree))}
        )
    return findings


def render_summary(posterior: Posterior) -> str:
    """A fragment without figures."""
    return render(
        "summary.html",
        headline=sentences.headline(posterior),
        rows=_rows(posterior, posterior.first_layer),
        diagnostics=posterior.diagnostics,
    )


def render_page(posterior: Posterior) -> str:
    """A whole page that needs no other file, no script and no network."""
    from gmjmcmc.report.convergence import convergence_figure
    from gmjmcmc.report.genome import genome_figure
    from gmjmcmc.report.interaction import interaction_figure, region_curves
    from gmjmcmc.report.style import as_image_source

    record, (regions, pairs) = posterior.record, findings_of(posterior)
    is_time = family_named(record.settings.family).is_time
    additive = ["additive"] * bool(record.parts.additive_terms)
    return render(
        "result.html",
        description=record.description,
        version=record.package_version,
        settings={
            key: got for key, got in dataclasses.asdict(record.settings).items() if got is not None
        },
        diagnostics=posterior.diagnostics,
        headline=sentences.headline(posterior),
        alone=[sentences.region_statement(got, posterior) for got in regions if not got.interacts],
        interacting=[
            sentences.region_statement(got, posterior) for got in regions if got.interacts
        ],
        interactions=[
            {
                "sentence": sentences.interaction_statement(got.row),
                "image": place < _MOST_FINDINGS
                and as_image_source(interaction_figure(record, got.leaves)),
            }
            for place, got in enumerate(pairs)
        ],
        is_time=is_time,
        curves=[
            (got.row["expression"], as_image_source(region_curves(record, got.leaf)))
            for got in regions[: _MOST_FINDINGS * is_time]
        ],
        model=posterior.trait_model,
        variance_title=sentences.variance_title(posterior),
        model_sentences=model_sentences(posterior),
        findings=_findings(posterior),
        layers={
            layer: _rows(posterior, layer)
            for layer in ("regions", *additive, "trees", "terms", "leaves", "models")
        },
        genome=as_image_source(genome_figure(posterior)),
        convergence=as_image_source(convergence_figure(posterior)),
    )
