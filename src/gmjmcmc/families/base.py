"""All that the rest of the package may ask of a family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.common.wording import cell_text
from gmjmcmc.families.mixture import Mixture
from gmjmcmc.families.outcome import Outcome, Rows
from gmjmcmc.jit.vector import Floats

Interval = tuple[FloatArray, FloatArray]
Terms = tuple[float, FloatArray, FloatArray]


class Family(ABC):
    """A distribution of the trait, given a linear predictor."""

    is_binary: ClassVar[bool] = False  # the trait is two classes, coded 0 and 1
    has_scales: ClassVar[bool] = False  # it is Gaussian on some scale, which may be learnt
    takes_labels: ClassVar[bool] = False  # any number of them, in an order
    is_censored: ClassVar[bool] = False  # some of its values are only bounds
    is_time: ClassVar[bool] = False  # it is shown as survival curves
    effect_scale: ClassVar[str] = "{}"  # on which effects add, given the trait's name
    needs: ClassVar[str] = "numbers"  # ends the sentence that refuses a value

    def accepts(self, values: FloatArray) -> NDArray[np.bool_]:
        """Which of the trait's values the family can have."""
        return np.ones(len(values), bool)

    def doubts(self, trait: str, values: FloatArray) -> list[str]:
        """Warnings about a trait that suits the family badly."""
        return []

    def fitted_to(self, outcome: Outcome, predictor: FloatArray) -> "Family":
        """For predictions, where the mean depends on more than the predictor."""
        return self

    def further_predictions(self, models: Mixture) -> dict[str, FloatArray]:
        """Columns that only this family has."""
        return {}

    @abstractmethod
    def mean(self, predictor: FloatArray) -> FloatArray:
        """The inverse of the link."""

    @abstractmethod
    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        """A simulated trait."""

    @abstractmethod
    def mode(self, predictor: FloatArray) -> FloatArray:
        """The trait without noise."""

    @abstractmethod
    def new_value_interval(self, models: Mixture) -> Interval | None:
        """The 95% range of a new individual's trait, where that says anything."""

    @abstractmethod
    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        """What a coefficient does to the trait, or for a binary one to its class."""


class LikelihoodFamily(Family):
    """Any log-likelihood that is concave in the predictor. It may have one dispersion."""

    # A ``@helper`` that does what ``terms`` does, without the constant.
    kernel_terms: ClassVar[Callable[[Rows], float] | None] = None

    def dispersions(self, outcome: Outcome) -> FloatArray:
        """A fine, ascending grid with equal prior weights."""
        return np.ones(1)

    def unit(self, outcome: Outcome) -> float:
        """A large step of the predictor."""
        return 1.0

    def constant(self, outcome: Outcome, dispersion: float) -> float:
        """The part of the log-likelihood that depends on the dispersion alone."""
        return 0.0

    @abstractmethod
    def link(self, mean: FloatArray) -> FloatArray:
        """The predictor that gives a mean."""

    @abstractmethod
    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        """The log-likelihood, and each row's derivative of it and information."""

    def information(
        self, design: FloatArray, predictor: FloatArray, outcome: Outcome, dispersion: float
    ) -> FloatArray:
        """About the coefficients of a design, which is [row, column]."""
        scaled = design * np.sqrt(self.terms(predictor, outcome, dispersion)[2])[:, None]
        return np.asarray(scaled.T @ scaled)


class NewtonFamily(LikelihoodFamily):
    """Whole numbers, fitted by Newton's method on cells of rows that share a predictor.

    Its two kernel steps are ``@inline`` functions of vectors of cells: their predictors, their
    numbers of rows, and their totals of the trait. Where the trait is 0 in all of a cell, the
    log-likelihood must tend to 0 as the predictor falls.
    """

    # The log-likelihood, its derivative in the predictor, and the information.
    cell_terms: ClassVar[Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats]]]
    # From (predictor, sizes, totals): each cell's weight and its own estimate of the predictor.
    # A binary family needs none, as its fit starts from the linear discriminant.
    first_guess: ClassVar[Callable[[Floats, Floats, Floats], tuple[Floats, Floats]] | None] = None

    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        log_likelihoods, residuals, weights = self.row_terms(predictor, outcome.values)
        return float(log_likelihoods.sum()), residuals, weights

    @abstractmethod
    def row_terms(self, predictor: FloatArray, trait: FloatArray) -> tuple[FloatArray, ...]:
        """What ``cell_terms`` gives, for single rows and in NumPy."""


def as_ratio(subject: str, *ends: float) -> str:
    """A coefficient on a log scale, with its interval, in words."""
    ratio, low, high = (cell_text("", float(f"{math.exp(min(end, 700)):.3g}")) for end in ends)
    return f"{subject} multiplied by {ratio} (95% interval {low} to {high})"
