"""Tasks on a Dask distributed cluster."""

import logging
import math
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from phasesearch.errors import ClusterLostError, InputError
from phasesearch.executors.base import Answer, Executor, Item, Shared, lost_answer
from phasesearch.executors.blas import one_blas_thread
from phasesearch.executors.pickling import packed, unpacked
from phasesearch.process_state import ignored_warnings

CONNECT_TIMEOUT_S = 10
# A scheduler that is there answers a question, or a goodbye, well within this time.
REPLY_TIMEOUT_S = 3
# While an answer is awaited, the cluster is looked at this often.
POLL_S = 0.5
# Dask restarts a dead worker within this time, so a shorter spell without workers does not count.
RESTART_S = 10.0
# Tasks watch the deadline themselves. One that is this late is on a worker that hangs, or is busy for someone else.
OVERDUE_S = 30.0
# A round trip costs about 10 ms, so quick tasks travel in chunks that take about this long.
CHUNK_SECONDS = 0.2

# Solvers keep state, so the threads of one Dask worker each have a copy of `shared`.
_kept = threading.local()


class DaskExecutor(Executor):
    """A client of the scheduler at `address`. Closing it leaves the cluster running."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'phasesearch[dask]'") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}")
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self.count = max(1, self._threads())
        self.limit_waiting()
        self._sent: tuple[object, str, Any] | None = None
        self._seconds_per_item: dict[Callable, float] = {}

    def map(
        self,
        task: Callable[[Shared, Item], Answer],
        shared: Shared,
        items: Iterable[Item],
        *,
        if_lost: Callable[[Item], Answer] | None = None,
    ) -> Iterator[Answer]:
        from distributed import KilledWorker

        items = list(items)
        # A lost chunk does not say which item killed it, so items that may be given up travel alone.
        size = 1 if if_lost else self._chunk_size(task, len(items))
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        if not chunks:
            return
        token, sent = self._send(shared)
        futures = [
            self._submit(_run_chunk, token, sent, cloudpickle.dumps((task, chunk)), priority=-place)
            for place, chunk in enumerate(chunks)
        ]
        try:
            for chunk, future in zip(chunks, futures, strict=True):
                try:
                    answers, seconds = self._await(future)
                except KilledWorker:
                    yield lost_answer(chunk[0], if_lost)
                    continue
                self._seconds_per_item[task] = seconds / len(chunk)
                yield from pickle.loads(answers)
        finally:
            for future in futures:
                future.release()

    def warm_up(self, task: Callable[[Shared, None], Answer], shared: Shared) -> Iterator[Answer]:
        """Nothing is started: a cluster's workers come and go."""
        return iter(())

    def check_sendable(self, value: object, what: str) -> None:
        packed(value, what)

    def limit_waiting(self, *, deadline: float = math.inf, without_workers_s: float = math.inf) -> None:
        self._deadline, self._without_workers_s = deadline, max(without_workers_s, RESTART_S)

    def close(self) -> None:
        def hidden(_: logging.LogRecord) -> bool:
            return False

        # A client that has lost its scheduler is trying to reconnect, and logs a traceback when it is stopped.
        log = logging.getLogger("distributed.client")
        log.addFilter(hidden)
        try:
            with suppress(OSError, CancelledError):
                self._client.close(timeout=REPLY_TIMEOUT_S)
        finally:
            log.removeFilter(hidden)

    def _submit(self, function: Callable, *arguments: object, priority: int = 0) -> Any:
        with self._scheduler_watched():
            return self._client.submit(function, *arguments, pure=False, priority=priority)

    def _await(self, future: Any) -> Any:
        """The future's result, unless the cluster is lost first."""
        wait_s = POLL_S
        started = had_workers = time.time()
        with self._scheduler_watched():
            while future.status != "error":
                with suppress(TimeoutError):
                    return future.result(timeout=wait_s)
                if future.status == "finished":  # A large answer needs longer to arrive.
                    wait_s *= 2
                now = time.time()
                if now < self._deadline and self._without_workers_s == math.inf:
                    continue
                if self._threads():
                    had_workers = now
                elif now > min(self._deadline, had_workers + self._without_workers_s):
                    raise ClusterLostError(f"the Dask cluster at {self._address} had no workers when time ran out")
                if now > max(self._deadline, started) + OVERDUE_S:
                    raise ClusterLostError(f"the Dask cluster at {self._address} had not answered when time ran out")
            return future.result()

    def _threads(self) -> int:
        """Those of all the workers. A scheduler that does not answer has none to offer."""
        try:
            return sum(self._client.nthreads(callback_timeout=REPLY_TIMEOUT_S).values())
        except OSError:
            return 0

    @contextmanager
    def _scheduler_watched(self) -> Iterator[None]:
        """Dask reports a lost scheduler by many kinds of error, so the client's state tells them from a task's own."""
        lost = ClusterLostError(f"the Dask scheduler at {self._address} was lost")
        if not self._is_connected():  # The client would hold new work back while it tries to reconnect.
            raise lost
        try:
            yield
        except Exception as error:
            if isinstance(error, CancelledError) or not self._is_connected():
                raise lost from None
            raise

    def _is_connected(self) -> bool:
        link = self._client.scheduler_comm
        return self._client.status == "running" and link is not None and not link.closed()

    def _send(self, shared: object) -> tuple[str, Any]:
        """As a task's result, not scattered: the scheduler can then restore it when its only holder dies."""
        if self._sent is None or self._sent[0] is not shared:
            data = packed(shared)
            with ignored_warnings():  # of a large graph
                self._sent = shared, uuid.uuid4().hex, self._submit(bytes, data)
        return self._sent[1:]

    def _chunk_size(self, task: Callable, count: int) -> int:
        worthwhile = CHUNK_SECONDS / max(self._seconds_per_item.get(task, math.inf), 1e-6)
        return max(1, min(int(worthwhile), count // self.count))


def _run_chunk(token: str, shared: bytes, call: bytes) -> tuple[bytes, float]:
    if getattr(_kept, "token", None) != token:
        _kept.shared, _kept.token = unpacked(shared), token
    task, chunk = pickle.loads(call)
    with one_blas_thread():
        start = time.perf_counter()
        answers = [task(_kept.shared, item) for item in chunk]
    return cloudpickle.dumps(answers), time.perf_counter() - start
