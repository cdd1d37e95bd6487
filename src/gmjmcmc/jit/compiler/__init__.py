"""All that needs numba. It is imported only when a kernel is not in the cache.

Kernels never allocate: Python hands them their workspace. That allows ``_nrt=False``, which removes
numba's reference counting, and leaves machine code that needs nothing but the C library.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import types
from numba.core.registry import cpu_target

from gmjmcmc.jit.compiler import vector  # noqa: F401  (registers the operators)
from gmjmcmc.jit.compiler.linking import HelperPipeline, KernelPipeline
from gmjmcmc.jit.compiler.struct import numba_type
from gmjmcmc.jit.native import Kernel

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def type_of(function: Any) -> Any:
    """The numba type of a helper or an intrinsic."""
    cpu_target.typing_context.refresh()  # takes in what was registered since the compile began
    return cpu_target.typing_context.resolve_value_type(function)


def make_helper(function: Callable[..., Any], is_inlined: bool) -> Any:
    """It is compiled for the types that its callers pass."""
    dispatcher = numba.njit(pipeline_class=HelperPipeline, forceinline=is_inlined, **_OPTIONS)(
        function
    )
    resolve = dispatcher.get_call_template

    def resolve_without_literals(arguments: Any, keywords: Any) -> Any:
        # numba would compile a function again for each constant that is passed to it.
        return resolve(tuple(types.unliteral(argument) for argument in arguments), keywords)

    dispatcher.get_call_template = resolve_without_literals
    return dispatcher


def compile_kernel(kernel: Kernel) -> Any:
    """numba's result of the compile."""
    signature = numba_type(kernel.returns)(*map(numba_type, kernel.kinds.values()))
    dispatcher = numba.njit(signature, pipeline_class=KernelPipeline, **_OPTIONS)(kernel.function)
    return dispatcher.overloads[signature.args]


def object_code(kernel: Kernel) -> bytes:
    """The name of the entry, a line break, and an object file."""
    compiled = compile_kernel(kernel)
    return bytes(
        compiled.fndesc.llvm_func_name.encode() + b"\n" + compiled.library._get_compiled_object()
    )
