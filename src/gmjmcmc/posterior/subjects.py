"""The subject of each row of the regions and rules: its loci, and the column of its effect."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.logic.tree import Leaf, Tree, evaluate, literals
from gmjmcmc.model.terms.contrasts import COUNT, EXPOSURE, HETEROZYGOTE, LEAF
from gmjmcmc.posterior.places import CredibleSet, Span
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import Loci, leads_of
from gmjmcmc.posterior.tables import Table

_KINDS = {"additive": COUNT, "dominant": HETEROZYGOTE, "heterozygote": HETEROZYGOTE}  # by form


@dataclass(frozen=True, eq=False)
class Subject:
    """A region, an interaction or a rule. Its loci are in the order of its expression."""

    leads: frozenset[int]  # the leaves that lead its regions
    contrasts: tuple[int, ...]  # one for each locus, as model/terms/contrasts.py numbers them
    spans: tuple[Span, ...]
    rule: Tree | None = None
    factor: float = 1.0  # 2 for each allele count, since its contrast is half the copies

    @property
    def kind(self) -> str:
        """Say whether this is a rule, a region or an interaction."""
        return "rule" if self.rule else "region" if len(self.contrasts) == 1 else "interaction"

    def column(self, values: Callable[[int], FloatArray]) -> FloatArray:
        """Give the column whose coefficient is the effect, from the values of each contrast."""
        if self.rule is None:
            return np.asarray(np.prod(list(map(values, self.contrasts)), axis=0) * self.factor)
        leaves = (leaf.column for leaf in literals(self.rule))
        numbers = dict(zip(leaves, self.contrasts, strict=True))
        return np.asarray(evaluate(self.rule, lambda leaf: values(numbers[leaf]) > 0.5), float)


def additive_term_of(record: FitRecord, leaf: int) -> int | None:
    """Find the allele count of a leaf's marker, if it has one."""
    terms = np.flatnonzero(record.additive.leaves.ravel() == leaf) // 2
    marker = record.leaves.marker[leaf]
    return next((term for term in terms.tolist() if record.additive.marker[term] == marker), None)


def contrast_of(record: FitRecord, leaf: int, kind: int) -> int | None:
    """Give the number of a leaf, or of its marker's count or heterozygote if it has those."""
    if kind == LEAF:
        return record.contrasts.first_leaf + leaf
    term = additive_term_of(record, leaf)
    return None if term is None else term + record.contrasts.markers * (kind != COUNT)


def _exposure(record: FitRecord, pooled: PooledChains, leads: list[int]) -> int | None:
    """Find the exposure's contrast in the most probable product that joins it with a region.

    There is none where the product has one of the exposure's thresholds, which is a leaf.
    """
    contrasts = record.contrasts
    numbers = contrasts.numbers(pooled.layers["products"].items)[:, :2]
    numbers = numbers[(numbers[:, 1] >= 0) & (contrasts.kinds[numbers[:, 1]] == EXPOSURE)]
    is_between = np.isin(record.regions[contrasts.homes[numbers]], leads).all(axis=1)
    return int(numbers[is_between.argmax(), 1]) if is_between.any() else None


def _region_subject(
    record: FitRecord, pooled: PooledChains, loci: Loci, leads: list[int], form: str
) -> Subject:
    spans = tuple(Span.of(record.leaves, markers) for markers in loci.sets(leads))
    words = (form or ("additive" if len(leads) == 1 else "Boolean")).split(" by ")

    def contrast(leaf: int, word: str) -> int:
        """Choose the contrast that a word of the form names, or else the leaf itself."""
        if word == "exposure":
            number = _exposure(record, pooled, leads)
        else:
            number = contrast_of(record, leaf, _KINDS.get(word, LEAF))
        return record.contrasts.first_leaf + leaf if number is None else number

    contrasts = tuple(map(contrast, (span.leaves[0] for span in spans), (words[0], words[-1])))
    counts = sum(number < record.contrasts.markers for number in contrasts)
    return Subject(frozenset(leads), contrasts, spans, factor=2.0**counts)


def region_subjects(
    record: FitRecord, pooled: PooledChains, loci: Loci, table: Table
) -> list[Subject]:
    """Describe each row of the table of regions, at its most probable markers and form."""
    items = leads_of(pooled.layers["regions"].items[: len(table["probability"])])
    forms: Iterable[str] = table.get("form", [""] * len(items))
    return [_region_subject(record, pooled, loci, *row) for row in zip(items, forms, strict=True)]


def rule_subject(record: FitRecord, rule: Tree, sets: Sequence[CredibleSet]) -> Subject:
    """Describe a tree of several leaves, given the credible set of each from left to right."""
    leaves = [leaf.column for leaf in literals(rule)]
    return Subject(
        frozenset(record.regions[leaves].tolist()),
        tuple(record.contrasts.first_leaf + leaf for leaf in leaves),
        tuple(Span.of(record.leaves, markers) for markers in sets),
        rule,
    )


def comparison(record: FitRecord, number: int) -> str:
    """Say which genotypes a contrast compares, as in "AG/GG vs AA" or "AA to AG to GG"."""
    contrasts = record.contrasts
    if contrasts.kinds[number] == EXPOSURE:
        context = contrasts.contexts[number - contrasts.first_context]
        has_two_values = len(np.unique(record.training.covariates[:, context.column])) == 2
        return f"{context.label} vs the rest" if has_two_values else "two standard deviations more"
    if contrasts.kinds[number] not in (COUNT, HETEROZYGOTE):
        leaves = (Leaf(number - contrasts.first_leaf, sign) for sign in (False, True))
        return " vs ".join(map(record.genotypes_of, leaves))
    none, one, two = record.additive.genotypes[number % contrasts.markers].split("\t")
    if contrasts.kinds[number] == COUNT:
        return f"{none} to {one} to {two}"
    return f"{one} vs {none}/{two}"
