"""The compiler holds all code that needs numba. It is imported only for an uncached kernel.

Kernels never allocate: Python hands them their workspace.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import extending

from gmjmcmc.jit.compiler import internals, vector  # noqa: F401  (vector registers the operators)
from gmjmcmc.jit.compiler.struct import numba_type
from gmjmcmc.jit.native import Kernel
from gmjmcmc.jit.options import Deferred

extending.typeof_impl.register(Deferred, lambda deferred, _: internals.type_of(deferred.made))


def make_helper(function: Callable[..., Any], is_inlined: bool) -> Any:
    """Wrap a helper in a numba dispatcher, which compiles it for the types its callers pass."""
    options = {"pipeline_class": internals.HelperPipeline, "forceinline": is_inlined}
    dispatcher = numba.njit(**options | internals.OPTIONS)(function)
    internals.ignore_literals(dispatcher)
    return dispatcher


def compile_kernel(kernel: Kernel) -> Any:
    """Compile a kernel for its one signature, and give numba's dispatcher."""
    signature = numba_type(kernel.returns)(*map(numba_type, kernel.kinds.values()))
    compile_now = numba.njit(
        signature, pipeline_class=internals.KernelPipeline, **internals.OPTIONS
    )
    return compile_now(kernel.function)


def object_code(kernel: Kernel) -> bytes:
    """Compile a kernel, and give its entry's name, a line break, and an object file."""
    entry, code = internals.entry_and_object(compile_kernel(kernel))
    return entry.encode() + b"\n" + code
