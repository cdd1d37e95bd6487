"""The contrasts, whose products are the terms that no tree expresses.

A contrast is one number for each row: half a marker's allele count, its heterozygosity, a leaf, or
a context, which is a covariate or an axis of ancestry. The first two are also main effects. In a
product of two, each is centred, so the product is what the two do beyond their main effects
(Cockerham 1954).

To add a form of term, give it a line in FORMS. A new kind of contrast needs more, which
docs/architecture.md lists.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray, IntArray
from gmjmcmc.common.bits import unpack_rows
from gmjmcmc.dataset.dataset import STEPS_PER_COPY, AdditiveTable, Dataset
from gmjmcmc.logic.tree import evaluate, packed_columns, unpack

# The kinds. An exposure is a context that the user has named as a partner of interactions.
COUNT, HETEROZYGOTE, LEAF, EXPOSURE, CONTEXT = KINDS = range(5)
# The forms of product, with the prior mean of each one's rate; see model/terms/prior.py. Additive
# by additive holds most of the epistatic variance (Hill, Goddard and Visscher 2008). The allele
# count must come first, and a form has one or two contrasts, of which the first is a marker's.
FORMS = {
    (COUNT,): 1 / 4,
    (HETEROZYGOTE,): 1 / 16,
    (COUNT, COUNT): 1 / 2,
    (COUNT, HETEROZYGOTE): 1 / 8,
    (HETEROZYGOTE, HETEROZYGOTE): 1 / 8,
    (COUNT, LEAF): 1 / 8,
    (LEAF, LEAF): 1 / 8,
    (COUNT, EXPOSURE): 1 / 2,
    (LEAF, EXPOSURE): 1 / 8,
    (COUNT, CONTEXT): 1 / 2,
    (LEAF, CONTEXT): 1 / 8,
}
# A centre is rounded to this, so that the products of neighbouring markers differ in few rows.
CENTRE_STEP = 1 / 16


class Context(NamedTuple):
    """A column of the covariates, or beyond their last an axis of ancestry."""

    covariate: str
    label: str  # of this column among the covariate's
    column: int
    leaf: int = -1  # of an exposure, which stands for it in the regions


def contexts_of(data: Dataset, axes: int) -> list[Context]:
    """List a data set's contexts. Of a covariate that acts by a spline, only the slope is one."""
    contexts, column = [], 0
    exposed = range(data.bits.columns - data.exposure_leaves, data.bits.columns)
    leaves = {data.leaves.marker[leaf]: leaf for leaf in exposed if data.leaves.marker}
    for covariate in data.description.covariates if data.description else ():
        name = covariate.name
        labels = [f"{name}_{level}" for level in covariate.levels[1:]] or [name]
        labels = [label for at, label in enumerate(labels) if at not in covariate.redundant]
        for place, label in enumerate(labels, column):
            contexts.append(Context(name, label, place, leaves.get(name, -1)))
        column += covariate.width
    first = data.covariates.shape[1]
    return contexts + [Context("ancestry", f"ancestry_{at + 1}", first + at) for at in range(axes)]


@dataclass
class Rows:
    """The leaves, dosages and covariates of some individuals, from which contrasts are computed."""

    leaf: Callable[[int], NDArray[np.bool_]]
    copies: Callable[[int], FloatArray | None]  # an additive term's dosages, if there are any
    covariates: FloatArray  # [row, column], and then any axes of ancestry

    @classmethod
    def of(cls, data: Dataset, ancestry: FloatArray) -> "Rows":
        """Read a data set, with its axes of ancestry as [axis, row]."""
        return cls(
            lambda leaf: unpack_rows(data.bits.words([leaf]), data.bits.rows)[0],
            lambda term: data.dosages[term] / STEPS_PER_COPY if len(data.dosages) else None,
            np.hstack([data.covariates, ancestry.T]),
        )


class Contrasts:
    """A numbered list of all contrasts: allele counts, heterozygotes, leaves, and then contexts.

    The counts have the numbers of the additive terms. ``leaves`` and ``negated`` are [contrast, 2]:
    the two leaves whose sum it is, with -1 for none. ``homes`` has the leaf that stands for each
    contrast in the regions, or -1.
    """

    def __init__(self, additive: AdditiveTable, leaves: int, contexts: Sequence[Context]) -> None:
        self.contexts, self.markers = contexts, len(additive.leaves)
        self.first_leaf, self.first_context = 2 * self.markers, 2 * self.markers + leaves
        named = np.array([context.leaf for context in contexts], np.int64)
        self.homes = np.concatenate([additive.home, additive.home, np.arange(leaves), named])
        self.kinds = np.append(
            np.repeat([COUNT, HETEROZYGOTE, LEAF], [self.markers, self.markers, leaves]),
            np.where(named < 0, CONTEXT, EXPOSURE),
        )
        self.leaves, self.negated = np.full((len(self), 2), -1), np.zeros((len(self), 2), np.int64)
        self.leaves[: self.first_leaf] = np.tile(additive.leaves, (2, 1))
        self.leaves[self.first_leaf : self.first_context, 0] = np.arange(leaves)
        # Dominant plus not recessive is 2 in a heterozygote and otherwise 1.
        self.negated[: self.first_leaf] = np.vstack([additive.negated, additive.negated ^ (0, 1)])

    @classmethod
    def of(cls, data: Dataset, has_counts: bool, contexts: Sequence[Context]) -> "Contrasts":
        """List a data set's contrasts. Without allele counts it has no heterozygotes either."""
        return cls(data.additive if has_counts else AdditiveTable(), data.bits.columns, contexts)

    def __len__(self) -> int:
        return len(self.kinds)

    def numbers(self, terms: IntArray) -> IntArray:
        """Give the contrast in each lane of packed trees and products, or -1 for an unused lane."""
        columns = packed_columns(terms)
        is_leaf = (columns >= 0) & (terms[:, :1] & 1 == 0)
        return np.asarray(columns + is_leaf * self.first_leaf)

    def leaves_read(self, terms: IntArray) -> IntArray:
        """List the distinct leaves that packed terms need."""
        numbers = self.numbers(terms)
        leaves = np.unique(self.leaves[numbers[numbers >= 0]])
        return leaves[leaves >= 0]

    def values(self, number: int, rows: Rows, fitted: Rows) -> FloatArray:
        """Give a contrast before it is centred, with a range of 1 or a standard deviation of 1/2.

        A result stores no axes of ancestry, so all its rows and new ones count as average in each.
        """
        if number >= self.first_context:
            column = self.contexts[number - self.first_context].column
            if column >= rows.covariates.shape[1]:
                return np.zeros(len(rows.covariates))
            known = fitted.covariates[:, column]
            unit = np.ptp(known) if len(np.unique(known)) == 2 else 2 * known.std()
            return np.asarray((rows.covariates[:, column] - known.mean()) / unit)
        copies = rows.copies(number) if self.kinds[number] == COUNT else None
        if copies is None:
            pair = zip(self.leaves[number].tolist(), self.negated[number].tolist(), strict=True)
            copies = np.sum([rows.leaf(leaf) != sign for leaf, sign in pair if leaf >= 0], axis=0)
        return copies / (2.0 if self.kinds[number] == COUNT else 1.0)

    def centred(self, number: int, rows: Rows, fitted: Rows) -> FloatArray:
        """Give a contrast less its rounded mean in the fitted rows."""
        steps = np.floor(self.values(number, fitted, fitted).mean() / CENTRE_STEP + 0.5)
        return np.asarray(self.values(number, rows, fitted) - steps * CENTRE_STEP)

    def column(self, term: IntArray, rows: Rows, fitted: Rows | None = None) -> FloatArray:
        """Give a packed term's value in each row. A count on its own is in copies."""
        if not term[0] & 1:
            return np.asarray(evaluate(unpack(term.tolist()), rows.leaf), float)
        (first, second), fitted = packed_columns(term[:2]).tolist(), fitted or rows
        if second < 0:
            return self.values(first, rows, fitted) * (2 if self.kinds[first] == COUNT else 1)
        return self.centred(first, rows, fitted) * self.centred(second, rows, fitted)
