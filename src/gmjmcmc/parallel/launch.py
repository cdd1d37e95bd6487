"""Running a program on the team that the process was started for."""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from gmjmcmc.parallel.launcher import has_rank, is_from_srun, launched_size, start_mpi
from gmjmcmc.parallel.meeting import meeting
from gmjmcmc.parallel.team import Team, Threads, Value


def _own_threads(threads: int | None, launched: int | None) -> Threads:
    """Make a lone fit's team. Beside others of its launcher it has one thread, unless told."""
    has_own_cores = is_from_srun() and (launched == 1 or "SLURM_CPUS_PER_TASK" in os.environ)
    return Threads(threads or (None if has_own_cores or not launched else 1))


def run_on_team(
    program: Callable[[Team], Value],
    work: object,
    place: Path,
    ranks: int | None = None,
    threads: int | None = None,
) -> Value | None:
    """Run the program once on rank 0, if all of a launcher's processes have the same work.

    The other ranks then serve it, and return None. Otherwise each process runs its own.
    ``place`` is a folder in which the work writes.
    """
    launched, digest = (
        launched_size(),
        hashlib.sha256(repr((work, Path.cwd())).encode()).hexdigest(),
    )
    is_unsized = launched is None and has_rank()
    with ExitStack() as stack:
        is_joint = (ranks or launched or 1) > 1 or (is_unsized and not ranks)
        is_joint |= ranks == 1 and (launched or 1) > 1 and not is_from_srun()
        if is_joint and launched and not ranks and is_from_srun():
            is_joint = stack.enter_context(meeting(place, digest[:16], launched))
        if is_joint:
            world = start_mpi(ranks or launched)
            stack.close()  # no task is late now, and the step's next fit must not find these notes
            if len(set(world.allgather(digest))) == 1:
                from gmjmcmc.parallel.ranks import run_on_ranks

                return run_on_ranks(world, program)
            launched = world.size
        return program(_own_threads(threads, launched))
