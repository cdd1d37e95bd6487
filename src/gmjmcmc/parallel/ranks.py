"""Chains on MPI ranks. Rank 0 hands out chain indices, and gets back only summaries.

A rank asks for more when it is done, so chains of uneven length leave none idle. Rank 0 runs its
own chains in a second thread, which keeps the first free to answer.
"""

import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from gmjmcmc.dataset.dataset import Dataset
from gmjmcmc.errors import InputError, RootFailedError
from gmjmcmc.parallel.sharing import shared_dataset, wait_until
from gmjmcmc.parallel.team import Receiver, Team, seconds_per_chain
from gmjmcmc.search.engine import Engine
from gmjmcmc.search.summary import ChainSummary, Setup
from gmjmcmc.search.warm_up import compile_kernels
from gmjmcmc.settings.fitting import Settings

Value = TypeVar("Value")
_ORDERS, _INDICES, _SUMMARIES = range(3)
_BATCHES_PER_RANK = 4  # batches shrink as the work runs out


@contextmanager
def _failure_ends_all(comm: Any) -> Iterator[None]:
    """The other ranks would wait for this one for ever."""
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
    """The chains that no rank has taken yet."""

    def __init__(self, indices: range, ranks: int) -> None:
        self.left, self.ranks, self.lock = indices, ranks, threading.Lock()

    def take(self, is_remote: bool) -> range:
        with self.lock:
            size = max(1, is_remote * len(self.left) // (_BATCHES_PER_RANK * self.ranks))
            taken, self.left = self.left[:size], self.left[size:]
        return taken


class Ranks(Team):
    """Rank 0's side. The other ranks must be in `_serve`."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm

    def order(self, message: Settings | BaseException | None) -> None:
        """Start an analysis on the other ranks, or end their service."""
        for rank in range(1, self.comm.size):
            self.comm.send(message, rank, _ORDERS)

    def run(self, data: Dataset, settings: Settings, receive: Receiver) -> Setup:
        with _failure_ends_all(self.comm):
            self.order(settings)
            with shared_dataset(self.comm, data) as shared:
                engine = Engine(shared, settings)
                self._dispatch(engine, receive)
        return engine.setup

    def _dispatch(self, engine: Engine, receive: Receiver) -> None:
        comm, indices = self.comm, engine.settings.chain_indices
        seconds = seconds_per_chain(engine.settings, comm.size)
        # Each rank's first chain is fixed, so that it can start without asking.
        backlog, own = _Backlog(indices[comm.size :], comm.size), SimpleQueue[ChainSummary]()

        def run_own_chains() -> None:
            batch = indices[:1]
            while batch:
                own.put(engine.run_chain(batch[0], seconds))
                batch = backlog.take(is_remote=False)

        busy = comm.size - 1
        worker = ThreadPoolExecutor(1).submit(run_own_chains)
        while busy or not worker.done() or not own.empty():
            wait_until(lambda: self._has_news(own, worker, busy))  # noqa: B023
            if comm.Iprobe(tag=_SUMMARIES):
                rank, summaries = comm.recv(tag=_SUMMARIES)
                batch = backlog.take(is_remote=True)
                comm.send(batch, rank, _INDICES)
                busy -= not batch
                for summary in summaries:
                    receive(summary)
            while not own.empty():
                receive(own.get())
            if worker.done():
                worker.result()
        worker.result()

    def _has_news(self, own: SimpleQueue[ChainSummary], worker: Any, busy: int) -> bool:
        has_ended = worker.done() and (not busy or worker.exception() is not None)
        return bool(has_ended or not own.empty() or self.comm.Iprobe(tag=_SUMMARIES))


def _serve(comm: Any) -> BaseException | None:
    """Run chains until rank 0 has no more analyses, and return the error that stopped it."""
    while isinstance(settings := _receive(comm, _ORDERS), Settings):
        with shared_dataset(comm, None) as data:
            compile_kernels(announce=False)
            engine, seconds = Engine(data, settings), seconds_per_chain(settings, comm.size)
            batch = settings.chain_indices[comm.rank : comm.rank + 1]
            while True:
                summaries = [engine.run_chain(index, seconds, comm.rank) for index in batch]
                wait_until(comm.isend((comm.rank, summaries), 0, _SUMMARIES).Test)
                if not (batch := _receive(comm, _INDICES)):
                    break
    return settings  # type: ignore[no-any-return]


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
