"""A result's findings: the rules, regions and interactions that are more probable than not."""

from dataclasses import dataclass, replace
from typing import Any

from gmjmcmc.logic.text import format_tree
from gmjmcmc.logic.tree import Leaf, Node, complement, literals, packed_columns, simplest, unpack
from gmjmcmc.posterior.diagnostics import settled
from gmjmcmc.posterior.posterior import FINDING_LAYERS, Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.sizes import sizes_of
from gmjmcmc.posterior.subjects import Subject, rule_subject
from gmjmcmc.posterior.tables import Table, chromosome_column, product_rows, records, take_rows

Row = dict[str, Any]
_LIKELIEST_ROWS = 3


@dataclass
class Finding:
    """A row of the table of rules or regions, with the subject that it describes."""

    subject: Subject
    row: Row

    @property
    def kind(self) -> str:
        """Say whether this is a rule, a region or an interaction."""
        return self.subject.kind

    def for_the_few(self, record: FitRecord) -> "Finding":
        """Restate an OR that holds for most rows as the opposite AND, and negate its effect."""
        rule, row, rows = self.subject.rule, dict(self.row), len(record.training.response)
        if not isinstance(rule, Node) or rule.is_and or 2 * row["support"] <= rows:
            return self
        rule = complement(rule)
        row["expression"] = format_tree(rule, record.leaves.name)
        row["support"] = rows - row["support"]
        for names in ("effect", "effect_lower", "effect_upper"), ("coefficient", "lower", "upper"):
            row |= {name: -row[names[at]] for name, at in zip(names, (0, 2, 1), strict=True)}
        return Finding(replace(self.subject, rule=rule), row)


def _trees_as_rules(posterior: Posterior, table: Table) -> tuple[list[Subject], Table]:
    """Give subjects and a rule's columns to the interacting trees among that layer's first rows."""
    record, pooled, count = posterior.record, posterior.pooled, len(table["probability"])
    trees = [simplest(unpack(lanes)) for lanes in pooled.layers["trees"].items[:count].tolist()]
    kinds, rows, subjects = table.get("kind", ["interaction"] * count), [], []
    for row, tree in enumerate(trees):
        if not isinstance(tree, Leaf) and kinds[row] == "interaction":
            leads = [int(record.regions[leaf.column]) for leaf in literals(tree)]
            rows.append(row)
            subjects.append(rule_subject(record, tree, posterior.loci.sets(leads)))
    peaks = ([span.leaves[0] for span in subject.spans] for subject in subjects)
    return subjects, take_rows(table, rows) | sizes_of(record, pooled, subjects) | {
        "settled": settled(record.chains, pooled, "trees")[rows],
        "chromosome": chromosome_column(record, peaks),
    }


def findings_of(posterior: Posterior, min_probability: float | None = None) -> list[Finding]:
    """List the rules and regions with a probability above one half, or at least a given one.

    The settled ones come first, and of those the rules. The rest go by their share of the variance.
    Where the chains did not pool their trees into rules, the trees stand for those.
    """
    found, model = [], "median" if min_probability is None else None
    for layer in FINDING_LAYERS if posterior.has_rules else ("trees", "regions"):
        table = posterior.select(layer, min_probability, model=model)
        if layer == "trees":
            subjects, table = _trees_as_rules(posterior, table)
        else:
            subjects = posterior.subjects(layer, table)
        found += list(map(Finding, subjects, records(table)))
    record = posterior.record

    def is_genetic(finding: Finding) -> bool:  # an exposure's own effect is a covariate's
        markers = {record.leaves.marker[lead] for lead in finding.subject.leads}
        return len(markers) > 1 or markers.isdisjoint(record.description.exposures)

    def rank(finding: Finding) -> tuple[bool, bool, float]:
        row = finding.row
        return not row["settled"], finding.kind != "rule", -row["variance_explained"]

    return sorted(filter(is_genetic, found), key=rank)


def likeliest_rows(posterior: Posterior) -> list[Finding]:
    """List the first rows of the regions, however improbable, for a result without a finding."""
    table = take_rows(posterior.tables["regions"], slice(_LIKELIEST_ROWS))
    return list(map(Finding, posterior.subjects("regions", table), records(table)))


def terms_within_regions(posterior: Posterior) -> dict[int, Row]:
    """Give each region's most probable term that lies wholly within it, by the region's lead.

    That is a row of the additive layer, or of the trees.
    """
    record, layers = posterior.record, posterior.pooled.layers
    columns = packed_columns(layers["trees"].items)
    trees = zip(columns, records(posterior.tables["trees"]), strict=False)
    counts = layers["products"].items[product_rows(record, posterior.pooled, True), 0]
    homes = record.additive.home[packed_columns(counts)]
    rows = [(got[0], row) for got, row in trees if got[1] < 0 or row.get("kind") == "one region"]
    rows += zip(homes, records(posterior.tables["additive"]), strict=False)
    rows.sort(key=lambda entry: entry[1]["probability"])
    return {int(record.regions[leaf]): row for leaf, row in rows}
