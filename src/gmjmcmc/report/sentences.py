"""The findings in plain words."""

import math
from typing import Any

from gmjmcmc.common.wording import counted, listed
from gmjmcmc.dataset.dataset import Description, LeafTable
from gmjmcmc.families import family_named
from gmjmcmc.logic.tree import Leaf, Tree
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.tables import records

Row = dict[str, Any]


def chance(row: Row) -> str:
    """A rounded probability that never claims certainty, and says when few chains support it."""
    text = "above 0.99" if row["probability"] > 0.995 else f"{row['probability']:.2f}"
    doubt = f", but only {row['agreement']:.0%} of the chains agree"
    return text + doubt if row["agreement"] <= 0.5 else text


def condition(tree: Tree, leaves: LeafTable, is_inner: bool = False) -> str:
    """For example "rs1 is AG or GG and rs2 is AA"."""
    if isinstance(tree, Leaf):
        genotypes = (leaves.false_genotypes if tree.negated else leaves.true_genotypes)[tree.column]
        return f"{leaves.marker[tree.column]} is " + genotypes.replace("\t", "/")
    text = (" and " if tree.is_and else " or ").join(
        condition(child, leaves, True) for child in tree.children
    )
    return f"({text})" if is_inner else text


def effect(row: Row, description: Description, family: str) -> str:
    """What happens to the trait where a tree is true."""
    trait = description.trait
    if row["separated"]:
        return f"{trait} never varies in some group, so the effect has no finite estimate"
    if math.isnan(row["coefficient"]):
        return f"{trait} differs"
    subject = f"{trait} = {description.classes[-1]}" if description.classes else trait
    ends = row["coefficient"], row["lower"], row["upper"]
    return family_named(family).effect_in_words(subject, *ends)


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


def region_sentences(posterior: Posterior) -> list[str]:
    """One for each region and each interaction above one half."""
    description, sentences = posterior.record.description, []
    rows = records(posterior.select("regions", model="median"))
    for row in (row for row in rows if row["kind"] == "region"):
        markers = _plain(row["credible_set"]).split(", ")
        detail = (
            f" The signal may come from any of {listed(markers, 5)}." if len(markers) > 1 else ""
        )
        name, place = _plain(row["expression"]), _place(row, description.position_unit)
        sentences.append(f"{name}{place}, with probability {chance(row)}.{detail}")
    if pairs := [row for row in rows if row["kind"] == "interaction"]:
        named = [
            f"{_plain(row['expression']).replace(' & ', ' with ')} ({chance(row)})" for row in pairs
        ]
        sentences.append(f"Acting together in one tree: {listed(named, 8)}.")
    return sentences


def headline(posterior: Posterior) -> str:
    """The result in one or two sentences."""
    trait, trees = (
        posterior.record.description.trait,
        posterior.select(model="median")["expression"],
    )
    regions = int((posterior.select("regions", model="median")["kind"] == "region").sum())
    if not regions:
        return f"No marker, region or combination is more likely than not to affect {trait}."
    found = (
        f"{counted(regions, 'region')} probably {'affects' if regions == 1 else 'affect'} {trait}."
    )
    if len(trees):
        return f"{found} The evidence favours {counted(len(trees), 'exact rule')}."
    return f"{found} No exact rule reaches a probability of 0.5: several fit about equally well."
