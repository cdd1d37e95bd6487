"""What gmjmcmc.jit needs of numba beyond its public API. A failure names what a new numba broke."""

import pkgutil
import re

import numba
import numpy as np
import pytest

from gmjmcmc.jit.cache import PACKAGE
from gmjmcmc.jit.intrinsics import lane_sum, load
from gmjmcmc.jit.options import helper, kernel
from gmjmcmc.jit.struct import Float1, Struct

LIBRARY = (
    "add_linking_library enable_object_caching finalize get_pointer_to_function codegen "
    "_optimize_final_module _finalize_final_module _ensure_finalized _get_compiled_object"
)
CGUTILS = "create_struct_proxy unpack_tuple do_boundscheck get_or_insert_function false_bit"
TEMPLATES = "AbstractTemplate AttributeTemplate infer_global"
NAMES = [
    *(f"codegen:JITCodeLibrary.{name}" for name in LIBRARY.split()),
    *(f"cgutils:{name}" for name in CGUTILS.split()),
    *(f"typing.templates:{name}" for name in TEMPLATES.split()),
    "compiler:Compiler.compile_extra",
    "config:LOOP_VECTORIZE",
    "cpu:CPUTargetOptions._nrt",
    "cpu:CPUTargetOptions.no_cpython_wrapper",
    "cpu:CPUTargetOptions.no_cfunc_wrapper",
    "dispatcher:Dispatcher.get_call_template",
    "funcdesc:FunctionDescriptor.llvm_func_name",
    "registry:cpu_target.typing_context.refresh",
    "registry:cpu_target.typing_context.resolve_value_type",
]


@pytest.mark.parametrize("name", NAMES)
def test_numba_still_has(name):
    assert pkgutil.resolve_name(f"numba.core.{name}") is not None


def test_a_library_still_keeps_its_module_and_state_under_these_names():
    library = pkgutil.resolve_name("numba.core.registry:cpu_target").target_context.codegen()
    assert {"_final_module", "_finalized"} <= set(dir(library.create_library("empty")))


def test_one_module_holds_all_private_names():
    users = [
        got.name for got in PACKAGE.rglob("*.py") if re.search(r"numba\.core", got.read_text())
    ]
    assert users == ["internals.py"]


class Counter(Struct):
    calls: int


@helper
def scaled(value, factor):
    return value * factor


@kernel
def total(counter: Counter, values: Float1, is_doubled: bool) -> float:
    counter.calls += 1
    return scaled(lane_sum(load(values, 0)), 2) if is_doubled else scaled(values[1], 3)


def test_the_calling_convention_is_still_result_exception_and_arguments():
    counter = Counter()
    assert [total(counter, np.arange(8.0), flag) for flag in (True, False)] == [56, 3]
    assert counter.calls == 2


def test_a_helper_is_still_compiled_once_for_all_constants_and_inlined_at_the_top():
    from gmjmcmc.jit.compiler import compile_kernel

    (code,) = compile_kernel(total).inspect_llvm().values()
    assert list(scaled.made.overloads) == [(numba.float64, numba.int64)]
    assert "NRT_" not in code and not re.search(r"call .*scaled", code)
