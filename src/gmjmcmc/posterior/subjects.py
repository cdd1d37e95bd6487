"""What each row of the regions and of the rules is about, as columns that can be measured."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.logic.text import parse_tree
from gmjmcmc.logic.tree import Leaf, Tree, columns_of, evaluate
from gmjmcmc.model.contrasts import COUNT, HETEROZYGOTE
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.regions import Loci, leads_of
from gmjmcmc.posterior.tables import Table


@dataclass(frozen=True)
class Subject:
    """A region, an interaction or a rule, with one contrast for each of its loci."""

    leads: frozenset[int]
    contrasts: tuple[int, ...]
    rule: Tree | None = None

    @property
    def kind(self) -> str:
        """Name it as the tables do."""
        return "rule" if self.rule else "region" if len(self.contrasts) == 1 else "interaction"

    def column(self, values: Callable[[int], FloatArray]) -> FloatArray:
        """Give the column whose coefficient is its effect, from the values of the contrasts."""
        if self.rule is None:
            return np.asarray(np.prod([values(number) for number in self.contrasts], axis=0))
        numbers = dict(zip(columns_of(self.rule), self.contrasts, strict=True))
        return np.asarray(evaluate(self.rule, lambda leaf: values(numbers[leaf]) > 0.5), float)


def additive_term_of(record: FitRecord, leaf: int) -> int | None:
    """Find the allele count of a leaf's marker, if it has one."""
    terms = np.flatnonzero(record.additive.leaves.ravel() == leaf) // 2
    marker = record.leaves.marker[leaf]
    return next((term for term in terms.tolist() if record.additive.marker[term] == marker), None)


def _contrast(record: FitRecord, leaf: int, word: str) -> int:
    """Choose the contrast of a leaf's marker that a word of the column ``form`` names."""
    term = additive_term_of(record, leaf)
    if term is None or word not in ("additive", "dominant", "heterozygote"):
        return record.contrasts.first_leaf + leaf
    return term if word == "additive" else record.contrasts.markers + term


def region_subjects(record: FitRecord, pooled: PooledChains, loci: Loci, table: Table) -> list[Subject]:
    """Put each row of the regions at its most probable markers, in its most probable form."""
    count, subjects = len(table["probability"]), []
    forms: Iterable[str] = table.get("form", [""] * count)
    for leads, form in zip(leads_of(pooled.layers["regions"].items[:count]), forms, strict=True):
        words = (form or ("additive" if len(leads) == 1 else "Boolean")).split(" by ") * 2
        contrasts = (_contrast(record, *got) for got in zip(loci.peaks(leads), words, strict=False))
        subjects.append(Subject(frozenset(leads), tuple(contrasts)))
    return subjects


def rule_subjects(record: FitRecord, expressions: Iterable[str]) -> list[Subject]:
    """Read the expressions of rules. Only stored leaves can be in them, which keeps this quick."""
    stored = record.training.leaves.tolist()
    names, subjects = [record.leaves.name[leaf] for leaf in stored], []

    def renumbered(tree: Tree) -> Tree:
        if isinstance(tree, Leaf):
            return Leaf(stored[tree.column], tree.negated)
        return tree._replace(children=tuple(map(renumbered, tree.children)))

    for expression in expressions:
        leaves = columns_of(rule := renumbered(parse_tree(expression, names)))
        contrasts = tuple(record.contrasts.first_leaf + leaf for leaf in leaves)
        subjects.append(Subject(frozenset(record.regions[leaves].tolist()), contrasts, rule))
    return subjects


def _compared(record: FitRecord, number: int) -> tuple[str, str]:
    """Name the genotypes in which a contrast is 1, and those in which it is 0."""
    contrasts = record.contrasts
    if contrasts.kinds[number] not in (COUNT, HETEROZYGOTE):
        leaf = number - contrasts.first_leaf
        return record.genotypes_of(Leaf(leaf)), record.genotypes_of(Leaf(leaf, True))
    none, one, two = record.additive.genotypes[number % contrasts.markers].split("\t")
    return (two, none) if contrasts.kinds[number] == COUNT else (one, f"{none}/{two}")


def comparison(record: FitRecord, subject: Subject) -> str:
    """Say which genotypes a region's or an interaction's effect compares, as in "GG vs AA"."""
    return " & ".join(" vs ".join(_compared(record, number)) for number in subject.contrasts)
