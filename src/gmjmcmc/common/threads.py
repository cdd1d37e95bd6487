"""Linear algebra on one thread, whose rounding is then the same on any number of cores."""

import functools
import sys
from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import ThreadpoolController


@functools.cache
def _controller(has_scipy: bool) -> Any:
    """Finding the libraries takes milliseconds, and SciPy brings one of its own."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """For the time of a block."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1)  # type: ignore[no-any-return]
