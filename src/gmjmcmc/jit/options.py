"""The numba options of every kernel.

Kernels never allocate: Python hands them their workspace. That allows ``_nrt=False``, which
removes the atomic reference counting that numba otherwise does for each array in each call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.caching import FunctionCache

from gmjmcmc.jit.cache import cache_folder
from gmjmcmc.jit.linking import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_COMMON = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compile(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(pipeline_class=Pipeline, **_COMMON, **options)(function)
    resolve = dispatcher.get_call_template

    def resolve_without_literals(arguments: Any, keywords: Any) -> Any:
        # numba would compile a function again for each constant that is passed to it.
        return resolve(tuple(types.unliteral(argument) for argument in arguments), keywords)

    dispatcher.get_call_template = resolve_without_literals
    return cast(Function, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first set up its compiler and import SciPy, a third of a warm start.
        return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        dispatcher: Any = _compile(function)
        dispatcher._cache = _Cache(function)
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = previous


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Python cannot call it."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a helper that is always inlined into its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)
