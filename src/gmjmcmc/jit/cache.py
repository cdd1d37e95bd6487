"""Where compiled kernels are kept, and the lock that lets one process compile for all."""

import functools
import hashlib
import importlib.util
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from gmjmcmc.errors import InputError

PACKAGE = Path(__file__).resolve().parent.parent
_DEFINES_KERNELS = re.compile(rb"gmjmcmc\.jit\.(?:options|struct)")
_IMPORT = re.compile(rb"from gmjmcmc([\w.]*) import (\([^)]*|.*)")
# Every other NUMBA_ variable is taken to change the code.
_HARMLESS_SETTINGS = ("NUMBA_NUM_THREADS", "NUMBA_CACHE_DIR", "NUMBA_THREADING_LAYER")


def _numba_version() -> str:
    """Identify numba's version by hashing its version file, as importing it takes half a second."""
    spec = importlib.util.find_spec("numba")
    stated = Path(str(spec and spec.origin)).with_name("_version.py")
    if stated.exists():
        return hashlib.sha256(stated.read_bytes()).hexdigest()
    from importlib.metadata import version

    return version("numba")


def _numba_settings() -> list[tuple[str, str]]:
    settings = {name: got for name, got in os.environ.items() if name.startswith("NUMBA_")}
    if settings.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but gmjmcmc's kernels run only when compiled. Unset it. "
            "To find a wrong index in a kernel, set NUMBA_BOUNDSCHECK=1."
        )
    with suppress(OSError):
        settings["file"] = Path(".numba_config.yaml").read_text()  # numba reads it too
    return sorted(item for item in settings.items() if item[0] not in _HARMLESS_SETTINGS)


def _imported_modules(source: bytes) -> Iterator[str]:
    """Yield each module, as in ".a.b", that an import in this source could name."""
    for module, names in _IMPORT.findall(source):
        yield module.decode()
        yield from (f"{module.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))


def kernel_sources() -> list[Path]:
    """List the files that define kernels or compile them, and all that those import in turn.

    A kernel freezes the constants that it reads, so any of these files can change its code.
    """
    paths = {
        str(path)[len(str(PACKAGE)) : -3].replace(os.sep, ".").removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    sources = {module: path.read_bytes() for module, path in paths.items()}
    found = new = {
        module
        for module, source in sources.items()
        if _DEFINES_KERNELS.search(source) or module.startswith(".jit")
    }
    while new:
        imported = {name for module in new for name in _imported_modules(sources[module])}
        new = (imported & sources.keys()) - found
        found = found | new
    return [paths[module] for module in sorted(found)]


def fingerprint() -> str:
    """Hash all that the machine code depends on."""
    tools = sys.version_info[:3], _numba_version(), llvmlite.__version__, _numba_settings()
    cpu = (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )
    digest = hashlib.sha256(str((tools, cpu)).encode())
    for path in kernel_sources():
        digest.update(path.read_bytes())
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
    """Give the first writable folder for this version of the kernels on this kind of CPU."""
    key = fingerprint()
    for root in _candidate_roots():
        with suppress(OSError):
            (root / key).mkdir(parents=True, exist_ok=True)
            if os.access(root / key, os.W_OK):
                return root / key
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
