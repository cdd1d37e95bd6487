"""Whether all tasks of a Slurm step were given the same fit.

MPI cannot find that out, as it would wait for ever for a task that runs something else. So each
task leaves a note beside its output. The first that knows the answer writes it down for all.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gmjmcmc.common.process import say

_PATIENCE, _PATIENCE_A_TASK, _MOST_PATIENCE = 10.0, 0.2, 60.0  # seconds
_NAP = 0.05
_TOGETHER, _APART, _LATE = "together", "apart", "late"


def _leave_note(note: Path) -> None:
    for _ in range(10):  # a task that has finished may remove the folder just now
        note.parent.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):
            return note.touch()
    return None


def _wait_for_verdict(verdict: Path, work: str, tasks: int) -> str:
    deadline = time.monotonic() + min(_PATIENCE + _PATIENCE_A_TASK * tasks, _MOST_PATIENCE)
    while not verdict.is_symlink():
        works = [path.suffix[1:] for path in verdict.parent.glob("task-*")]
        found = _LATE if time.monotonic() > deadline else ""
        found = _APART if set(works) - {work} else _TOGETHER if len(works) >= tasks else found
        if found:
            with suppress(FileExistsError):  # making a link is atomic, also on NFS
                verdict.symlink_to(found)
        time.sleep(0 if found else _NAP)
    return str(verdict.readlink())


@contextmanager
def meeting(place: Path, work: str, tasks: int) -> Iterator[bool]:
    """True if all tasks have this work. The notes stay until it is done, for late ones."""
    job, step, task = (
        os.environ.get(f"SLURM_{name}", "0") for name in ("JOB_ID", "STEP_ID", "PROCID")
    )
    folder = place / f".gmjmcmc-step-{job}.{step}"
    note, verdict, found = folder / f"task-{task}.{work}", folder / f"verdict-{work}", _APART
    with suppress(OSError):  # then the output cannot be written either, which the fit will say
        _leave_note(note)
        found = _wait_for_verdict(verdict, work, tasks)
    if found == _LATE:
        say(
            f"warning: not all {tasks} tasks of this step started the same fit, so task {task} "
            f"runs it alone. If they all should share it, pass --ranks {tasks}"
        )
    try:
        yield found == _TOGETHER
    finally:
        with suppress(OSError):
            note.unlink()
            if not any(folder.glob(f"task-*.{work}")):
                verdict.unlink(missing_ok=True)
                folder.rmdir()
