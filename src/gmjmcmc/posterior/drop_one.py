"""What a finding adds to one model, by least squares on the stored rows.

As in the drop-one table of R/qtl's fitqtl, that is the fall in the explained sum of squares:

    region       when its terms give way to what they say of other regions
    interaction  when its terms give way to what they say of each region without the other
    rule         when it is dropped, after it has replaced the main effects of its own loci
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.logic.tree import Leaf, Tree, are_products, join, unpack
from gmjmcmc.model.pilot.normal import NormalModel
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.working import WorkingTrait

_KEPT_VALUES = 2**22
_RIDGE = 1e-6  # keeps the inverse finite where two terms have one column
_LEAST_SQUARES = 1e-4  # a column with a smaller sum of squares says nothing new


@dataclass(frozen=True)
class Term:
    """A model's term: a tree over the leaves of its contrasts, or else their product."""

    contrasts: tuple[int, ...]
    tree: Tree | None = None


class Estimate(NamedTuple):
    """A finding's size in one model.

    Its share of the variance is root^2 / (root^2 + rest), where root^2 is the fall in the explained
    sum of squares, and ``rest`` is what remains of the total. Both errors are standard errors.
    """

    root: float
    root_error: float
    rest: float
    effect: float
    effect_error: float


def _pruned(tree: Tree, kept: set[int]) -> Tree | None:
    """Remove from a tree all leaves but the kept ones, or give None if none is left."""
    if isinstance(tree, Leaf):
        return tree if tree.column in kept else None
    children = [got for child in tree.children if (got := _pruned(child, kept))]
    return join(tree.is_and, children) if len(children) > 1 else next(iter(children), None)


def _eliminated(gram: FloatArray, places: Sequence[int]) -> tuple[FloatArray, list[float]]:
    """Regress some columns out of a matrix of cross-products, one after another.

    It gives the new matrix, and the sum of squares that each took from the last column.
    """
    falls = []
    for place in places:
        if (pivot := gram[place, place]) > _LEAST_SQUARES:
            falls.append(gram[place, -1] ** 2 / pivot)
            gram = gram - gram[place, :, None] * (gram[place] / pivot)
    return gram, falls


class TermColumns:
    """The columns of terms and subjects in the weighted rows, beside the covariates."""

    def __init__(self, record: FitRecord) -> None:
        self.record, self.contrasts = record, record.contrasts
        weights = record.training.outcome.weights
        self.model = NormalModel.plain(record.training.covariates, weights)
        self.values = functools.lru_cache(_KEPT_VALUES // len(weights))(record.contrast_values)

    def term(self, lanes: IntArray) -> Term:
        """Turn a packed tree or product into a Term."""
        numbers = self.contrasts.numbers(lanes[None])[0]
        tree = None if are_products(lanes[None])[0] or not lanes[1] else unpack(lanes.tolist())
        return Term(tuple(numbers[numbers >= 0].tolist()), tree)

    def lead(self, number: int) -> int:
        """Give the leaf that leads a contrast's region, or -1 for a covariate."""
        home = self.contrasts.homes[number]
        return int(self.record.regions[home]) if home >= 0 else -1

    def remains(self, term: Term, lead: int) -> Iterator[Term]:
        """Yield what is left of a term without one region: its other contrasts, and their tree."""
        numbers = tuple(got for got in term.contrasts if self.lead(got) != lead)
        yield from (Term((number,)) for number in numbers)
        if term.tree and len(numbers) > 1:
            leaves = {number - self.contrasts.first_leaf for number in numbers}
            yield Term(numbers, _pruned(term.tree, leaves))

    def plain(self, items: Sequence[Term | Subject]) -> FloatArray:
        """Give the columns of terms and subjects as [item, row], unweighted and unadjusted."""
        columns, rows = np.empty((len(items), len(self.model.weights))), self.record.training.rows
        for column, item in zip(columns, items, strict=True):
            if isinstance(item, Subject):
                column[:] = item.column(self.values)
            elif item.tree:
                column[:] = self.record.training.values(item.tree)
            elif len(item.contrasts) == 1:
                column[:] = self.values(item.contrasts[0])
            else:
                first, second = (self.contrasts.centred(got, rows, rows) for got in item.contrasts)
                column[:] = first * second
        return columns


class FittedModel:
    """One model's fit to two responses, each less its part of the background.

    The first gives the effects, and is the trait in its own units unless that is censored. The
    second is the trait on the model's scale, and gives the shares. ``errors`` has their variances.
    """

    def __init__(self, columns: TermColumns, trait: WorkingTrait, terms: list[Term]) -> None:
        self.columns, self.terms, record = columns, terms, columns.record
        self.leads = [frozenset(map(columns.lead, term.contrasts)) - {-1} for term in terms]
        working = trait.beside(plain := columns.plain(terms))
        own = working.values if record.family.is_censored else record.training.response
        whole = columns.model.whitened(np.array([own, working.values]))
        # Each response has the background in proportion to its regression on the second.
        slopes = whole @ whole[1] / max(whole[1] @ whole[1], 1e-300)
        self.responses = whole - np.outer(slopes, columns.model.whitened(working.offsets))
        self.design, self.rows = columns.model.whitened(plain), len(own)
        self.inverse = np.linalg.inv(self.design @ self.design.T + _RIDGE * np.eye(len(terms)))
        fitted = self.responses @ self.design.T @ self.inverse @ self.design
        freedom = max(self.rows - len(terms) - len(columns.model.basis), 1)
        self.errors = ((whole - fitted) ** 2).sum(axis=1) / freedom + 1e-300
        noise = max(self.errors[1], working.least_noise)
        # With ties, mean latent values hold only the share errors / noise of the information.
        self.errors[1] = noise * (noise / self.errors[1])
        if working.link_noise is not None:
            noise = working.link_noise + working.offsets.var()
        self.total = fitted[1] @ fitted[1] + noise * freedom

    def holds(self, subject: Subject) -> bool:
        """Say whether some term joins all the subject's regions, and for a rule no others."""
        if subject.rule:
            return subject.leads in self.leads
        return any(subject.leads <= leads for leads in self.leads)

    def _change(self, subject: Subject) -> tuple[list[int], list[Term]]:
        """List the places of the terms that a subject's test drops, and the terms that it adds."""
        if subject.rule:
            inside = [at for at, leads in enumerate(self.leads) if leads <= subject.leads]
            if self.holds(subject):  # then a smaller rule among its loci is another finding
                inside = [at for at in inside if len(self.leads[at]) in (1, len(subject.leads))]
            return inside, []
        gone = [at for at, leads in enumerate(self.leads) if subject.leads <= leads]
        parts = [Term((got,)) for got in subject.contrasts] * (len(subject.contrasts) > 1)
        for at in gone:
            for lead in sorted(subject.leads):
                parts += self.columns.remains(self.terms[at], lead)
        return gone, list(dict.fromkeys(parts))

    def _estimate(self, gram: FloatArray, parts: int, is_tested_alone: bool) -> Estimate:
        """Measure a subject from cross-products beside the terms that stay.

        The matrix is over the ``parts`` that come, the terms that go, the subject and the two
        responses, in that order.
        """
        gram, own = _eliminated(gram, range(parts))[0], len(gram) - 3
        falls = _eliminated(gram, [own] if is_tested_alone else range(parts, own))[1]
        # Each column after the first explains one unit of the noise by chance.
        fall = min(max(sum(falls) - self.errors[1] * max(len(falls) - 1, 0), 0.0), self.total)
        squares = gram[own, own] if gram[own, own] > _LEAST_SQUARES else math.nan
        return Estimate(
            math.sqrt(fall),
            math.sqrt(self.errors[1] + fall / (2 * self.rows)),
            self.total - fall + 1e-300,
            gram[own, -2] / squares,
            math.sqrt(self.errors[0] / squares),
        )

    def estimates(self, subjects: Sequence[Subject]) -> Iterator[Estimate]:
        """Yield each subject's estimate, without refitting the model.

        With B for the slopes of columns on the terms that go, and V for those terms' block of the
        inverse, dropping them adds B' V^-1 B to the cross-products of the columns' residuals.
        """
        changes = [self._change(subject) for subject in subjects]
        coming = dict.fromkeys(got for _, parts in changes for got in parts)
        items: list[Term | Subject] = [*subjects, *coming]
        places = {item: place for place, item in enumerate(items)}
        further = np.vstack(
            [self.columns.model.whitened(self.columns.plain(items)), self.responses]
        )
        products = self.design @ further.T
        slopes = self.inverse @ products
        left = further @ further.T - products.T @ slopes
        for subject, (gone, parts) in zip(subjects, changes, strict=True):
            chosen = [*map(places.__getitem__, parts), places[subject], -2, -1]
            size = len(chosen) + len(gone)
            spots = np.array([*range(len(parts)), *range(size - 3, size)])
            gram, loadings = np.zeros((size, size)), np.eye(len(gone), size, len(parts))
            gram[spots[:, None], spots] = left[chosen][:, chosen]
            if gone:
                loadings[:, spots] = slopes[gone][:, chosen]
                gram += loadings.T @ np.linalg.solve(self.inverse[gone][:, gone], loadings)
            yield self._estimate(gram, len(parts), bool(subject.rule) or not gone)
