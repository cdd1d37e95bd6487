"""Single instructions on words and vectors. compiler/intrinsics.py defines and explains each."""

import importlib
from collections.abc import Callable
from typing import Any

from gmjmcmc.jit.options import Deferred


def _intrinsic(name: str) -> Callable[..., Any]:
    module = "gmjmcmc.jit.compiler.intrinsics"
    return Deferred(lambda: getattr(importlib.import_module(module), name))


load = _intrinsic("load")
store = _intrinsic("store")
splat = _intrinsic("splat")
select = _intrinsic("select")
lane_sum = _intrinsic("lane_sum")
pair_sums = _intrinsic("pair_sums")
compress = _intrinsic("compress")
popcount = _intrinsic("popcount")
lowest_bit = _intrinsic("lowest_bit")
to_floats = _intrinsic("to_floats")
reinterpret = _intrinsic("reinterpret")
