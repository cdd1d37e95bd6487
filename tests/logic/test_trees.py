import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.builders import random_tree, seeds
from support.twins import all_points, column_of

from gmjmcmc import InputError
from gmjmcmc.logic.counts import exact_count
from gmjmcmc.logic.text import format_model, format_tree, parse_tree, split_model
from gmjmcmc.logic.tree import Leaf, canonical, complement, join, pack, terms, unpack

NAMES = list("ABCDEFGH")


def tree(text):
    return canonical(parse_tree(text, NAMES))


def every_tree(columns):
    if len(columns) == 1:
        return {Leaf(columns[0]), Leaf(columns[0], True)}
    return {
        join(is_and, pair)
        for size in range(1, len(columns) // 2 + 1)
        for left in itertools.combinations(columns, size)
        for pair in itertools.product(
            every_tree(left), every_tree([c for c in columns if c not in left])
        )
        for is_and in (True, False)
    }


@pytest.mark.parametrize(("size", "count"), [(1, 1), (2, 4), (3, 32), (4, 416), (5, 7552)])
def test_canonical_forms_are_the_truth_tables_up_to_complement(size, count):
    forms, points = {canonical(found) for found in every_tree(range(size))}, all_points(size)
    tables = (column_of(form, points) for form in forms)
    assert len(forms) == len({(table ^ table[0]).tobytes() for table in tables}) == count
    assert exact_count(size) == count


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("A & B", "~B | ~A"),
        ("(A & B) | (A & C)", "A & (C | B)"),
        ("A | (A & B)", "A"),
        ("(A & B) | (A & ~B)", "~A"),
        ("A & ~B | C & D", "(A & ~B) | (C & D)"),
    ],
)
def test_equivalent_spellings_are_one_tree(one, other):
    assert tree(one) == tree(other)


@pytest.mark.parametrize(
    "text", ["A & ~A", "(A & ~B) | (~A & B)", "A &", "A B", "(A", "Z", "1", "(" * 99 + "A"]
)
def test_what_is_no_tree_is_refused(text):
    with pytest.raises(InputError):
        tree(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(A & B) | (C & D)", ["A & B", "C & D"]),
        ("A | B", ["A | B"]),
        ("A & (B | C)", ["A", "B | C"]),
    ],
)
def test_terms(text, expected):
    assert terms(tree(text)) == set(map(tree, expected))


@given(seeds, st.lists(st.text(min_size=1), min_size=8, max_size=8, unique=True), st.integers(0, 3))
def test_what_is_printed_parses_back(seed, names, size):
    random = np.random.default_rng(seed)
    trees = [random_tree(random, 8, random.integers(1, 9)) for _ in range(size)]
    texts = [format_tree(got, names) for got in trees]
    assert split_model(format_model(texts)) == (texts or ["1"])
    assert [parse_tree(text, names) for text in texts] == trees


@given(seeds, st.integers(1, 8))
def test_packing_and_complement_keep_the_meaning(seed, size):
    found, points = random_tree(np.random.default_rng(seed), 8, size), all_points(8)
    assert unpack(pack(found)) == found
    assert (column_of(complement(found), points) != column_of(found, points)).all()
