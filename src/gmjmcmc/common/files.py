"""Output files appear whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gmjmcmc.errors import InputError

StrPath = str | os.PathLike[str]


def _temporary_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def _unwritable(path: StrPath, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"{path}: cannot be written ({reason}). Choose another place or make room.")


def check_writable(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before any long work, an output that could not be written or is an input."""
    target = Path(path).resolve()
    if any(target == Path(source).resolve() for source in inputs):
        raise InputError(f"{path}: the output would replace an input. Choose another name.")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is a folder or a device. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {target.parent} does not exist. Create it first.")
        probe = _temporary_beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A temporary path that is renamed to ``path`` if the block ends without an error."""
    check_writable(path)
    target = Path(path).resolve()
    temporary = _temporary_beside(target)
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    """Write a whole UTF-8 file."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
