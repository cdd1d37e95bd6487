"""How far a long fit is, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gmjmcmc.common.process import say
from gmjmcmc.common.wording import printable

_LOG_INTERVAL = 10.0  # seconds between lines, where there is no terminal


class _Clock:
    """The time left in a stage, from its pace so far. A chain finds out its length as it runs."""

    def __init__(self) -> None:
        self.starts: dict[str, tuple[float, float]] = {}

    def describe(self, stage: str, share: float) -> str:
        start, first = self.starts.setdefault(stage, (time.monotonic(), share))
        if share <= first:
            return f"{stage} {share:.0%}"
        seconds = (time.monotonic() - start) * (1 - share) / (share - first)
        left = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:,.0f} min"
        return f"{stage} {share:.0%}, about {left} left"


@contextmanager
def progress(label: str, quiet: bool) -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and now and then a line in a log. Any thread may report."""
    clock, last = _Clock(), time.monotonic()
    if not quiet and sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(printable(f"{label}: main effects and background"), total=1)
            yield lambda stage, share: bar.update(
                task,
                completed=share,
                description=printable(f"{label}: {clock.describe(stage, share)}"),
            )
        return

    def report(stage: str, share: float) -> None:
        nonlocal last
        text = clock.describe(stage, share)
        if not quiet and time.monotonic() > last + _LOG_INTERVAL:
            last = time.monotonic()
            say(f"{label}: {text}")

    yield report
