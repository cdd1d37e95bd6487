"""How far a long fit is, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gmjmcmc.common.process import say
from gmjmcmc.common.wording import printable

# Without a terminal, the wait between two lines is a share of the time so far, and at least this.
_LOG_SHARE, _LOG_SECONDS = 0.25, 10.0


class _Clock:
    """The time left in a stage, from its pace so far. A chain finds out its length as it runs."""

    def __init__(self) -> None:
        self.starts: dict[str, tuple[float, float]] = {}
        self.furthest: dict[str, float] = {}
        self.lock = threading.Lock()

    def advance(self, stage: str, share: float) -> tuple[float, str]:
        """Give the share to show, which never falls, and a description with the time left."""
        start, first = self.starts.setdefault(stage, (time.monotonic(), share))
        shown = self.furthest[stage] = max(share, self.furthest.get(stage, 0.0))
        if share <= first:
            return shown, f"{stage} {shown:.0%}"
        seconds = (time.monotonic() - start) * (1 - share) / (share - first)
        left = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:,.0f} min"
        return shown, f"{stage} {shown:.0%}, about {left} left"


@contextmanager
def progress(label: str, quiet: bool) -> Iterator[Callable[[str, float], None]]:
    """Show a bar on a terminal, or now and then write a line to a log. Any thread may report."""
    clock, start = _Clock(), time.monotonic()
    due = start + _LOG_SECONDS

    def draw(stage: str, share: float) -> None:
        with clock.lock:
            shown, text = clock.advance(stage, share)
            bar.update(task, completed=shown, description=printable(f"{label}: {text}"))

    def log(stage: str, share: float) -> None:
        nonlocal due
        with clock.lock:
            text, now = clock.advance(stage, share)[1], time.monotonic()
            if not quiet and now > due:
                due = now + max(_LOG_SHARE * (now - start), _LOG_SECONDS)
                say(f"{label}: {text}")

    if quiet or not sys.stderr.isatty():
        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(f"{label}: main effects and background"), total=1)
        yield draw
