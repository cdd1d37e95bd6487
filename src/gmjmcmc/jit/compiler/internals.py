"""The only module that uses what numba does not promise to keep.

tests/jit/test_contract.py checks each name and each behaviour that we rely on, so its failures
say what a new numba has broken.

numba links each function's callees into it and optimises them all again, at every level of the
call graph. With the pipelines here a helper is compiled alone, and only a kernel takes in
everything below it. That cuts the first compile to a fraction, and the kernels run as fast.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global

__all__ = ["AbstractTemplate", "AttributeTemplate", "cgutils", "infer_global"]

# Without reference counting, the machine code needs nothing but the C library.
OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, codegen: Any, name: str, is_kernel: bool) -> None:
        super().__init__(codegen, name)
        self.is_kernel = is_kernel
        self.callees: list[Any] = []
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Library) and not library.is_kernel:
            self.callees.append(library)
        else:
            super().add_linking_library(library)

    def _list_callees_first(self, ordered: list[Any]) -> list[Any]:
        for callee in self.callees:
            if callee not in ordered:
                callee._list_callees_first(ordered).append(callee)
        return ordered

    def _optimize_final_module(self) -> None:
        if not self.is_kernel:
            return
        # Otherwise calls would go to the helpers as they were compiled alone, with nothing inlined.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        super()._optimize_final_module()

    # A helper is never run by itself, so it needs no machine code and no environment.
    def _finalize_final_module(self) -> None:
        if self.is_kernel:
            super()._finalize_final_module()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        if self.is_kernel:
            # LLVM links only what is already referenced, so callers must come first.
            for library in reversed(self._list_callees_first([])):
                super().add_linking_library(library)
        # Vectors are explicit. Vectorising the short scalar loops too only adds overhead.
        previous, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
        try:
            super().finalize()
        finally:
            numba.config.LOOP_VECTORIZE = previous


class HelperPipeline(Compiler):  # type: ignore[misc]
    """A numba pipeline that compiles a helper alone, without linking in the helpers it calls."""

    is_kernel = False

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _Library(codegen, function.__name__, self.is_kernel)
        return super().compile_extra(function)


class KernelPipeline(HelperPipeline):
    """A numba pipeline that links all of a kernel's helpers into it and optimises the whole."""

    is_kernel = True


def type_of(function: Any) -> Any:
    """Give the numba type of a helper or an intrinsic."""
    cpu_target.typing_context.refresh()  # takes in what was registered since the compile began
    return cpu_target.typing_context.resolve_value_type(function)


def ignore_literals(dispatcher: Any) -> None:
    """Stop numba from compiling a function again for each constant that is passed to it."""
    resolve = dispatcher.get_call_template

    def resolve_without_literals(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(numba.types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = resolve_without_literals


def entry_and_object(dispatcher: Any) -> tuple[str, bytes]:
    """Give the name of a compiled kernel's function, and the object file that holds it."""
    (compiled,) = dispatcher.overloads.values()
    return compiled.fndesc.llvm_func_name, compiled.library._get_compiled_object()
