"""How often each kind of cross recombines, against breeding it."""

import numpy as np
import pytest

from gmjmcmc.genotypes import hmm

R, FAMILIES = 0.1, 100_000


def gametes(random, parents):
    """From [family, chromosome, locus]."""
    first = random.integers(2, size=FAMILIES)
    second, rows = first ^ (random.random(FAMILIES) < R), np.arange(FAMILIES)
    return np.column_stack([parents[rows, first, 0], parents[rows, second, 1]])


def offspring(random, mothers, fathers, on_x):
    """Daughters and sons. A son's single X stands twice."""
    eggs = [gametes(random, mothers) for _ in range(2)]
    sperm = gametes(random, fathers), eggs[1] if on_x else gametes(random, fathers)
    return [np.stack(pair, axis=1) for pair in zip(eggs, sperm, strict=True)]


def bred(generations, on_x, are_siblings):
    random = np.random.default_rng(0)
    mothers = np.zeros((FAMILIES, 2, 2), np.int8)
    mothers[: FAMILIES // 2] = not are_siblings  # an intercross starts in both directions
    fathers = 1 - mothers
    for _ in range(generations):
        mothers, fathers = offspring(random, mothers, fathers, on_x)
        fathers = fathers if are_siblings else random.permutation(fathers)
    return mothers, fathers


def assert_pairs_follow(pedigree, states):
    expected = np.array(pedigree.start)[:, None] * pedigree.transitions(np.array([R]))[0]
    found = np.zeros_like(expected)
    np.add.at(found, tuple(states.T), 1 / len(states))
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("on_x", [False, True])
def test_lines_from_sibling_mating(on_x):
    lines, _ = bred(40, on_x, are_siblings=True)
    assert_pairs_follow(hmm.siblings_x(True) if on_x else hmm.SIBLINGS, lines[:, 0])


@pytest.mark.parametrize("on_x", [False, True])
def test_an_advanced_intercross(on_x):
    females, males = bred(8, on_x, are_siblings=False)
    assert_pairs_follow(hmm.intercross(8, on_x), females.sum(axis=1))
    assert_pairs_follow(hmm.intercross(8, on_x, is_single=True), males[:, 0])


def test_doubled_haploids():
    hybrids, _ = bred(1, False, are_siblings=True)
    assert_pairs_follow(hmm.DOUBLED, gametes(np.random.default_rng(1), hybrids))
