"""A hidden Markov model of the genotypes along one chromosome (Lander and Green 1987)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.formats.calls import FIRST, GENOTYPES, HETEROZYGOTE, SECOND, UNKNOWN, Calls


def recombination(centimorgans: FloatArray) -> FloatArray:
    """Give Haldane's recombination fraction, (1 - exp(-d / 50)) / 2 for d in cM.

    It is at least 1e-6, as markers at one position may still differ by a rare crossover.
    """
    return np.maximum(-0.5 * np.expm1(-centimorgans / 50), 1e-6)


def _one_meiosis(r: FloatArray) -> FloatArray:
    return np.array([[1 - r, r], [r, 1 - r]]).transpose(2, 0, 1)


def _selfing(r: FloatArray) -> FloatArray:
    return _one_meiosis(2 * r / (1 + 2 * r))


def _two_meioses(r: FloatArray) -> FloatArray:
    s = 1 - r
    rows = [[s * s, 2 * r * s, r * r], [r * s, s * s + r * r, r * s], [r * r, 2 * r * s, s * s]]
    return np.array(rows).transpose(2, 0, 1)


def _either_father(r: FloatArray) -> FloatArray:
    return np.kron(np.eye(2), _one_meiosis(r)).astype(float)


@dataclass(frozen=True)
class Pedigree:
    """The hidden states' genotypes, their frequencies, and the transitions over an interval."""

    genotypes: tuple[int, ...]
    start: tuple[float, ...]
    transitions: Callable[[FloatArray], FloatArray]


INBRED = Pedigree((FIRST, SECOND), (0.5, 0.5), _selfing)
F2 = Pedigree((FIRST, HETEROZYGOTE, SECOND), (0.25, 0.5, 0.25), _two_meioses)
DOUBLED = Pedigree((FIRST, SECOND), (0.5, 0.5), _one_meiosis)
SIBLINGS = Pedigree((FIRST, SECOND), (0.5, 0.5), lambda r: _one_meiosis(4 * r / (1 + 6 * r)))


def siblings_x(is_first_commoner: bool) -> Pedigree:
    """Model the X of lines from sibling mating, two thirds of which is the founding mother's."""
    start = np.array([2 / 3, 1 / 3] if is_first_commoner else [1 / 3, 2 / 3])

    def transitions(r: FloatArray) -> FloatArray:
        renewed = (6 * r / (1 + 4 * r))[:, None, None]
        return np.asarray((1 - renewed) * np.eye(2) + renewed * start)

    return Pedigree((FIRST, SECOND), tuple(start), transitions)


def intercross(generations: int, on_x: bool = False, is_single: bool = False) -> Pedigree:
    """Model an advanced intercross (Darvasi and Soller 1995), with balanced founders on the X."""

    def recombined(r: FloatArray) -> FloatArray:
        if not on_x:
            return np.asarray(0.5 - 0.5 * (1 - 2 * r) * (1 - r) ** (generations - 2))
        # The linkage in a mother's eggs and in her mate's X, generation by generation.
        female, male = 1 - r, 1 - 2 * r
        for _ in range(generations - 2):
            female, male = ((1 - r) * female + male) / 2, (1 - r) * female
        return np.asarray(0.5 - 0.5 * (male if is_single else female))

    if is_single:
        return Pedigree((FIRST, SECOND), (0.5, 0.5), lambda r: _one_meiosis(recombined(r)))
    return Pedigree(F2.genotypes, F2.start, lambda r: _two_meioses(recombined(r)))


def backcross(first: int, second: int) -> Pedigree:
    """Model two equally likely genotypes after one meiosis, as in a backcross or a male's X."""
    return Pedigree((first, second), (0.5, 0.5), _one_meiosis)


def f2_female_x(first_share: float) -> Pedigree:
    """Model an F2 female's X. In this share of females, the father's X has the first allele."""
    start = (first_share / 2,) * 2 + ((1 - first_share) / 2,) * 2
    return Pedigree((FIRST, HETEROZYGOTE, HETEROZYGOTE, SECOND), start, _either_father)


def _forward_backward(
    calls: Calls, steps: FloatArray, pedigree: Pedigree, error_rate: float
) -> tuple[FloatArray, FloatArray]:
    """Give the states' filtered and smoothed probabilities, each as [marker, row, state]."""
    allows = np.arange(UNKNOWN + 1)[:, None] & np.array(pedigree.genotypes) != 0
    wrong = error_rate / (len(set(pedigree.genotypes)) - 1)
    emissions = np.where(allows, 1 - error_rate, wrong)
    forward = np.empty((*calls.shape, len(pedigree.genotypes)))
    belief = np.array(pedigree.start)
    for marker, observed in enumerate(calls):
        belief = (belief @ steps[marker - 1] if marker else belief) * emissions[observed]
        forward[marker] = belief = belief / belief.sum(axis=1, keepdims=True)
    result, behind = forward.copy(), np.ones_like(belief)
    for marker in range(len(calls) - 2, -1, -1):
        behind = (behind * emissions[calls[marker + 1]]) @ steps[marker].T
        behind /= behind.sum(axis=1, keepdims=True)
        result[marker] *= behind
    return forward, result / result.sum(axis=2, keepdims=True)


def state_probabilities(
    calls: Calls, centimorgans: FloatArray, pedigree: Pedigree, error_rate: float
) -> FloatArray:
    """Give the states' probabilities as [marker, row, state], given calls as [marker, row]."""
    steps = pedigree.transitions(recombination(np.diff(centimorgans)))
    return _forward_backward(calls, steps, pedigree, error_rate)[1]


def drawn_genotypes(
    calls: Calls,
    centimorgans: FloatArray,
    pedigree: Pedigree,
    error_rate: float,
    choose: Callable[[FloatArray], NDArray[np.intp]],
) -> Iterator[tuple[int, NDArray[np.intp], Calls]]:
    """Yield each marker, its rows with an uncertain call, and their joint draws as [row, draw].

    ``choose`` draws states from weights that are [row, draw or 1, state]. A certain call is taken
    to fix its state, so only a run of uncertain calls has to be drawn backwards.
    """
    steps = pedigree.transitions(recombination(np.diff(centimorgans)))
    forward, smoothed = _forward_backward(calls, steps, pedigree, error_rate)
    later_rows, later_states = np.empty(0, np.intp), np.empty((0, 0), np.intp)
    for marker in np.arange(len(calls))[::-1].tolist():
        rows = np.flatnonzero(np.bitwise_count(calls[marker]) > 1)
        states = choose(smoothed[marker, rows, None])
        in_run, ours, theirs = np.intersect1d(rows, later_rows, return_indices=True)
        if len(in_run):
            onward = steps[marker].T[later_states[theirs]]
            states[ours] = choose(forward[marker, in_run, None] * onward)
        later_rows, later_states = rows, states
        yield marker, rows, np.array(pedigree.genotypes, np.uint8)[states]


def most_probable(
    calls: Calls, centimorgans: FloatArray, pedigree: Pedigree, error_rate: float
) -> Calls:
    """Replace each uncertain call by the likeliest genotype that it allows. Certain calls stay."""
    is_genotype = np.array(pedigree.genotypes)[:, None] == GENOTYPES
    chances = state_probabilities(calls, centimorgans, pedigree, error_rate) @ is_genotype
    allowed = calls[:, :, None] & GENOTYPES != 0
    return np.asarray(GENOTYPES[np.where(allowed, chances.round(10), -1).argmax(axis=2)])
