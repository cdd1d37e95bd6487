"""The decorators of compiled functions. None of them imports numba, which takes half a second."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from gmjmcmc.jit.native import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


class Deferred:
    """A function for kernels only. It is made when numba first asks for its type."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @functools.cached_property
    def made(self) -> Any:
        """Give the function that numba compiles, and keep it, as numba refers to it only weakly."""
        return self._make()

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("Only kernels can call this function")


def _deferred(function: Function, is_inlined: bool) -> Function:
    def make() -> Any:
        from gmjmcmc.jit.compiler import make_helper

        return make_helper(function, is_inlined)

    return cast(Function, Deferred(make))


def kernel(function: Function) -> Function:
    """Mark a function as compiled and callable from Python. Its annotations are its signature."""
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Mark a function as compiled and callable only from kernels and their helpers."""
    return _deferred(function, False)


def inline(function: Function) -> Function:
    """Mark a function as a compiled helper that is always inlined into its callers."""
    return _deferred(function, True)
