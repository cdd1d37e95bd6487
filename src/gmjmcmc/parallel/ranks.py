"""Tasks on MPI ranks. Rank 0 hands out their numbers, and of a chain gets back only its summary.

A rank asks for more when it is done, so tasks of uneven length leave none idle. Rank 0 runs its
own tasks in a second thread, which keeps the first free to answer.
"""

import functools
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.dataset.jobs import Job
from gmjmcmc.errors import InputError, RootFailedError
from gmjmcmc.parallel.sharing import shared_dataset, wait_until
from gmjmcmc.parallel.team import Crew, Item, Receiver, Team, Threads, Value
from gmjmcmc.search.warm_up import compile_kernels

_ORDERS, _INDICES, _RESULTS = range(3)
_HOLD = "hold"  # the order to take a data set
_BATCHES_PER_RANK = 4  # batches shrink as the work runs out


@contextmanager
def _failure_ends_all(comm: Any) -> Iterator[None]:
    """Abort all ranks if this one raises, as the others would wait for it for ever."""
    try:
        yield
    except BaseException as error:
        is_interrupt = isinstance(error, KeyboardInterrupt)
        if not is_interrupt:
            message = f"gmjmcmc: rank {comm.rank} failed: {type(error).__name__}: {error}"
            print(traceback.format_exc() + message, file=sys.stderr, flush=True)
            time.sleep(0.2)  # a launcher drops the output that it has not yet forwarded
        comm.Abort(130 if is_interrupt else 1)


def _receive(comm: Any, tag: int) -> Any:
    wait_until(lambda: comm.Iprobe(0, tag))
    return comm.recv(source=0, tag=tag)


class _Backlog:
    """The tasks that no rank has taken yet."""

    def __init__(self, indices: Sequence[int], ranks: int) -> None:
        self.left, self.ranks, self.lock = indices, ranks, threading.Lock()

    def take(self, is_remote: bool) -> Sequence[int]:
        with self.lock:
            size = max(1, is_remote * len(self.left) // (_BATCHES_PER_RANK * self.ranks))
            taken, self.left = self.left[:size], self.left[size:]
        return taken


@dataclass
class _GroupWork:
    """An order to split into groups of ranks, of which group g takes items g, g + groups, ...

    Only a group's first rank is sent the work.
    """

    items: Sequence[Any]
    groups: int
    work: Callable[[Any, Team], Any] | None = None

    def run(self, comm: Any) -> list[Any]:
        """Do the work. All ranks must call this, and rank 0 gets the results in order."""
        group, work = comm.Split(comm.rank % self.groups, comm.rank), self.work

        def program(team: Team) -> list[Any]:
            assert work
            return [work(item, team) for item in self.items[comm.rank :: self.groups]]

        results = program(Threads(1)) if group.size == 1 else run_on_ranks(group, program)
        group.Free()
        wait_until(comm.Ibarrier().Test)
        parts = comm.gather(results)
        places = range(len(self.items) if parts else 0)
        return [parts[place % self.groups][place // self.groups] for place in places]


class Ranks(Team):
    """A team of MPI ranks, as rank 0 leads it. The other ranks must be in `_serve`."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.size = comm, comm.size

    def order(self, message: object) -> None:
        """Tell the other ranks what comes next. None, or an error, ends what they are doing."""
        for rank in range(1, self.size):
            self.comm.send(message, rank, _ORDERS)

    @contextmanager
    def holding(self, data: Dataset) -> Iterator[Crew]:
        with _failure_ends_all(self.comm):
            self.order(_HOLD)
            with shared_dataset(self.comm, data):
                yield functools.partial(self._dispatch, data)
                self.order(None)

    def in_groups(
        self, work: Callable[[Item, Team], Value], items: Sequence[Item], groups: int
    ) -> list[Value]:
        with _failure_ends_all(self.comm):
            for rank in range(1, self.size):
                order = _GroupWork(items, groups, work if rank < groups else None)
                self.comm.send(order, rank, _ORDERS)
            return _GroupWork(items, groups, work).run(self.comm)

    def _dispatch(self, data: Dataset, job: Job, tasks: Sequence[int], receive: Receiver) -> None:
        comm, own = self.comm, SimpleQueue[tuple[int, Any]]()
        busy = max(min(self.size, len(tasks)) - 1, 0)
        # Each rank's first task is fixed, so that it can start without asking.
        for rank in range(1, busy + 1):
            comm.send((job, tasks[rank : rank + 1]), rank, _ORDERS)
        backlog = _Backlog(tasks[self.size :], self.size)

        def run_own_tasks() -> None:
            batch = tasks[:1]
            while batch:
                own.put((batch[0], job.run(data, batch[0], comm.rank)))
                batch = backlog.take(is_remote=False)

        worker = ThreadPoolExecutor(1).submit(run_own_tasks)
        while busy or not worker.done() or not own.empty():
            wait_until(lambda: self._has_news(own, worker, busy))  # noqa: B023
            if comm.Iprobe(tag=_RESULTS):
                rank, results = comm.recv(tag=_RESULTS)
                batch = backlog.take(is_remote=True)
                comm.send(batch, rank, _INDICES)
                busy -= not batch
                for result in results:
                    receive(*result)
            while not own.empty():
                receive(*own.get())
            if worker.done():
                worker.result()
        worker.result()

    def _has_news(self, own: SimpleQueue[Any], worker: Any, busy: int) -> bool:
        has_ended = worker.done() and (not busy or worker.exception() is not None)
        return bool(has_ended or not own.empty() or self.comm.Iprobe(tag=_RESULTS))


def _do_jobs(comm: Any, data: Dataset) -> None:
    while order := _receive(comm, _ORDERS):
        job, batch = order
        while batch:
            results = [(task, job.run(data, task, comm.rank)) for task in batch]
            wait_until(comm.isend((comm.rank, results), 0, _RESULTS).Test)
            batch = _receive(comm, _INDICES)


def _serve(comm: Any) -> BaseException | None:
    """Follow rank 0's orders until it has no more, and return the error that stopped it."""
    while isinstance(order := _receive(comm, _ORDERS), str | _GroupWork):
        compile_kernels(announce=False)
        if isinstance(order, _GroupWork):
            order.run(comm)
            continue
        with shared_dataset(comm, None) as data:
            _do_jobs(comm, data)
    return order  # type: ignore[no-any-return]


def run_on_ranks(world: Any, program: Callable[[Team], Value]) -> Value | None:
    """Run the program on rank 0 while the other ranks serve it."""
    comm = world.Dup()  # our messages must not meet those of a user's program
    with threadpool_limits(1):
        if comm.rank:
            with _failure_ends_all(comm):
                failure = _serve(comm)
            comm.Free()
            if failure:
                raise RootFailedError from failure
            return None
        team, failure = Ranks(comm), None
        try:
            return program(team)
        except BaseException as error:
            kind = InputError if isinstance(error, InputError) else RuntimeError
            failure = kind(str(error))
            raise
        finally:
            team.order(failure)
            comm.Free()
