"""The workers that share a job's tasks, and the simplest of them: threads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from gmjmcmc.common.threads import allowed_cores
from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job

Item = TypeVar("Item")
Value = TypeVar("Value")
Receiver = Callable[[int, Any], None]  # of a task and its result
Crew = Callable[[Job, Sequence[int], Receiver], None]  # does those tasks, in any order


class Team(ABC):
    """Workers that share a job's tasks. Which worker does a task never changes its result."""

    size: int

    @abstractmethod
    def holding(self, data: Dataset) -> AbstractContextManager[Crew]:
        """Give all workers a data set, for one job after another."""

    def run(self, data: Dataset, job: Job, tasks: range) -> list[Any]:
        """Do one job on a data set, and give the results in the order of its tasks."""
        results: dict[int, Any] = {}
        with self.holding(data) as crew:
            crew(job, tasks, results.__setitem__)
        return [results[task] for task in tasks]

    @abstractmethod
    def in_groups(
        self, work: Callable[[Item, "Team"], Value], items: Sequence[Item], groups: int
    ) -> list[Value]:
        """Split into smaller teams, each of which works on some of the items."""


class Threads(Team):
    """A team of threads. Kernels release the GIL, so they run side by side on the same data."""

    def __init__(self, count: int | None = None) -> None:
        self.size, self._is_cancelled = count or allowed_cores(), False
        self._running: list[Job | Threads] = []

    def cancel(self) -> None:
        """Make the running jobs stop soon. Another thread calls this."""
        self._is_cancelled = True
        for running in self._running:
            running.cancel()

    @contextmanager
    def _pool(self, size: int, running: Iterable["Job | Threads"]) -> Iterator[ThreadPoolExecutor]:
        pool, self._running = ThreadPoolExecutor(max(size, 1)), list(running)
        try:
            yield pool
        except BaseException:
            for each in self._running:
                each.cancel()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            self._running = []

    @contextmanager
    def holding(self, data: Dataset) -> Iterator[Crew]:
        def crew(job: Job, tasks: Sequence[int], receive: Receiver) -> None:
            with self._pool(min(self.size, len(tasks)), [job]) as pool:
                futures = {pool.submit(job.run, data, task, 0): task for task in tasks}
                for done in as_completed(futures):
                    if self._is_cancelled:  # the result may be cut short
                        raise KeyboardInterrupt
                    receive(futures.pop(done), done.result())

        yield crew

    def in_groups(
        self, work: Callable[[Item, Team], Value], items: Sequence[Item], groups: int
    ) -> list[Value]:
        teams = [Threads(self.size // groups) for _ in items]
        with self._pool(groups, teams) as pool:
            futures: list[Future[Value]] = list(map(pool.submit, [work] * len(items), items, teams))
            return [future.result() for future in futures]
