"""What the environment says about the launcher, and the MPI library that can work with it."""

import ctypes
import os
import select
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from gmjmcmc.errors import InputError

_OPEN_MPI = "libmpi.so.40"
_REMEDY = (
    "Use that library's mpiexec, or srun --mpi=pmi2 for MPICH and srun --mpi=pmix for Open MPI."
)


def _number(*names: str) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


def is_from_srun() -> bool:
    """Say whether srun started this process, and not an mpiexec that runs inside a step."""
    return (
        _number("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS") is None
        and "SLURM_STEP_NUM_TASKS" in os.environ
    )


def _is_typed() -> bool:
    """Say whether a shell under srun --pty started this process. Only its first task reads keys.

    Jobs and steps that are started from that shell inherit its variables, but not its terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or _number("SLURM_TASK_PID") == os.getpid():
        return False
    with suppress(OSError):
        os.close(os.open("/dev/tty", os.O_RDONLY))
        return True
    return False


def _is_batch_script() -> bool:
    """Say whether a job's script started this process, by the title of Slurm's process above it.

    The script runs once, but inherits the variables of any step from which it was submitted.
    """
    with suppress(OSError):
        status = Path(f"/proc/{_number('SLURM_TASK_PID')}/stat").read_text()
        parent = status.rpartition(")")[2].split()[1]
        return b".batch]" in Path(f"/proc/{parent}/cmdline").read_bytes()
    return False


def has_rank() -> bool:
    """Say whether a launcher has numbered this process. Not all say how many they started."""
    return any(name in os.environ for name in ("PMIX_RANK", "PMI_RANK", "PMI_ID"))


def launched_size() -> int | None:
    """Give the number of processes that a launcher says it started, or None without one."""
    if not is_from_srun():
        return _number("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
    return 1 if _is_typed() or _is_batch_script() else _number("SLURM_STEP_NUM_TASKS")


def _offers_pmi() -> bool:
    return any(name in os.environ for name in ("PMI_FD", "PMI_PORT", "PMI_RANK"))


def _offers_pmix() -> bool:
    return "PMIX_RANK" in os.environ or "OMPI_COMM_WORLD_SIZE" in os.environ


def _prefer_open_mpi() -> None:
    """Choose Open MPI, if it can be loaded, where the launcher offers only PMIx.

    mpi4py would take the environment's own library before a module's, whatever the launcher.
    """
    is_open = not any(name in os.environ for name in ("MPI4PY_MPIABI", "MPI4PY_LIBMPI"))
    if is_open and _offers_pmix() and not _offers_pmi():
        with suppress(OSError):
            ctypes.CDLL(_OPEN_MPI, os.RTLD_GLOBAL)
            os.environ["MPI4PY_MPIABI"] = "openmpi"


def _open_mpi_speaks_pmi() -> bool:
    """Say whether Open MPI was built with Slurm's PMI library, as up to version 4 it may be."""
    with suppress(FileNotFoundError, PermissionError):
        found = subprocess.run(["ompi_info", "--parsable"], capture_output=True, check=False)
        return b"mca:pmix:s2" in found.stdout or b"mca:pmix:s1" in found.stdout
    return False


def _can_start(library: str) -> bool:
    """Say whether an MPI library can start under this launcher.

    Where it cannot, the library would end the process with a message of its own.
    """
    if library.startswith("Open MPI"):
        return _offers_pmix() or not (_offers_pmi() or is_from_srun()) or _open_mpi_speaks_pmi()
    if library.startswith("MPICH") and _offers_pmix() and not _offers_pmi():
        return "with-pmix" in library or "pmi=pmix" in library
    return True


def _has_hung_up() -> bool:
    """Say whether the launcher has closed its line to this task, as it does when MPI ends."""
    if (line := _number("PMI_FD")) is None:
        return False
    watcher = select.poll()
    watcher.register(line, select.POLLHUP)
    return any(events & select.POLLHUP for _, events in watcher.poll(0))


def _note_of_start(library: str) -> Path | None:
    """Name a file by which a task remembers that Open MPI has run, as version 4 does only once.

    It lies in the launcher's own folder, which ends with the launch.
    """
    folder, job, rank = (os.getenv(f"PMIX_{got}") for got in ("SERVER_TMPDIR", "NAMESPACE", "RANK"))
    is_needed = library.startswith(("Open MPI v3.", "Open MPI v4."))
    return Path(folder, f"gmjmcmc-{job}-{rank}") if folder and job and is_needed else None


def _mismatch(what: str, library: str) -> InputError:
    name = " ".join(library.replace(",", " ").split()[:3])
    return InputError(f"{what}: the launcher does not match the MPI library ({name}). {_REMEDY}")


def start_mpi(expected: int | None) -> Any:
    """Start MPI and give the communicator of all ranks, or raise an InputError that says why."""
    if "mpi4py.MPI" not in sys.modules:
        _prefer_open_mpi()
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "The job was started for MPI, but no MPI library was found. Load your site's MPI "
            "module, or install one with: pip install mpich"
        ) from error
    library = MPI.Get_library_version()
    if not MPI.Is_initialized():
        if not _can_start(library):
            raise _mismatch("MPI cannot start", library)
        note = _note_of_start(library)
        if _has_hung_up() or (note and os.access(note, os.F_OK)):
            raise InputError(
                "MPI cannot start: an earlier program of this launch has used it, and it starts "
                "only once. Give each fit its own srun or mpiexec, or name several traits in one."
            )
        MPI.Init_thread(MPI.THREAD_FUNNELED)
        if note:
            with suppress(OSError):
                note.touch()
    if expected not in (None, size := MPI.COMM_WORLD.Get_size()):
        raise _mismatch(f"{expected} ranks were expected, but MPI joined {size}", library)
    MPI.COMM_WORLD.Set_errhandler(MPI.ERRORS_RETURN)
    return MPI.COMM_WORLD
