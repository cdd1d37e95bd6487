"""Unfinished work on disk, so that a fit that is killed can go on.

Each file's name starts with a hash of the code, the data and the settings, so no other fit can use
it. A file that cannot be read or written costs only time.
"""

import dataclasses
import functools
import hashlib
import secrets
import shutil
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.files import StrPath, make_private_folder, replacing, write_text
from gmjmcmc.common.process import say
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError
from gmjmcmc.jit.cache import PACKAGE
from gmjmcmc.posterior.storage import read_chains, write_chains
from gmjmcmc.search.summary import ChainSummary
from gmjmcmc.settings.fitting import Settings

Arrays = Mapping[str, NDArray[Any]]
SAVING_INTERVAL = 30.0  # seconds
_RESULT_INTERVAL = 1.0  # results are small, and are saved sooner


def partial_folder(output: StrPath) -> Path:
    """Name the folder beside an output that keeps its unfinished work."""
    return Path(f"{output}.partial")


def first_workers(folder: Path, workers: int) -> int:
    """Give the number of workers with which the fit in a folder began, or note it there."""
    with suppress(OSError, ValueError):
        return int((folder / "workers").read_text())
    with suppress(OSError, InputError):
        make_private_folder(folder)
        write_text(folder / "workers", str(workers))
    return workers


def remove_partial(output: StrPath) -> None:
    """Remove an output's unfinished work, once all its results have been written."""
    shutil.rmtree(partial_folder(output), ignore_errors=True)


@functools.cache
def _code_digest() -> bytes:
    """Hash the package's source, as a chain's state suits only the code that saved it."""
    sources = (path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()


def _key(data: Dataset, settings: Settings) -> str:
    facts = (
        _code_digest(),
        data.description.checksum,
        dataclasses.astuple(settings),
    )
    digest = hashlib.sha256(repr(facts).encode())
    arrays = [data.map_order, data.markers, data.chromosomes, data.centimorgans]
    for array in [
        *arrays,
        data.additive.leaves,
        data.additive.negated,
        *vars(data.uncertain).values(),
    ]:
        digest.update(array.tobytes())
    return digest.hexdigest()[:24]


class Checkpoint:
    """A store of unfinished work. This base class keeps nothing, and SavedWork uses files.

    Every rank gets a copy, and saves the state of its own chain.
    """

    interval = float("inf")

    def scanned(self) -> dict[int, Any]:
        """Give the saved results of a scan, of pairs or of a large file, by task."""
        return {}

    def chains(self) -> dict[int, Any]:
        """Give the saved summaries of the finished chains, by index."""
        return {}

    def keep(self, task: int, result: Any) -> None:
        """Keep a chain's summary or a scan's result. It may wait for the next flush."""

    def flush(self) -> None:
        """Write the results that are still waiting."""

    def state(self, index: int) -> Arrays | None:
        """Give the saved state of an unfinished chain, if there is one."""
        return None

    def keep_state(self, index: int, state: Callable[[], Arrays]) -> None:
        """Save a running chain's state, in place of the one that was saved before."""


class SavedWork(Checkpoint):
    """A checkpoint in a private folder, since the result may be closed to others."""

    def __init__(self, folder: Path, data: Dataset, settings: Settings, interval: float) -> None:
        self.folder, self.key, self.interval = folder, _key(data, settings), interval
        self._waiting: list[tuple[int, Any]] = []
        self._flushed, self._has_warned = time.monotonic(), False

    def _path(self, name: str) -> Path:
        return self.folder / f"{self.key}-{name}"

    @contextmanager
    def _writing(self, path: Path) -> Iterator[Path]:
        try:
            make_private_folder(self.folder)
            yield path
            with suppress(OSError):
                path.chmod(0o600)
        except (OSError, InputError) as error:
            if not self._has_warned:
                say(f"warning: unfinished work is not being saved. {error}")
            self._has_warned = True

    def _write_arrays(self, name: str, arrays: Any) -> None:
        with (
            self._writing(self._path(name)) as path,
            replacing(path) as new,
            new.open("wb") as stream,
        ):
            np.savez(stream, **arrays)

    @staticmethod
    def _read_arrays(path: Path) -> Arrays:
        faults = OSError, ValueError, EOFError, zipfile.BadZipFile
        with suppress(*faults), path.open("rb") as stream, np.load(stream) as arrays:
            return dict(arrays)
        return {}

    def scanned(self) -> dict[int, Any]:
        parts = map(self._read_arrays, self.folder.glob(f"{self.key}-pairs-*"))
        return {int(task): result for part in parts for task, result in part.items()}

    def chains(self) -> dict[int, Any]:
        chains: dict[int, Any] = {}
        for path in self.folder.glob(f"{self.key}-chains-*"):
            with suppress(InputError):
                chains |= {chain.record.index: chain for chain in read_chains(path)}
        return chains

    def keep(self, task: int, result: Any) -> None:
        self._waiting.append((task, result))
        is_long = isinstance(result, ChainSummary) and result.record.seconds > _RESULT_INTERVAL
        if is_long or time.monotonic() > self._flushed + min(self.interval, _RESULT_INTERVAL):
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting, self._flushed = self._waiting, [], time.monotonic()
        chains = [got for _, got in waiting if isinstance(got, ChainSummary)]
        pairs = {str(task): got for task, got in waiting if isinstance(got, np.ndarray)}
        if pairs:
            self._write_arrays(f"pairs-{secrets.token_hex(4)}.npz", pairs)
        if chains:
            with self._writing(self._path(f"chains-{secrets.token_hex(4)}.h5")) as path:
                write_chains(path, chains)
                for chain in chains:
                    self._path(f"state-{chain.record.index}.npz").unlink(missing_ok=True)

    def state(self, index: int) -> Arrays | None:
        return self._read_arrays(self._path(f"state-{index}.npz"))

    def keep_state(self, index: int, state: Callable[[], Arrays]) -> None:
        self._write_arrays(f"state-{index}.npz", state())

    def _stamp(self, output: Path) -> str:
        return f"{output.name} {output.stat().st_size} {output.stat().st_mtime_ns}"

    def _mark(self, output: Path) -> Path:
        return self._path(f"finished-{hashlib.sha256(output.name.encode()).hexdigest()[:8]}")

    def has_written(self, output: Path) -> bool:
        """Say whether an earlier run of this fit wrote the file that is there now."""
        with suppress(OSError):
            return self._mark(output).read_text() == self._stamp(output)
        return False

    def mark_written(self, output: Path) -> None:
        """Note that this fit has written its output, and delete its other saved work."""
        with self._writing(self._mark(output)) as mark:
            mark.write_text(self._stamp(output))
            for path in self.folder.glob(f"{self.key}-*.*"):
                path.unlink(missing_ok=True)
