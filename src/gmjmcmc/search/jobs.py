"""Work in numbered tasks, whose results do not depend on who does which."""

from abc import ABC, abstractmethod
from typing import Any

from gmjmcmc.dataset.dataset import Dataset


class Job(ABC):
    """It is sent to every rank, and threads share it."""

    @abstractmethod
    def run(self, data: Dataset, task: int, rank: int) -> Any:
        """One task."""

    def cancel(self) -> None:  # noqa: B027
        """From another thread: make long tasks stop soon."""
