"""The text and figures that the report has for each finding, below the table of findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from gmjmcmc.posterior.findings import Finding, terms_within_regions
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.report import cells, sentences
from gmjmcmc.report.close_view import close_view
from gmjmcmc.report.downloads import Picture
from gmjmcmc.report.findings import groups_figure, tree_figure
from gmjmcmc.report.interaction import genotype_figure, interaction_figure

_MOST_DRAWN = 15  # findings of each kind; a polygenic trait's page would grow without end


@dataclass
class Details:
    """One finding's section of the report. ``regions`` has the anchors and titles of its loci."""

    anchor: str
    kind: str
    title: str
    settled: bool
    sentences: list[str]
    regions: list[tuple[str, str]]
    pictures: list[Picture]


def anchors_of(findings: Sequence[Finding]) -> list[str]:
    """Give each finding an HTML anchor, numbered within its kind, as in "region-2"."""
    kinds = [got.kind for got in findings]
    return [f"{kind}-{kinds[: at + 1].count(kind)}" for at, kind in enumerate(kinds)]


def _figures(
    finding: Finding, posterior: Posterior, genes: Genes | None
) -> Iterator[tuple[str, str, Figure]]:
    """Yield a finding's figures, each with the end of its file's name and with what it shows."""
    record, subject = posterior.record, finding.subject
    peaks = [span.leaves[0] for span in subject.spans]
    shown = "Survival curves" if record.family.is_time else "The trait"
    by_genotype = f"{shown} by the genotypes of"
    if subject.rule:
        diagram = tree_figure(subject.rule, lambda leaf: sentences.condition(leaf, record))
        yield "diagram", "Diagram of the rule of", diagram
        yield "trait", by_genotype, groups_figure(record, subject.rule)
    elif finding.kind == "interaction":
        yield "trait", by_genotype, interaction_figure(record, (peaks[0], peaks[1]))
    else:
        yield "markers", "Close view of", close_view(posterior, subject.spans[0], genes)
        yield "trait", by_genotype, genotype_figure(record, peaks[0])


def details_of(
    findings: Sequence[Finding], posterior: Posterior, genes: Genes | None
) -> Iterator[Details]:
    """Describe and draw each finding."""
    record, terms = posterior.record, terms_within_regions(posterior)
    named = list(zip(anchors_of(findings), findings, strict=True))
    regions = [(anchor, got) for anchor, got in named if got.kind == "region"]
    for anchor, finding in named:
        subject, title = finding.subject, sentences.title(finding, record)
        said = [sentences.effect_sentence(finding, record), sentences.size_sentence(finding)]
        if finding.kind == "rule":
            said.append(sentences.coefficient_sentence(finding.row, posterior))
        elif form := cells.form(finding, record):
            said.append(f"Its form is {form}.")
        if finding.kind == "region":
            said += sentences.region_notes(finding, terms.get(min(subject.leads)), posterior)
            said += [f"Genes: {cells.gene_list(subject.spans[0], genes)}."] if genes else []
        loci = [
            (link, sentences.title(got, record))
            for link, got in regions
            if got.subject.leads < subject.leads
        ]
        is_drawn = int(anchor.rpartition("-")[2]) <= _MOST_DRAWN
        pictures = [
            Picture.of(figure, f"{anchor}-{name}", f"{text} {title}")
            for name, text, figure in (_figures(finding, posterior, genes) if is_drawn else ())
        ]
        yield Details(anchor, finding.kind, title, finding.row["settled"], said, loci, pictures)
