"""Finding out how the process was started, and running a program on that team."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

from gmjmcmc.errors import InputError
from gmjmcmc.parallel.team import Team, Threads

Value = TypeVar("Value")

# From the most specific launcher to the least: mpiexec may run inside a Slurm step.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_size() -> int | None:
    """The number of processes that a launcher says it started, if there is a launcher."""
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdigit()), None)


def _world(expected: int | None) -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "The job was started for MPI, but no MPI library was found. Load your site's MPI "
            "module, or install one with: pip install mpich"
        ) from error
    size = MPI.COMM_WORLD.Get_size()
    if expected not in (None, size):
        library = " ".join(MPI.Get_library_version().split()[:4])
        raise InputError(
            f"{expected} ranks were expected, but MPI joined {size}: the launcher does not match "
            f"the MPI library ({library}). Use that library's mpiexec, or srun --mpi=pmi2 for "
            "MPICH and srun --mpi=pmix for Open MPI."
        )
    return MPI.COMM_WORLD


def run_on_team(
    program: Callable[[Team], Value], ranks: int | None = None, threads: int | None = None
) -> Value | None:
    """Run the program once: on rank 0 under a launcher, or else on this process's threads.

    The other ranks run chains for it, and return None.
    """
    launched = launched_size()
    if (ranks or 1) == 1 and (launched or 1) == 1 and "PMIX_RANK" not in os.environ:
        is_rank = launched and "SLURM_STEP_NUM_TASKS" not in os.environ
        return program(Threads(threads or (1 if is_rank else None)))
    from gmjmcmc.parallel.ranks import run_on_ranks

    return run_on_ranks(_world(ranks or launched), program)
