"""A finding's place, probability, size and genes, as texts that are short enough for a table."""

import math
from collections.abc import Sequence

from gmjmcmc.common.wording import cell_text, listed
from gmjmcmc.posterior.findings import Finding, Row
from gmjmcmc.posterior.genes import Genes
from gmjmcmc.posterior.places import Span
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import additive_term_of


def number(value: float) -> str:
    """Format a number with three significant digits."""
    return f"{value:#.3g}" if 1e-4 < abs(value) < 99 else cell_text("", float(f"{value:.3g}"))


def probability(row: Row) -> str:
    """Format a row's probability with two decimals, or as ">0.99" so as not to claim certainty."""
    return ">0.99" if row["probability"] > 0.99 else f"{row['probability']:.2f}"


def _percent(share: float) -> str:
    return f"{100 * share:.{0 if share > 0.0995 else 1}f}"


def share(row: Row) -> str:
    """Format a row's share of the variance, as in "12%"."""
    return _percent(row["variance_explained"]) + "%"


def share_interval(row: Row, joint: str = " to ") -> str:
    """Format the 95% interval of a row's share of the variance in percent, as in "8.1 to 16"."""
    return joint.join(_percent(row[f"variance_{end}"]) for end in ("lower", "upper"))


def effect(value: float, record: FitRecord) -> str:
    """Give an effect with its sign: in percentage points of a class, or as a hazard ratio."""
    if math.isnan(value):
        return ""
    if record.family.is_time:
        return number(math.exp(min(value, 700)))
    return "+" * (value > 0) + number(value * (100 if record.description.classes else 1))


def effect_interval(row: Row, record: FitRecord) -> str:
    """Format the 95% interval of a row's effect, in the unit that ``effect`` uses."""
    ends = (effect(row[f"effect_{end}"], record) for end in ("lower", "upper"))
    return " to ".join(filter(None, ends))


def effect_title(record: FitRecord) -> str:
    """Give the heading of the column of effects, which names their unit."""
    if record.family.is_time:
        return "hazard ratio"
    return "effect, % points" if record.description.classes else "effect"


def map_unit(record: FitRecord) -> tuple[float, str]:
    """Give the unit in which positions are shown, as its length on the map and its name."""
    unit = record.description.position_unit
    return (1e6, "Mb") if unit == "bp" else (1.0, unit)


def positions(places: Sequence[float], record: FitRecord, decimals: int = 2) -> str:
    """Give one position or a range, as in "1.07 to 1.12 Mb". Without a map it is empty."""
    length, unit = map_unit(record)
    ends = dict.fromkeys(f"{got / length:.{decimals if length > 1 else 1}f}" for got in places)
    return "" if math.isnan(places[0]) else f"{' to '.join(ends)} {unit}".strip()


def marker(span: Span, record: FitRecord) -> str:
    """Name the most probable marker of a locus."""
    return record.leaves.marker[span.leaves[0]]


def place(span: Span, record: FitRecord) -> str:
    """Give a locus as in "chr 7: 1.07 Mb", or without a map as its marker."""
    if not span.chromosome:
        return marker(span, record)
    return ": ".join(filter(None, [f"chr {span.chromosome}", positions([span.peak], record)]))


def form(finding: Finding, record: FitRecord) -> str:
    """Name a finding's form, such as "dominant", or give "" if it could have no other."""
    name: str = finding.row.get("form", "")
    if finding.kind != "region":
        return name.replace("Boolean", "AND/OR")
    if additive_term_of(record, finding.subject.spans[0].leaves[0]) is None:
        return ""
    return name.replace("Boolean", "dominant")


def gene_list(span: Span, genes: Genes, most: int | None = None) -> str:
    """List the genes of a credible set, or else name the nearest."""
    if names := genes.names(span):
        return listed(names, most)
    return f"near {nearest}" if (nearest := genes.nearest(span)) else "none"
