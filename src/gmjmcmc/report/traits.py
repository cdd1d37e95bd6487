"""The overview of many traits' results, as one CSV table and one HTML page."""

import io
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmjmcmc.common.csv_text import write_csv
from gmjmcmc.common.files import StrPath, write_text
from gmjmcmc.posterior.findings import Row, findings_of
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.tables import from_records, records
from gmjmcmc.report.downloads import as_image_source
from gmjmcmc.report.genome import draw_axis, leaf_places
from gmjmcmc.report.html import render
from gmjmcmc.report.style import BLUE, GREY, ORANGE, label, new_figure, tidy

_KINDS = "region", "interaction"
_COLUMNS = (
    "kind", "expression", "probability", "chromosome", "start", "end", "credible_set", "settled",
    "form", "variance_explained", "effect",
)  # fmt: skip
_MOST_DRAWN = 150  # traits


@dataclass
class TraitSummary:
    """The part of one trait's result that the overview shows, small enough to keep many."""

    trait: str
    file: str = ""
    problem: str = ""  # why it was not fitted
    status: str = "not fitted"
    facts: dict[str, Any] = field(default_factory=dict)
    findings: list[Row] = field(default_factory=list)
    # Each finding's one or two places, as a chromosome and a share of its length.
    places: list[list[tuple[str, float]]] = field(default_factory=list)
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    unit: str = ""


def summary_of(
    trait: str,
    posterior: Posterior | None,
    file: str,
    problem: str = "",
    genes: Genes | None = None,
) -> TraitSummary:
    """Keep what the overview shows of one result. ``file`` is where a reader finds more."""
    if posterior is None:
        return TraitSummary(trait, problem=problem)
    record, model, found = posterior.record, posterior.trait_model, findings_of(posterior)
    regions, pairs = ([got for got in found if got.kind == kind] for kind in _KINDS)
    (places, spans), facts = leaf_places(record.leaves), {"rows": len(record.training.response)}
    facts |= {"regions": len(regions), "interactions": len(pairs)}
    shares = {f"{name}_share": round(share, 2) for name, share in (model.variance or {}).items()}

    def located(leaf: int) -> tuple[str, float]:
        name = min(spans, key=lambda got: (places[leaf] > spans[got][1], spans[got][1]))
        return name, float((places[leaf] - spans[name][0]) / (spans[name][1] - spans[name][0]))

    rows = [{key: got.row.get(key) for key in _COLUMNS} for got in regions + pairs]
    loci = [got.subject.spans for got in regions + pairs]
    if genes:
        rows = list(map(operator.or_, rows, records(genes.columns(loci))))
    return TraitSummary(
        trait,
        file,
        status="converged" if posterior.diagnostics.converged else "not converged",
        facts={**facts, **shares, "scale": model.scale * (model.scale != trait)},
        findings=rows,
        places=[[located(span.leaves[0]) for span in got] for got in loci],
        spans=spans,
        unit=record.description.position_unit,
    )


def _rows(summaries: Sequence[TraitSummary]) -> list[Row]:
    """List one table row for each finding, and one for each trait that has none."""
    first = next((got.findings[0] for got in summaries if got.findings), _COLUMNS)
    return [
        {"trait": got.trait, "status": got.status, **row, "file": got.file, "problem": got.problem}
        for got in summaries
        for row in got.findings or [dict.fromkeys(first)]
    ]


def _figure(summaries: Sequence[TraitSummary]) -> Figure:
    widest = max(summaries, key=lambda got: len(got.spans))
    figure, spans = new_figure(10, 1.3 + 0.22 * len(summaries)), widest.spans
    axes = tidy(figure.subplots())
    draw_axis(axes, spans, widest.unit)
    for row, summary in enumerate(summaries):
        for finding, ends in zip(summary.findings, summary.places, strict=True):
            line, fill = ("-", BLUE) if finding["settled"] else (":", "white")
            x = [np.interp(share, (0, 1), spans[name]) for name, share in ends if name in spans]
            if len(x) == 2:
                bow = np.linspace(0, 1, 30)
                y = row - 1.7 * bow * (1 - bow)
                axes.plot(np.interp(bow, (0, 1), x), y, line, color=ORANGE, linewidth=1)
            else:
                axes.plot(x, [row] * len(x), "o", color=BLUE, markersize=4, markerfacecolor=fill)
    axes.set_yticks(range(len(summaries)), [label(got.trait, 26) for got in summaries], size=8)
    axes.set_ylim(len(summaries) - 0.4, -0.9)
    axes.grid(axis="y", color=GREY, linewidth=0.2)
    return figure


def overview_page(summaries: Sequence[TraitSummary]) -> str:
    """Render the overview of many traits as an HTML page that needs no other file."""
    fitted = [got for got in summaries if not got.problem]
    blanks = dict.fromkeys(name for got in fitted for name in got.facts)
    rows = _rows(fitted)
    pairs = [row for row in rows if row["kind"] == "interaction"]
    shown = ("trait", "expression", "chromosome", "probability", "form", "variance_explained")
    return render(
        "traits.html",
        fitted=fitted,
        failed=[got for got in summaries if got.problem],
        unsure=[got.trait for got in fitted if got.status != "converged"],
        figure=fitted and as_image_source(_figure(fitted[:_MOST_DRAWN])),
        traits=[
            {"trait": got.trait, "status": got.status, **blanks, **got.facts, "file": got.file}
            for got in fitted
        ],
        interactions=[{key: row[key] for key in shown} for row in pairs if row["settled"]],
        candidates=[{key: row[key] for key in shown} for row in pairs if not row["settled"]],
        findings=[row for row in rows if row["kind"] == "region"],
    )


def write_overview(summaries: Sequence[TraitSummary], table: StrPath, page: StrPath) -> None:
    """Write the overview of many traits, as CSV to ``table`` and as HTML to ``page``."""
    write_csv(from_records(_rows(summaries)), text := io.StringIO())
    write_text(table, text.getvalue())
    write_text(page, overview_page(summaries))
