"""Tasks on local processes.

Loky starts the processes, so a user's script needs no `__main__` guard. Each has a pipe of its own rather than
a place in a pool, which lets it keep `shared` between tasks and lets the others go on when it dies.
"""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import loky  # noqa: F401  (It adds its start method to multiprocessing.)

from phasesearch.errors import SolverError
from phasesearch.executors.base import Answer, Executor, Item, Shared, lost_answer
from phasesearch.executors.pickling import packed
from phasesearch.executors.worker import serve

_CONTEXT: Any = multiprocessing.get_context("loky")
ATTEMPTS = 3
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(eq=False)
class _Job:
    """One call of `map`. A reply is (succeeded, answer or exception), or None for a lost task."""

    task: Callable
    shared: bytes
    items: list
    waiting: deque[int]
    replies: dict[int, tuple[bool, Any] | None] = field(default_factory=dict)
    deaths: Counter[int] = field(default_factory=Counter)


class _Worker:
    """One process. It is busy while it starts, and while it has a task: a job and an index into its items."""

    def __init__(self) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._process = _CONTEXT.Process(
            target=serve, args=(theirs, lifeline), daemon=True, env=dict.fromkeys(THREAD_VARIABLES, "1")
        )
        with _interrupts_held():
            self._process.start()
        theirs.close()
        lifeline.close()
        self.busy = True
        self.task: tuple[_Job, int] | None = None
        self._shared: bytes | None = None

    def give(self, job: _Job) -> None:
        index = job.waiting.popleft()
        call = cloudpickle.dumps((job.task, job.items[index]))
        self.busy, self.task = True, (job, index)
        with suppress(OSError):  # A dead worker shows when its reply is read.
            self.connection.send((None if job.shared is self._shared else job.shared, call))
        self._shared = job.shared

    def kill(self) -> None:
        self._process.terminate()
        self.connection.close()
        self._lifeline.close()
        self._process.join()


class LocalExecutor(Executor):
    """`count` processes, which start at once, in the background."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._workers: list[_Worker] = []
        self._pickled: tuple[object, bytes] | None = None
        self._failed_starts = 0
        self._start_workers()

    def map(
        self,
        task: Callable[[Shared, Item], Answer],
        shared: Shared,
        items: Iterable[Item],
        *,
        if_lost: Callable[[Item], Answer] | None = None,
    ) -> Iterator[Answer]:
        items = list(items)
        if not items:
            return
        job = self._job(task, shared, items)
        for index in range(len(items)):
            yield self._answer(job, index, if_lost)

    def warm_up(self, task: Callable[[Shared, None], Answer], shared: Shared) -> Iterator[Answer]:
        job = self._job(task, shared, [None] * self.count)
        self._work_until(job, lambda: not job.waiting)
        return (self._answer(job, index, None) for index in range(self.count))

    def check_sendable(self, value: object, what: str) -> None:
        packed(value, what)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().kill()

    def _start_workers(self) -> None:
        while len(self._workers) < self.count:
            self._workers.append(_Worker())

    def _job(self, task: Callable, shared: object, items: list) -> _Job:
        if self._pickled is None or self._pickled[0] is not shared:
            self._pickled = shared, packed(shared)
        return _Job(task, self._pickled[1], items, deque(range(len(items))))

    def _answer(self, job: _Job, index: int, if_lost: Callable | None) -> Any:
        self._work_until(job, lambda: index in job.replies)
        if (reply := job.replies.pop(index)) is None:
            return lost_answer(job.items[index], if_lost)
        if not reply[0]:
            raise reply[1]
        return reply[1]

    def _work_until(self, job: _Job, is_done: Callable[[], bool]) -> None:
        """Keep every worker busy with the job, and leave them busy."""
        try:
            while True:
                self._start_workers()
                for worker in self._workers:
                    if job.waiting and not worker.busy:
                        worker.give(job)
                if is_done():
                    return
                ready = wait([worker.connection for worker in self._workers if worker.busy])
                for worker in [worker for worker in self._workers if worker.connection in ready]:
                    self._receive(worker)
        except KeyboardInterrupt:
            # A pipe may hold half a message. The next `map` starts new workers.
            self.close()
            raise

    def _receive(self, worker: _Worker) -> None:
        try:
            reply = worker.connection.recv()
        except (EOFError, OSError):
            self._bury(worker)
            return
        if worker.task is not None:
            job, index = worker.task
            job.replies[index] = reply
        worker.busy, worker.task, self._failed_starts = False, None, 0

    def _bury(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.kill()
        if worker.task is None:
            self._failed_starts += 1
            if self._failed_starts >= ATTEMPTS * self.count:
                raise SolverError("the worker processes cannot start; run with one worker")
            return
        job, index = worker.task
        job.deaths[index] += 1
        if job.deaths[index] < ATTEMPTS:
            job.waiting.appendleft(index)
        else:
            job.replies[index] = None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the blocked signal, so Ctrl-C cannot reach it before it has begun to ignore it."""
    if os.name != "posix":
        yield
        return
    for context in (_CONTEXT, multiprocessing.get_context("spawn")):
        context.Lock()  # The first lock starts that context's helper process, which unblocks the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
