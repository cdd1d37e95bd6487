"""The vector arithmetic, against NumPy and in the machine code."""

import os
import platform
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from hypothesis import given
from support.builders import seeds
from support.commands import run

from gmjmcmc.common.bits import pack_rows
from gmjmcmc.jit import maths
from gmjmcmc.jit.compiler import compile_kernel
from gmjmcmc.jit.intrinsics import load, store
from gmjmcmc.jit.options import kernel
from gmjmcmc.jit.random import Random, below, uniform
from gmjmcmc.jit.struct import Float1, Float2, Int1, Int2
from gmjmcmc.search.genetic.mjmcmc.run import enter_population
from gmjmcmc.search.regions import _claim_markers


@kernel
def arithmetic(values: Float2, bits: Int2, out: Float2) -> int:
    store(out, (0, 0), maths.exp(load(values, (0, 0))))
    store(out, (1, 0), maths.log(load(out, (0, 0))))
    out[2, 0] = maths.masked_sum(values, 0, bits, 0)
    return maths.common_bits(bits, 0, bits, 1)


@kernel
def draw(random: Random, uniforms: Float1, integers: Int1) -> None:
    for index in range(len(uniforms)):
        uniforms[index], integers[index] = uniform(random), below(random, 7)


@given(seeds)
def test_arithmetic_matches_numpy(seed):
    random = np.random.default_rng(seed)
    values, truth = random.uniform(-150, 150, (1, 1024)), random.random((2, 1024)) < 0.3
    out = np.zeros((3, 8))
    both = arithmetic(values, pack_rows(truth, 8), out)
    assert out[0] == pytest.approx(np.exp(values[0, :8]), rel=1e-12)
    assert out[1] == pytest.approx(values[0, :8], abs=1e-12)
    assert both == (truth[0] & truth[1]).sum()
    assert out[2, 0] == pytest.approx(values[0, truth[0]].sum())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the mnemonics are those of x86")
def test_kernels_use_popcount_and_vector_instructions():
    counting, algebra = (
        "".join(compile_kernel(got).inspect_asm().values())
        for got in (_claim_markers, enter_population)
    )
    # Without AVX-512's own instruction, LLVM counts bits by a vector table look-up.
    has_vector_popcount = llvm.get_host_cpu_features().get("avx512vpopcntdq")
    assert ("vpopcntq" if has_vector_popcount else "psadbw") in counting
    assert "mulpd" in algebra


def test_a_kernel_refuses_an_array_of_another_layout():
    for wrong in np.zeros(4, np.int32), np.zeros(8, np.int64)[::2]:
        with pytest.raises(TypeError, match="integers must be"):
            draw(Random(), np.zeros(4), wrong)


def test_random_numbers_are_uniform_and_differ_between_chains():
    uniforms, integers, random = np.zeros((2, 70_000)), np.zeros((2, 70_000), np.int64), Random()
    for index in range(2):
        random.start(1, index)
        draw(random, uniforms[index], integers[index])
    assert np.histogram(uniforms[0], 7, (0, 1))[0] == pytest.approx(10_000, rel=0.04)
    assert np.bincount(integers[0]) == pytest.approx(10_000, rel=0.04)
    assert abs(np.corrcoef(uniforms)[0, 1]) < 0.02


def test_bounds_checks_refuse_an_index_outside_its_array(tmp_path):
    (tmp_path / "reader.py").write_text(
        "import numpy as np\n"
        "from gmjmcmc.jit.intrinsics import load\n"
        "from gmjmcmc.jit.options import kernel\n"
        "from gmjmcmc.jit.struct import Float1\n"
        "@kernel\n"
        "def first_lane(values: Float1, start: int) -> float:\n"
        "    return load(values, start)[0]\n"
        "for start in -1, 0, 2, 3:\n"
        "    try:\n"
        "        print(first_lane(np.arange(10.0), start))\n"
        "    except RuntimeError:\n"
        "        print('refused')\n"
    )
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "GMJMCMC_CACHE": str(tmp_path)}
    output = run(sys.executable, tmp_path / "reader.py", env=environment).stdout
    assert output.split() == ["refused", "0.0", "2.0", "refused"]
