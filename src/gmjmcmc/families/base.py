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
        """Mark the trait's values that the family can have."""
        return np.ones(len(values), bool)

    def misfits(self, trait: str, values: FloatArray) -> list[str]:
        """List warnings about a trait that suits the family badly."""
        return []

    def fitted_to(self, outcome: Outcome, predictor: FloatArray) -> "Family":
        """Give the family to predict with, which may need more of the fit, such as a baseline."""
        return self

    def further_predictions(self, models: Mixture) -> dict[str, FloatArray]:
        """Give the columns of a prediction that only this family has, by name."""
        return {}

    @abstractmethod
    def mean(self, predictor: FloatArray) -> FloatArray:
        """Compute the trait's mean from the linear predictor."""

    @abstractmethod
    def draw(self, predictor: FloatArray, random: np.random.Generator) -> FloatArray:
        """Simulate a trait from the linear predictor."""

    @abstractmethod
    def mode(self, predictor: FloatArray) -> FloatArray:
        """Give the most likely value of the trait, which simulations without noise use."""

    @abstractmethod
    def new_value_interval(self, models: Mixture) -> Interval | None:
        """Give the 95% range of a new individual's trait, or None where that says nothing."""

    @abstractmethod
    def effect_in_words(self, subject: str, estimate: float, lower: float, upper: float) -> str:
        """Say in words what a coefficient does to the trait, or for a binary one to its class."""


class LikelihoodFamily(Family):
    """A family whose log-likelihood is concave in the predictor. It may have one dispersion."""

    # A ``@helper`` that does what ``terms`` does, without the constant.
    kernel_terms: ClassVar[Callable[[Rows], float] | None] = None

    def dispersions(self, outcome: Outcome) -> FloatArray:
        """List the dispersions, as an ascending grid with equal prior weights."""
        return np.ones(1)

    def unit(self, outcome: Outcome) -> float:
        """Give the size of a large change of the predictor, by which a fit scales its steps."""
        return 1.0

    def constant(self, outcome: Outcome, dispersion: float) -> float:
        """Compute the part of the log-likelihood that depends on the dispersion alone."""
        return 0.0

    @abstractmethod
    def link(self, mean: FloatArray) -> FloatArray:
        """Compute the predictor that gives a mean."""

    @abstractmethod
    def terms(self, predictor: FloatArray, outcome: Outcome, dispersion: float) -> Terms:
        """Compute the log-likelihood, and each row's derivative of it and information."""

    def information(
        self, design: FloatArray, predictor: FloatArray, outcome: Outcome, dispersion: float
    ) -> FloatArray:
        """Compute the information matrix of the coefficients of a [row, column] design."""
        scaled = design * np.sqrt(self.terms(predictor, outcome, dispersion)[2])[:, None]
        return np.asarray(scaled.T @ scaled)


class NewtonFamily(LikelihoodFamily):
    """A family of whole numbers, fitted by Newton's method on cells of rows with one predictor.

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
        """Compute each row's log-likelihood, derivative and information, as ``cell_terms`` does."""


def as_ratio(subject: str, *ends: float) -> str:
    """Put a coefficient on a log scale and its interval into words, as ratios."""
    ratio, low, high = (cell_text("", float(f"{math.exp(min(end, 700)):.3g}")) for end in ends)
    return f"{subject} multiplied by {ratio} (95% interval {low} to {high})"
