"""The kernels on packed trees, against truth tables."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.builders import random_tree, seeds
from support.twins import all_points, column_of, leaves_of

from gmjmcmc import InputError
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.struct import Int2
from gmjmcmc.logic import packed
from gmjmcmc.logic.combine import TruthTables, combine
from gmjmcmc.logic.tree import canonical, join, pack, unpack

POINTS = all_points(8)


@kernel
def transform(tables: TruthTables, trees: Int2, is_and: bool, lanes: int, out: Int2) -> None:
    left, right = load(trees, (0, 0)), load(trees, (1, 0))
    store(out, (0, 0), packed.canonical(left))
    store(out, (1, 0), packed.complement(left))
    store(out, (2, 0), packed.subtree(left, lanes))
    store(out, (3, 0), packed.canonical(combine(tables, left, right, is_and)))


def transformed(left, right, is_and=True, lanes=1):
    out = np.zeros((4, 8), np.int64)
    transform(TruthTables(), np.array([pack(left), pack(right)]), is_and, lanes, out)
    return out


@given(seeds, st.integers(1, 8))
def test_canonical_complement_and_subtree(seed, size):
    random = np.random.default_rng(seed)
    tree, lanes = random_tree(random, 8, size), int(random.integers(1, 2**size))
    out = transformed(tree, tree, lanes=lanes)
    assert out[0].tolist() == pack(canonical(tree))
    assert (column_of(unpack(out[1]), POINTS) != column_of(tree, POINTS)).all()
    kept = [leaf for lane, leaf in enumerate(sorted(leaves_of(tree))) if lanes >> lane & 1]
    assert sorted(leaves_of(unpack(out[2]))) == kept


@given(seeds, st.booleans())
def test_combining_simplifies_exactly_where_a_read_once_form_exists(seed, is_and):
    random = np.random.default_rng(seed)
    for _ in range(10):
        left, right = (random_tree(random, 6, random.integers(1, 5)) for _ in range(2))
        result = transformed(left, right, is_and)[3]
        try:
            expected = canonical(join(is_and, (left, right)))
        except InputError:
            assert not result.any()
            continue
        assert unpack(result) == expected
        assert (
            len(set(column_of(expected, POINTS) ^ column_of(join(is_and, (left, right)), POINTS)))
            == 1
        )
