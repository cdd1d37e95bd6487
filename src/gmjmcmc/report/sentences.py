"""Sentences that state a result's findings in plain words."""

import math
from collections.abc import Sequence

import numpy as np

from gmjmcmc.common.wording import cell_text, counted, listed
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, Tree
from gmjmcmc.posterior.findings import Finding, Row
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import comparison
from gmjmcmc.posterior.trait_model import chosen_scale
from gmjmcmc.report import cells

_MOST_MARKERS = 5  # of a credible set; the table has them all


def condition(tree: Tree, record: FitRecord, is_inner: bool = False) -> str:
    """Say where a tree is true, as in "rs1 is AG/GG and rs2 is AA"."""
    if isinstance(tree, Leaf):
        return f"{record.leaves.marker[tree.column]} is {record.genotypes_of(tree)}"
    parts = (condition(child, record, True) for child in tree.children)
    text = (" and " if tree.is_and else " or ").join(parts)
    return f"({text})" if is_inner else text


def _change(row: Row, record: FitRecord) -> str:
    """Say what a finding does to the trait itself, as in "weight is higher by 3.3 on average"."""
    family, description = record.family, record.description
    ends = [row["effect"], row["effect_lower"], row["effect_upper"]]
    if math.isnan(ends[0]):
        return f"{description.trait} differs"
    if family.is_time:
        return family.effect_in_words(description.trait, *ends)
    subject, factor, unit = description.trait, math.copysign(1, ends[0]), "on average"
    if description.classes:
        subject = f"the share with {description.trait} = {description.classes[-1]}"
        factor, unit = 100 * factor, "percentage points"
    size, *bounds = (factor * end for end in ends)
    direction, interval = "higher" if factor > 0 else "lower", map(cells.number, sorted(bounds))
    amount = f"{cells.number(size)} {unit} (95% interval {' to '.join(interval)})"
    return f"{subject} is {direction} by {amount}"


def effect_sentence(finding: Finding, record: FitRecord) -> str:
    """Say which genotypes a finding compares, and how the trait differs between them."""
    subject, row = finding.subject, finding.row
    if subject.rule:
        count = f"{row['support']:,} of {counted(len(record.training.response), 'individual')}"
        return f"Where {condition(subject.rule, record)} ({count}), {_change(row, record)}."
    names = [cells.marker(span, record) for span in subject.spans]
    compared = [comparison(record, number) for number in subject.contrasts]
    if finding.kind == "region":
        start = "With each step from" if subject.factor > 1 else "For"
        return f"{start} {compared[0]} at {names[0]}, {_change(row, record)}."
    return (
        f"Beyond what {names[0]} ({compared[0]}) and {names[1]} ({compared[1]}) do one by one, "
        f"together {_change(row, record)}."
    )


def size_sentence(finding: Finding) -> str:
    """Say how much of the variance a finding explains, and how probable it is."""
    row, chance = finding.row, cells.probability(finding.row).replace(">", "above ")
    doubt = "" if row["settled"] else ", but the search has not settled that"
    return (
        f"It explains {cells.share(row)} of the variance ({cells.share_interval(row)}), and its "
        f"probability is {chance}{doubt}."
    )


def _in_own_units(coefficient: float, record: FitRecord) -> str:
    """Say what a step on a fixed scale, such as the logarithm, does to the trait itself."""
    scale, trait = chosen_scale(record), record.training.response
    if scale.power == 1:
        return ""
    middle = scale.apply(np.median(trait, keepdims=True))
    before, after = scale.undo(middle + np.array([-0.5, 0.5]) * coefficient / scale.unit, trait)
    change = " to ".join(cell_text("", float(f"{got:.4g}")) for got in (before, after))
    return f" Around the median, that takes {record.description.trait} from {change}."


def coefficient_sentence(term: Row, posterior: Posterior, where: str = "") -> str:
    """State a term's coefficient, if the model has it on a link or on another fixed scale.

    The term is a row of the rules, the trees or the additive layer, and ``where`` names its rows.
    """
    record, trait = posterior.record, posterior.trait_model.scale
    family, classes = record.family, record.description.classes
    if term["separated"]:
        return f"{trait} never varies in some group, so the model's effect has no finite estimate."
    if math.isnan(term["coefficient"]) or (family.has_scales and chosen_scale(record).power == 1):
        return ""
    subject = f"{trait} = {classes[-1]}" if classes else trait
    words = family.effect_in_words(subject, term["coefficient"], term["lower"], term["upper"])
    return f"On the model's scale, {where}{words}.{_in_own_units(term['coefficient'], record)}"


def _where(term: Row, record: FitRecord) -> str:
    """Say which genotypes a row of the additive layer or of the trees compares."""
    if "genotypes" in term:
        return f"with each step from {term['genotypes']} at {term['expression'].strip('`')}"
    return f"where {condition(parse_tree(term['expression'], record.leaves.name), record)}"


def region_notes(finding: Finding, term: Row | None, posterior: Posterior) -> list[str]:
    """Say what else is known of a region, given the most probable term within it."""
    record, (span,), notes = posterior.record, finding.subject.spans, []
    if term and term["probability"] > 0.5 and term.get("kind") == "one region":
        notes.append(
            f"It acts {_where(term, record)}. That is no interaction: these markers are linked "
            "or hardly ever occur together, so one untyped variant would give the same pattern."
        )
    elif term and term["probability"] > 0.1 * finding.row["probability"]:
        notes.append(coefficient_sentence(term, posterior, f"{_where(term, record)}, "))
    if contexts := finding.row.get("differs_by"):
        notes.append(f"Its effect differs with {contexts}.")
    if len(span.leaves) > 1:
        markers = listed([record.leaves.marker[leaf] for leaf in span.leaves], _MOST_MARKERS)
        notes.append(f"The signal may come from any of {markers}.")
    return list(filter(None, notes))


def title(finding: Finding, record: FitRecord) -> str:
    """Name a finding by its markers, as in "rs1 with rs2 (chromosomes 1 and 2)"."""
    spans = finding.subject.spans
    names = " with ".join(cells.marker(span, record) for span in spans)
    if not all(span.chromosome for span in spans):
        return names
    if len(spans) == 1:
        return f"{names} ({cells.place(spans[0], record)})"
    *others, last = (span.chromosome for span in spans)
    return f"{names} (chromosomes {', '.join(others)} and {last})"


def headline(findings: Sequence[Finding], trait: str) -> str:
    """Count the findings and the candidates, in up to three sentences."""
    if not findings:
        return f"No marker, region or combination is more likely than not to affect {trait}."
    kinds = [got.kind for got in findings if got.row["settled"]]
    regions, pairs = kinds.count("region"), kinds.count("interaction")
    if not kinds:
        return f"The search for {trait} has not settled, so these are candidates, not findings."
    said = [f"{counted(regions, 'region')} probably affect{'s' * (regions == 1)} {trait}."]
    if pairs:
        said.append(f"{counted(pairs, 'pair')} of regions probably interact{'s' * (pairs == 1)}.")
    elif regions > 1 and all(got.kind == "region" for got in findings):
        said.append("No two of them are more likely than not to interact.")
    if unsettled := len(findings) - len(kinds):
        said.append(f"The search has not settled {counted(unsettled, 'further candidate')}.")
    return " ".join(said)


def variance_title(posterior: Posterior) -> str:
    """Give the heading for the shares of the variance, which are rough for a trait with a link."""
    family, scale = posterior.record.family, posterior.trait_model.scale
    if not family.has_scales:
        return f"Rough shares of the variance, on the scale {family.effect_scale.format(scale)}"
    latent = " on its latent scale" if posterior.record.parts.knots else ""
    return f"Shares of the variance of {scale}{latent}"


def variance_sentence(posterior: Posterior) -> str:
    """State each model part's share of the variance, or give "" unless the sampler ran."""
    variance = posterior.trait_model.variance or {}
    shares = ", ".join(f"{name} {share:.0%}" for name, share in variance.items())
    return shares and f"{variance_title(posterior)}: {shares}."
