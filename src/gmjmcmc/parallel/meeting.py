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
    start, patience = time.monotonic(), min(_PATIENCE + _PATIENCE_A_TASK * tasks, _MOST_PATIENCE)
    while (waited := time.monotonic() - start) < 2 * patience:  # its writer may have been killed
        with suppress(FileNotFoundError):
            if written := verdict.read_text():
                return written
        works = [path.suffix[1:] for path in verdict.parent.glob("task-*")]
        found = _LATE if waited > patience else ""
        found = _APART if set(works) - {work} else _TOGETHER if len(works) >= tasks else found
        if found:
            # Only one task can create the file, also on NFS and where there are no links.
            with suppress(FileExistsError):
                with verdict.open("x") as stream:
                    stream.write(found)
                return found
        time.sleep(_NAP)
    return _LATE


@contextmanager
def meeting(place: Path, work: str, tasks: int) -> Iterator[bool]:
    """Yield whether all tasks of the step have this work. The notes stay for late tasks."""
    job, step, task = (
        os.environ.get(f"SLURM_{name}", "0") for name in ("JOB_ID", "STEP_ID", "PROCID")
    )
    folder = place / f".gmjmcmc-step-{job}.{step}"
    note, verdict, found = folder / f"task-{task}.{work}", folder / f"verdict-{work}", _APART
    try:
        _leave_note(note)
        found = _wait_for_verdict(verdict, work, tasks)
        problem = f"not all {tasks} tasks of this step started the same fit" * (found == _LATE)
    except OSError as error:
        problem = f"the tasks of this step cannot compare their fits in {place} ({error.strerror})"
    if problem:
        say(
            f"warning: {problem}, so task {task} runs it alone. If they all should share it, "
            f"pass --ranks {tasks}"
        )
    try:
        yield found == _TOGETHER
    finally:
        with suppress(OSError):
            note.unlink()
            if not any(folder.glob(f"task-*.{work}")):
                verdict.unlink(missing_ok=True)
                folder.rmdir()
