"""Where compiled kernels are kept, and the lock that lets one process compile for all."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

PACKAGE = Path(__file__).resolve().parent.parent
_DEFINES_KERNELS = re.compile(rb"gmjmcmc\.jit\.(?:options|struct)")
_CONSTANTS = ("limits.py", "summary.py")  # kernels take values from them
_COMPILER_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_BOUNDSCHECK")


def _fingerprint() -> str:
    # A kernel takes in helpers from many files, so the folder stands for all of them.
    digest = hashlib.sha256(f"{llvmlite.__version__} {llvm.get_process_triple()}".encode())
    digest.update((llvm.get_host_cpu_name() + llvm.get_host_cpu_features().flatten()).encode())
    digest.update(str([os.environ.get(name) for name in _COMPILER_SETTINGS]).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if (
            _DEFINES_KERNELS.search(source)
            or "jit" in path.relative_to(PACKAGE).parts
            or path.name in _CONSTANTS
        ):
            digest.update(source)
    return digest.hexdigest()[:16]


def _candidate_roots() -> Iterator[Path]:
    if chosen := os.environ.get("GMJMCMC_CACHE"):
        yield Path(chosen)
    with suppress(RuntimeError):  # a user without a home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gmjmcmc"
    private = Path(tempfile.gettempdir()) / f"gmjmcmc-{os.getuid()}"
    with suppress(OSError):
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache holds machine code, so another user's folder must not be trusted.
        if private.lstat().st_uid == os.getuid():
            yield private


@functools.cache
def cache_folder() -> Path:
    """The first writable folder for this version of the kernels on this kind of CPU."""
    fingerprint = _fingerprint()
    for root in _candidate_roots():
        with suppress(OSError):
            (root / fingerprint).mkdir(parents=True, exist_ok=True)
            if os.access(root / fingerprint, os.W_OK):
                return root / fingerprint
    return Path(tempfile.mkdtemp(prefix="gmjmcmc-"))


@contextmanager
def compile_lock() -> Iterator[None]:
    """Wait until no other process is compiling."""
    import fcntl

    with (cache_folder() / "lock").open("w") as handle:
        # Some cluster file systems have no locks. Compiling twice is then slow, but safe.
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
