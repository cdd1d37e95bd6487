"""The report of one result, and its short form for notebooks."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmjmcmc.posterior.findings import Finding, Row, findings_of, likeliest_rows
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.posterior import FINDING_LAYERS, TABLES, Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import comparison
from gmjmcmc.posterior.tables import Table, for_reading, records, take_rows
from gmjmcmc.report import cells, sentences
from gmjmcmc.report.html import render
from gmjmcmc.report.methods import CITATION, methods_paragraph, sample_size
from gmjmcmc.report.model import model_sentences

_LISTED_ABOVE, _MOST_ROWS, _MOST_MODELS = 0.05, 30, 10
_OPEN_ROWS = 15  # of the findings' table; further ones fold away
_CSV_COLUMNS = (
    "expression", "chromosome", "probability", "settled", "variance_explained", "variance_lower",
    "variance_upper", "effect", "effect_lower", "effect_upper", "effect_of", "form", "differs_by",
    "credible_set",
)  # fmt: skip


def _layer(posterior: Posterior, layer: str, genes: Genes | None = None) -> Table:
    """Give the rows of a layer that are worth listing."""
    if layer == "models":
        return take_rows(posterior.tables[layer], slice(_MOST_MODELS))
    return posterior.select(layer, _LISTED_ABOVE, genes=genes if layer in FINDING_LAYERS else None)


def _compared(finding: Finding, record: FitRecord) -> list[str]:
    """Say briefly, for each locus of a finding, which genotypes its effect compares."""
    texts = [comparison(record, number) for number in finding.subject.contrasts]
    steps = [text.split(" to ") for text in texts]
    return [
        f"per allele {got[0]}\N{RIGHTWARDS ARROW}{got[2]}" if len(got) == 3 else text
        for text, got in zip(texts, steps, strict=True)
    ]


def _markers(finding: Finding, record: FitRecord) -> str:
    """Name a finding's markers for its table row, with a region's span or a pair's genotypes."""
    spans = finding.subject.spans
    if finding.kind == "interaction":
        pairs = zip(spans, _compared(finding, record), strict=True)
        return ", ".join(f"{cells.marker(span, record)} {compared}" for span, compared in pairs)
    parts = [cells.marker(span, record) for span in spans if span.chromosome]
    if finding.kind == "region" and spans[0].start < spans[0].end:
        parts.append(cells.positions([spans[0].start, spans[0].end], record, 3))
    return ", ".join(parts)


def _table_row(finding: Finding, anchor: str, record: FitRecord, genes: Genes | None) -> Row:
    """Give the cells of one finding's row in the table at the top of the report."""
    row, spans = finding.row, finding.subject.spans
    most_genes = 3 if finding.kind == "region" else 1  # the region's details name them all
    differs = row.get("differs_by") and f"differs with {row['differs_by']}"
    return {
        "anchor": anchor,
        "kind": finding.kind,
        "form": ", ".join(filter(None, [cells.form(finding, record), differs])),
        "places": [cells.place(span, record) for span in spans],
        "markers": _markers(finding, record),
        "probability": cells.probability(row),
        "settled": row["settled"],
        "share": cells.share(row),
        "share_interval": cells.share_interval(row),
        "bar": round(100 * row["variance_explained"], 1),
        "effect": cells.effect(row["effect"], record),
        "effect_interval": cells.effect_interval(row, record),
        "effect_of": _compared(finding, record)[0] if finding.kind == "region" else "",
        "genes": [cells.gene_list(span, genes, most_genes) for span in spans] if genes else [],
    }


def _findings_table(findings: Sequence[Finding], genes: Genes | None) -> Table:
    """Give the table of findings with its numbers unrounded, for download as CSV."""
    table = {"kind": np.array([got.kind for got in findings], object)}
    table |= {key: np.array([got.row.get(key) for got in findings], object) for key in _CSV_COLUMNS}
    places = ([f"{span.peak:.10g}" for span in got.subject.spans] for got in findings)
    table["position"] = np.array([" & ".join(got).replace("nan", "") for got in places], object)
    return table | (genes.columns([got.subject.spans for got in findings]) if genes else {})


def _opening(findings: Sequence[Finding], record: FitRecord) -> tuple[str, str]:
    """Give the report's opening words on the first finding, as a lead-in and a description."""
    if not findings:
        return "", ""
    first, title = findings[0], sentences.title(findings[0], record)
    if first.row["probability"] <= 0.5:
        return "", f"The likeliest {first.kind} is {title}, at only {cells.probability(first.row)}."
    said = [sentences.effect_sentence(first, record), sentences.size_sentence(first)]
    noun = first.kind if first.row["settled"] else f"candidate {first.kind}"
    if first.kind == "rule":
        return f"{noun.capitalize()} 1, a combination of genotypes:", " ".join(said)
    return f"Largest {noun}:", " ".join([f"{title}.", *said])


def render_summary(posterior: Posterior) -> str:
    """Render a result as a short HTML fragment without figures, for notebooks."""
    return render(
        "summary.html",
        headline=sentences.headline(findings_of(posterior), posterior.record.description.trait),
        rows=records(for_reading(_layer(posterior, posterior.first_layer)))[:_MOST_ROWS],
        diagnostics=posterior.diagnostics,
    )


def _first_screen(posterior: Posterior, genes: Genes | None) -> dict[str, Any]:
    """Give the values of the headline, the genome plot, the table and each finding's details."""
    from gmjmcmc.report.details import anchors_of, details_of
    from gmjmcmc.report.downloads import Picture, as_csv_source, as_image_source
    from gmjmcmc.report.genome import genome_figure

    record = posterior.record
    findings = [got.for_the_few(record) for got in findings_of(posterior)]
    shown = findings or likeliest_rows(posterior)
    named = zip(shown, anchors_of(findings) or [""] * len(shown), strict=True)
    rows = [_table_row(finding, anchor, record, genes) for finding, anchor in named]
    wide, narrow = (genome_figure(posterior, True, size) for size in ((12, 2.7), (4.4, 2.1)))
    return {
        "headline": sentences.headline(findings, record.description.trait),
        "opening": _opening(shown, record),
        "genome": Picture.of(wide, "genome", "Regions and interactions along the genome"),
        "narrow_genome": as_image_source(narrow),
        "has_scan": len(record.training.scan) > 0,
        "rows": rows[:_OPEN_ROWS],
        "further_rows": rows[_OPEN_ROWS:],
        "effect_title": cells.effect_title(record),
        "csv": as_csv_source(_findings_table(shown, genes)),
        "details": list(details_of(findings, posterior, genes)),
    }


def render_page(posterior: Posterior, genes: Genes | None = None) -> str:
    """Render a result as an HTML page that needs no other file, no script and no network."""
    from gmjmcmc.report.convergence import convergence_figure
    from gmjmcmc.report.downloads import Picture, as_csv_source

    record, settings = posterior.record, dataclasses.asdict(posterior.record.settings)
    layers = {name: _layer(posterior, name, genes) for name in (*FINDING_LAYERS, *TABLES)}
    return render(
        "result.html",
        **_first_screen(posterior, genes),
        description=record.description,
        sample_size=sample_size(record),
        genes=genes,
        is_time=record.family.is_time,
        model=posterior.trait_model,
        variance_title=sentences.variance_title(posterior),
        model_sentences=model_sentences(posterior),
        methods=methods_paragraph(posterior),
        citation=CITATION,
        layers={
            name: (records(for_reading(table))[:_MOST_ROWS], as_csv_source(table))
            for name, table in layers.items()
            if len(table["probability"])
        },
        diagnostics=posterior.diagnostics,
        convergence=Picture.of(convergence_figure(posterior), "chains", "Each chain's progress"),
        version=record.package_version,
        settings={key: got for key, got in settings.items() if got is not None},
    )
