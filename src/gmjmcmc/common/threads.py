"""How many threads may run: all that the job was granted, or one for linear algebra."""

import functools
import math
import os
import sys
from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import ThreadpoolController

from gmjmcmc.common.control_groups import cpu_quotas

# Slurm, Grid Engine, PBS, Torque and LSF grant cores by these, and may not enforce them.
_GRANTS = ("SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")


def allowed_cores() -> int:
    """Count the cores that this process may use, within its scheduler's or container's limit."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    granted = [int(text) for name in _GRANTS if (text := os.environ.get(name, "")).isdecimal()]
    return min([cores, *filter(None, granted), *map(math.ceil, cpu_quotas())])


@functools.cache
def _controller(has_scipy: bool) -> Any:
    """Find the BLAS libraries once, as that is slow, and again once SciPy has loaded its own."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Keep linear algebra on one thread, so that it rounds alike on any number of cores."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1)  # type: ignore[no-any-return]
