"""Noticing that two running fits write the same result, however they were started."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gmjmcmc.common.files import StrPath, make_private_folder
from gmjmcmc.common.process import say
from gmjmcmc.parallel.checkpoint import partial_folder


def _remove(lock: Path) -> None:
    with suppress(OSError):  # the folder stays if it holds unfinished work
        lock.unlink()
        lock.parent.rmdir()


@contextmanager
def claimed(output: StrPath) -> Iterator[None]:
    """Hold a lock among the output's unfinished work, or warn that another process holds it.

    A lock ends with its process, so a fit that was killed leaves no false claim.
    """
    lock = partial_folder(output) / "lock"
    with ExitStack() as stack:
        try:
            make_private_folder(lock.parent)
            lock.touch(0o600)
            fcntl.flock(stack.enter_context(lock.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(
                f"warning: another running fit also writes {output}, and only the later result "
                "will stay. Give each fit its own --output, or pass --ranks if they should be one"
            )
        except OSError:  # some file systems have no locks, and a fit needs none
            stack.callback(_remove, lock)
        else:
            stack.callback(_remove, lock)
        yield
