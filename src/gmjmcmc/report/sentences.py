"""The findings in plain words."""

import math
import re
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.wording import cell_text, counted, listed
from gmjmcmc.families import family_named
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, Tree
from gmjmcmc.posterior.findings import Region, Row, findings_of
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.trait_model import chosen_scale
from gmjmcmc.settings.reading import CROSSES

_HETEROZYGOTE = re.compile(r"([A-Z])(?!\1)[A-Z]")
_MOST_MARKERS = 3  # of a credible set; the table has them all


class Statement(NamedTuple):
    """A finding in parts, so that a page can stress the first."""

    subject: str
    chance: str
    effect: str
    doubt: str


def chance(row: Row) -> str:
    """A rounded probability that never claims certainty, and says when few chains support it."""
    text = "above 0.99" if row["probability"] > 0.995 else f"{row['probability']:.2f}"
    doubt = f", but only {row['agreement']:.0%} of the chains agree"
    return text + doubt if row["agreement"] <= 0.5 else text


def genotypes_of(leaf: Leaf, record: FitRecord) -> str:
    """For example "AG/GG". A leaf is also defined for a heterozygote, which inbred lines lack."""
    true, false = (
        got[leaf.column].split("\t")
        for got in (record.leaves.true_genotypes, record.leaves.false_genotypes)
    )
    if CROSSES.get(str(record.description.reading.get("cross"))) == "inbred" and len(true) == 1:
        false = [got for got in false if not _HETEROZYGOTE.fullmatch(got)] or false
    return "/".join(false if leaf.negated else true)


def condition(tree: Tree, record: FitRecord, is_inner: bool = False) -> str:
    """For example "rs1 is AG/GG and rs2 is AA"."""
    if isinstance(tree, Leaf):
        return f"{record.leaves.marker[tree.column]} is {genotypes_of(tree, record)}"
    text = (" and " if tree.is_and else " or ").join(
        condition(child, record, True) for child in tree.children
    )
    return f"({text})" if is_inner else text


def _in_own_units(coefficient: float, posterior: Posterior) -> str:
    """Say what a step on a fixed scale, such as the logarithm, does to the trait itself."""
    record, scale = posterior.record, chosen_scale(posterior.record)
    if scale.power == 1:
        return "" if scale.is_identity else ", on average"
    trait = record.training.response
    middle = scale.apply(np.median(trait, keepdims=True))
    before, after = scale.undo(middle + np.array([-0.5, 0.5]) * coefficient / scale.unit, trait)
    change = " to ".join(cell_text("", float(f"{got:.4g}")) for got in (before, after))
    return f". Around the median, that takes {record.description.trait} from {change}"


def effect(row: Row, posterior: Posterior) -> str:
    """What a term does to the trait, on the scale that the model has chosen."""
    description, trait = posterior.record.description, posterior.trait_model.scale
    family = posterior.record.settings.family
    if row["separated"]:
        return f"{trait} never varies in some group, so the effect has no finite estimate"
    if math.isnan(row["coefficient"]):
        return f"{trait} differs"
    subject = f"{trait} = {description.classes[-1]}" if description.classes else trait
    ends = row["coefficient"], row["lower"], row["upper"]
    words = family_named(family).effect_in_words(subject, *ends)
    return words + _in_own_units(row["coefficient"], posterior)


def _place(row: Row, unit: str) -> str:
    if not row["chromosome"]:
        return ""
    if math.isnan(row["start"]):
        return f" on chromosome {row['chromosome']}"
    scale, unit = (1e6, "Mb") if unit == "bp" else (1, unit)
    ends = dict.fromkeys(
        f"{row[end] / scale:.{2 if scale > 1 else 1}f}" for end in ("start", "end")
    )
    return f" on chromosome {row['chromosome']} at {' to '.join(ends)} {unit}"


def _plain(expression: str) -> str:
    return expression.replace("`", "")


def where_true(row: Row, posterior: Posterior) -> str:
    """A tree's condition and its effect."""
    record = posterior.record
    holds = condition(parse_tree(row["expression"], record.leaves.name), record)
    return f"Where {holds} ({counted(row['support'], 'row')}), {effect(row, posterior)}."


def region_statement(region: Region, posterior: Posterior) -> Statement:
    """Its place, its candidates, and unless it interacts its effect."""
    row, term, acts = region.row, region.effect, ""
    place, markers = (
        _place(row, posterior.record.description.position_unit),
        _plain(row["credible_set"]).split(", "),
    )
    if term and not region.interacts and "genotypes" in term:
        step = f"With each step from {term['genotypes']} at {_plain(term['expression'])}"
        acts = f"{step}, {effect(term, posterior)}."
    elif term and not region.interacts:
        acts = where_true(term, posterior)
    if row.get("differs_by"):
        acts = f"{acts} Its effect differs with {row['differs_by']}.".strip()
    doubt = f"The signal may come from any of {listed(markers, _MOST_MARKERS)}."
    return Statement(
        _plain(row["expression"]) + place, chance(row), acts, doubt * (len(markers) > 1)
    )


def interaction_statement(row: Row) -> Statement:
    """For a row of the regions table."""
    names, places = _plain(row["expression"]).replace(" & ", " with "), row["chromosome"]
    where = f" (chromosomes {places.replace(' & ', ' and ')})" if places else ""
    sets = [side.split(", ") for side in _plain(row["credible_set"]).split(" & ")]
    doubts = (
        f"{markers[0]} may stand for any of {listed(markers, _MOST_MARKERS)}."
        for markers in sets
        if markers[1:]
    )
    return Statement(names + where, chance(row), "", " ".join(doubts))


def headline(posterior: Posterior) -> str:
    """The result in one or two sentences."""
    trait, (regions, pairs) = posterior.record.description.trait, findings_of(posterior)
    if not posterior.diagnostics.converged:
        return f"The search for {trait} has not converged, so these are candidates, not findings."
    if not regions:
        return f"No marker, region or combination is more likely than not to affect {trait}."
    verb = "affects" if len(regions) == 1 else "affect"
    found = f"{counted(len(regions), 'region')} probably {verb} {trait}."
    if pairs:
        verb = "interacts" if len(pairs) == 1 else "interact"
        return f"{found} {counted(len(pairs), 'pair')} of them probably {verb}."
    return found + " No two of them are more likely than not to interact." * (len(regions) > 1)


def variance_title(posterior: Posterior) -> str:
    """A trait that is not Gaussian has them only in a normal approximation."""
    family, scale = family_named(str(posterior.record.settings.family)), posterior.trait_model.scale
    if not family.has_scales:
        return f"Rough shares of the variance, on the scale {family.effect_scale.format(scale)}"
    return f"Shares of the variance of {scale}" + " on its latent scale" * bool(
        posterior.record.parts.knots
    )


def variance_sentence(posterior: Posterior) -> str:
    """Empty unless the sampler was used."""
    variance = posterior.trait_model.variance or {}
    shares = ", ".join(f"{name} {share:.0%}" for name, share in variance.items())
    return shares and f"{variance_title(posterior)}: {shares}."
