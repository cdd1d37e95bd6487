"""The vector arithmetic, against NumPy and in the machine code."""

import platform

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from hypothesis import given
from support.builders import seeds

from gmjmcmc.data.bits import pack_rows
from gmjmcmc.jit import maths
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.linking import Pipeline
from gmjmcmc.jit.random import Random, below, uniform


# Not cached, since numba shows no assembly for a function that it loaded.
@numba.njit(pipeline_class=Pipeline, _nrt=False)
def arithmetic(values, bits, out):
    store(out, (0, 0), maths.exp(load(values, (0, 0))))
    store(out, (1, 0), maths.log(load(out, (0, 0))))
    return maths.common_bits(bits, 0, bits, 1), maths.masked_sum(values, 0, bits, 0)


@numba.njit(pipeline_class=Pipeline, _nrt=False)
def draw(random, uniforms, integers):
    for index in range(len(uniforms)):
        uniforms[index], integers[index] = uniform(random), below(random, 7)


@given(seeds)
def test_arithmetic_matches_numpy(seed):
    random = np.random.default_rng(seed)
    values, truth = random.uniform(-150, 150, (1, 1024)), random.random((2, 1024)) < 0.3
    out = np.zeros((2, 8))
    both, total = arithmetic(values, pack_rows(truth, 8), out)
    assert out[0] == pytest.approx(np.exp(values[0, :8]), rel=1e-12)
    assert out[1] == pytest.approx(values[0, :8], abs=1e-12)
    assert both == (truth[0] & truth[1]).sum()
    assert total == pytest.approx(values[0, truth[0]].sum())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the mnemonics are those of x86")
def test_kernels_use_popcount_and_vector_instructions():
    arithmetic(np.zeros((1, 512)), np.zeros((2, 8), np.int64), np.zeros((2, 8)))
    assembly, features = (
        arithmetic.inspect_asm(arithmetic.signatures[0]),
        llvm.get_host_cpu_features(),
    )
    # Without AVX-512's own instruction, LLVM counts bits by a vector table look-up.
    assert ("vpopcntq" if features.get("avx512vpopcntdq") else "psadbw") in assembly
    assert "mulpd" in assembly


def test_random_numbers_are_uniform_and_differ_between_chains():
    uniforms, integers, random = np.zeros((2, 70_000)), np.zeros((2, 70_000), np.int64), Random()
    for index in range(2):
        random.start(1, index)
        draw(random, uniforms[index], integers[index])
    assert np.histogram(uniforms[0], 7, (0, 1))[0] == pytest.approx(10_000, rel=0.04)
    assert np.bincount(integers[0]) == pytest.approx(10_000, rel=0.04)
    assert abs(np.corrcoef(uniforms)[0, 1]) < 0.02
