"""Each finding's share of the variance, and its effect in the trait's own units.

Both come from least squares on the stored rows, in a sample of the models that hold the finding.
As in the drop-one table of R/qtl's fitqtl, a share is the fall in explained variance:

    region       when its terms give way to what they say of other regions
    interaction  when its terms give way to what they say of each region without the other
    rule         when it is dropped from a model in which it replaces the terms of its own loci

A row that no sampled model holds is added to the commonest of them.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.threads import one_thread
from gmjmcmc.families import family_named
from gmjmcmc.logic.products import are_products
from gmjmcmc.logic.tree import Leaf, Tree, join, unpack
from gmjmcmc.model.pilot.normal import weighted_basis
from gmjmcmc.posterior.pooling import PooledChains
from gmjmcmc.posterior.record import FitRecord
from gmjmcmc.posterior.subjects import Subject
from gmjmcmc.posterior.tables import Z_95, Table
from gmjmcmc.posterior.working import WorkingTrait
from gmjmcmc.search.summary import TERM_LAYERS

_MODELS, _MOST_WORK = (8, 24), 2e9  # fewer, where rows times terms squared is large
_KEPT_VALUES, _ROWS_AT_ONCE = 2**22, 64
_ROUNDING = 1e-6  # a column with a smaller sum of squares says nothing new
_QUANTILES = np.array([NormalDist().inv_cdf((step + 0.5) / 200) for step in range(200)])
SIZE_COLUMNS = (
    "variance_explained", "variance_lower", "variance_upper", "effect", "effect_lower",
    "effect_upper",
)  # fmt: skip


@dataclass(frozen=True)
class _Term:
    """A tree over the leaves of its contrasts, or without one their product."""

    contrasts: tuple[int, ...]
    tree: Tree | None = None


class _Estimate(NamedTuple):
    """The share is root^2 / (root^2 + rest), where the root has a normal error."""

    root: float
    root_error: float
    rest: float
    effect: float
    effect_error: float


def _pruned(tree: Tree, kept: set[int]) -> Tree | None:
    if isinstance(tree, Leaf):
        return tree if tree.column in kept else None
    children = [got for child in tree.children if (got := _pruned(child, kept))]
    return join(tree.is_and, children) if len(children) > 1 else next(iter(children), None)


def _eliminated(gram: FloatArray, places: Sequence[int]) -> tuple[FloatArray, list[float]]:
    """Regress some columns out in turn, and give the squares that each takes from the last one."""
    falls = []
    for place in places:
        if (pivot := gram[place, place]) > _ROUNDING * 100:
            falls.append(gram[place, -1] ** 2 / pivot)
            gram = gram - gram[place, :, None] * (gram[place] / pivot)
    return gram, falls


class _Columns:
    """The columns of terms and subjects in the weighted rows, beside the covariates."""

    def __init__(self, record: FitRecord) -> None:
        self.record, self.contrasts, rows = record, record.contrasts, record.training.rows
        weights = record.training.outcome.weights
        self.roots = np.sqrt(weights)
        self.basis = weighted_basis(record.training.covariates, weights)
        cached = functools.lru_cache(_KEPT_VALUES // len(weights))
        self.values = cached(lambda number: self.contrasts.values(number, rows, rows))

    def term(self, lanes: IntArray) -> _Term:
        numbers = self.contrasts.numbers(lanes[None])[0]
        tree = None if are_products(lanes[None])[0] or not lanes[1] else unpack(lanes.tolist())
        return _Term(tuple(numbers[numbers >= 0].tolist()), tree)

    def lead(self, number: int) -> int:
        home = self.contrasts.homes[number]
        return int(self.record.regions[home]) if home >= 0 else -1

    def remains(self, term: _Term, lead: int) -> Iterator[_Term]:
        """Yield what a term says without one region."""
        numbers = tuple(got for got in term.contrasts if self.lead(got) != lead)
        yield from (_Term((number,)) for number in numbers)
        if term.tree and len(numbers) > 1:
            leaves = {number - self.contrasts.first_leaf for number in numbers}
            yield _Term(numbers, _pruned(term.tree, leaves))

    def plain(self, items: Sequence[_Term | Subject]) -> FloatArray:
        """Give the columns as [item, row]."""
        columns, rows = np.empty((len(items), len(self.roots))), self.record.training.rows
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

    def adjusted(self, columns: FloatArray) -> FloatArray:
        columns = columns * self.roots
        return np.asarray(columns - columns @ self.basis.T @ self.basis)


class _Model:
    """One model's fit. Its two responses are the trait in its own units and on the model's scale."""

    def __init__(self, columns: _Columns, trait: WorkingTrait, terms: list[_Term]) -> None:
        self.columns, self.terms, record = columns, terms, columns.record
        self.leads = [frozenset(map(columns.lead, term.contrasts)) - {-1} for term in terms]
        working = trait.beside(plain := columns.plain(terms))
        is_censored = family_named(record.settings.family).is_censored
        own = working.values if is_censored else record.training.response
        whole = columns.adjusted(np.array([own, working.values]))
        slopes = whole @ whole[1] / max(whole[1] @ whole[1], 1e-300)
        self.responses = whole - np.outer(slopes, columns.adjusted(working.offsets))
        self.design, self.rows = columns.adjusted(plain), len(own)
        self.inverse = np.linalg.inv(self.design @ self.design.T + _ROUNDING * np.eye(len(terms)))
        fitted = self.responses @ self.design.T @ self.inverse @ self.design
        freedom = max(self.rows - len(terms) - len(columns.basis), 1)
        self.errors = ((whole - fitted) ** 2).sum(axis=1) / freedom + 1e-300
        noise = max(self.errors[1], working.least_noise)
        self.errors[1] = noise * (noise / self.errors[1])  # ties leave this share of information
        if working.link_noise is not None:
            noise = working.link_noise + working.offsets.var()
        self.total = fitted[1] @ fitted[1] + noise * freedom

    def holds(self, subject: Subject) -> bool:
        if subject.rule:
            return subject.leads in self.leads
        return any(subject.leads <= leads for leads in self.leads)

    def _change(self, subject: Subject) -> tuple[list[int], list[_Term]]:
        """List the places of the terms that go, and the terms that they give way to."""
        if subject.rule:
            return [at for at, leads in enumerate(self.leads) if leads <= subject.leads], []
        gone = [at for at, leads in enumerate(self.leads) if subject.leads <= leads]
        parts = [_Term((got,)) for got in subject.contrasts] * (len(subject.contrasts) > 1)
        for at in gone:
            for lead in sorted(subject.leads):
                parts += self.columns.remains(self.terms[at], lead)
        return gone, list(dict.fromkeys(parts))

    def _estimate(self, gram: FloatArray, parts: int, is_tested_alone: bool) -> _Estimate:
        """Read a matrix over the parts, the terms that go, the subject and both responses."""
        gram, own = _eliminated(gram, range(parts))[0], len(gram) - 3
        falls = _eliminated(gram, [own] if is_tested_alone else range(parts, own))[1]
        # Each column after the first explains one unit of the noise by chance.
        fall = min(max(sum(falls) - self.errors[1] * max(len(falls) - 1, 0), 0.0), self.total)
        squares = gram[own, own] if gram[own, own] > _ROUNDING * 100 else math.nan
        return _Estimate(
            math.sqrt(fall),
            math.sqrt(self.errors[1] + fall / (2 * self.rows)),
            self.total - fall + 1e-300,
            gram[own, -2] / squares,
            math.sqrt(self.errors[0] / squares),
        )

    def estimates(self, subjects: Sequence[Subject]) -> Iterator[_Estimate]:
        """Yield each subject's estimate, by updates of the one inverse."""
        changes = [self._change(subject) for subject in subjects]
        items = list(dict.fromkeys([*subjects, *(got for _, parts in changes for got in parts)]))
        places = {item: place for place, item in enumerate(items)}
        further = np.vstack([self.columns.adjusted(self.columns.plain(items)), self.responses])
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


def _sampled_models(record: FitRecord, pooled: PooledChains) -> Iterator[tuple[IntArray, int]]:
    """Yield the packed terms of a systematic sample of models, with how often each was drawn."""
    members = pooled.models.members()
    width = sum(got.shape[1] for got in members.values()) + 1
    count = int(np.clip(_MOST_WORK // (len(record.training.response) * width**2), *_MODELS))
    weights = pooled.models.weight.cumsum()
    drawn = weights.searchsorted((np.arange(count) + 0.5) / count * weights[-1])
    models, counts = np.unique(drawn, return_counts=True)
    for place in np.argsort(-counts, kind="stable"):
        rows = {name: members[name][models[place]] for name in TERM_LAYERS}
        terms = [pooled.layers[name].items[got[got >= 0]] for name, got in rows.items()]
        yield np.vstack(terms), int(counts[place])


def _summary(estimates: list[_Estimate]) -> list[float]:
    """Give the values of SIZE_COLUMNS, from the mixture of the models' estimates."""
    roots, errors, rests, *effects = np.array(estimates).T
    squares = np.maximum(roots[:, None] + errors[:, None] * _QUANTILES, 0) ** 2
    shares = np.sort(squares / (squares + rests[:, None]), axis=None)
    share, tail = (roots**2 / (roots**2 + rests)).mean(), len(shares) // 40 - 1
    found = [share, min(shares[tail], share), max(shares[-1 - tail], share)]
    means, errors = np.array(effects)[:, ~np.isnan(effects[0])]
    if not len(means):
        return found + [math.nan] * 3
    mean = means.mean()
    reach = Z_95 * math.sqrt(((means - mean) ** 2 + errors**2).mean())
    return [*found, mean, mean - reach, mean + reach]


def sizes_of(record: FitRecord, pooled: PooledChains, subjects: Sequence[Subject]) -> Table:
    """Give the SIZE_COLUMNS of some subjects, each on the condition that it has an effect."""
    found: list[list[_Estimate]] = [[] for _ in subjects]

    def measure(model: _Model, places: list[int], count: int) -> None:
        for start in range(0, len(places), _ROWS_AT_ONCE):
            part = places[start : start + _ROWS_AT_ONCE]
            for at, got in zip(part, model.estimates([subjects[at] for at in part]), strict=True):
                found[at] += [got] * count

    with one_thread():
        columns, trait, commonest = _Columns(record), WorkingTrait(record), None
        for terms, count in _sampled_models(record, pooled) if subjects else ():
            model = _Model(columns, trait, list(map(columns.term, terms)))
            commonest, held = commonest or model, frozenset().union(*model.leads)
            places = [at for at, got in enumerate(subjects) if got.leads <= held]
            measure(model, [at for at in places if model.holds(subjects[at])], count)
        if commonest:
            measure(commonest, [at for at, got in enumerate(found) if not got], 1)
    values = np.array([_summary(got) for got in found]).reshape(-1, len(SIZE_COLUMNS))
    return dict(zip(SIZE_COLUMNS, values.T.copy(), strict=True))
