"""Output files appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gmjmcmc.errors import InputError

StrPath = str | os.PathLike[str]
_ACCESS_LIST = "system.posix_acl_access"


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


def _copy_access(old: Path, new: Path) -> None:
    """Open the new file to those who could use the old one, and to nobody else."""
    status = old.stat()
    for owner in -1, status.st_uid:  # only root may give a file away
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
    mode = stat.S_IMODE(status.st_mode)
    with suppress(OSError, AttributeError):  # only Linux has these calls
        os.removexattr(new, _ACCESS_LIST)  # the folder may have handed one down
    with suppress(OSError, AttributeError):
        os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    with suppress(OSError):  # some file systems have no modes
        new.chmod(mode if new.stat().st_gid == status.st_gid else mode & ~stat.S_IRWXG)


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path, and rename it to ``path`` if the block ends without an error.

    A file that is replaced keeps its permissions.
    """
    check_writable(path)
    target = Path(path).resolve()
    temporary = _temporary_beside(target)
    try:
        temporary.touch(0o600 if target.exists() else 0o666)
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        with suppress(FileNotFoundError):
            _copy_access(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def make_private_folder(folder: Path) -> None:
    """Make a folder that only its owner can enter, or close the one that is there."""
    folder.mkdir(0o700, exist_ok=True)
    with suppress(OSError):  # it may be another user's, or on a file system without modes
        folder.chmod(0o700)


def write_text(path: StrPath, text: str) -> None:
    """Write a whole UTF-8 file."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
