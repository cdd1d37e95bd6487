"""Work in numbered tasks, whose results do not depend on who does which."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from gmjmcmc.dataset.dataset import Dataset


class Job(ABC):
    """Work that is divided into tasks. It is sent to every rank, and threads share it."""

    @abstractmethod
    def run(self, data: Dataset, task: int, rank: int) -> Any:
        """Do one task, and give its result."""

    def cancel(self) -> None:  # noqa: B027
        """Make long tasks stop soon. Another thread calls this."""


# Whoever does a job's tasks on a data set, and gives their results in order.
Workers = Callable[[Dataset, Job, range], list[Any]]


def alone(data: Dataset, job: Job, tasks: range) -> list[Any]:
    """Do a job's tasks one after another, in the calling thread."""
    return [job.run(data, task, 0) for task in tasks]
