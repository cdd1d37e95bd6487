"""One stage of a fit: a job that a team shares, with its progress and its saved results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.errors import InputError
from gmjmcmc.parallel.checkpoint import Checkpoint
from gmjmcmc.parallel.team import Crew

Report = Callable[[str, float], None]  # of a stage, and the share of it that is done


def unheard(stage: str, share: float) -> None:
    """Take a report of progress, and show it to nobody."""


@dataclass
class ReturningErrors(Job):
    """A job that reads files. It returns an InputError, which on a rank would abort all ranks."""

    job: Job

    def run(self, data: Dataset, task: int, rank: int) -> Any:
        try:
            return self.job.run(data, task, rank)
        except InputError as error:
            return error


class Stage:
    """One job's results, starting from those that were saved, and how far it is."""

    def __init__(
        self, name: str, tasks: range, results: dict[int, Any], report: Report, workers: int
    ) -> None:
        self.name, self.tasks, self.results, self.report = name, tasks, results, report
        self.running: dict[int, float] = {}
        self.workers = workers

    def progress(self, task: int, share: float) -> None:
        """Report the stage's progress, taking tasks on other ranks to be as far as those here."""
        self.running[task] = share
        shares = [got for key, got in self.running.copy().items() if key not in self.results]
        active = min(self.workers, len(self.tasks) - len(self.results))
        done = len(self.results) + active * sum(shares) / max(len(shares), 1)
        self.report(self.name, done / len(self.tasks))

    def run(self, crew: Crew, job: Job, checkpoint: Checkpoint) -> list[Any]:
        """Run the tasks that have no result yet, and give all results in the tasks' order."""

        def receive(task: int, result: Any) -> None:
            self.results[task] = result
            checkpoint.keep(task, result)
            self.progress(task, 1.0)
            del self.running[task]

        self.report(self.name, len(self.results) / len(self.tasks))
        try:
            crew(job, [task for task in self.tasks if task not in self.results], receive)
        except BaseException:
            checkpoint.flush()
            raise
        return [self.results[task] for task in self.tasks]
