"""Tasks on a Dask distributed cluster."""

import math
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle

from phasesearch.errors import InputError
from phasesearch.executors.base import Answer, Executor, Item, Shared, lost_answer, one_blas_thread

CONNECT_TIMEOUT_S = 10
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
        self.count = max(1, sum(self._client.nthreads().values()))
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
        token, sent = self._send(shared)
        # A lost chunk does not say which item killed it, so items that may be given up travel alone.
        size = 1 if if_lost else self._chunk_size(task, len(items))
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        futures = [
            self._client.submit(_run_chunk, token, sent, cloudpickle.dumps((task, chunk)), pure=False, priority=-place)
            for place, chunk in enumerate(chunks)
        ]
        try:
            for chunk, future in zip(chunks, futures, strict=True):
                try:
                    answers, seconds = future.result()
                except KilledWorker:
                    yield lost_answer(chunk[0], if_lost)
                    continue
                self._seconds_per_item[task] = seconds / len(chunk)
                yield from pickle.loads(answers)
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        self._client.close()

    def _send(self, shared: object) -> tuple[str, Any]:
        """As a task's result, not scattered: the scheduler can then restore it when its only holder dies."""
        if self._sent is None or self._sent[0] is not shared:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = shared, uuid.uuid4().hex, self._client.submit(bytes, cloudpickle.dumps(shared), pure=False)
        return self._sent[1:]

    def _chunk_size(self, task: Callable, count: int) -> int:
        worthwhile = CHUNK_SECONDS / max(self._seconds_per_item.get(task, math.inf), 1e-6)
        return max(1, min(int(worthwhile), count // self.count))


def _run_chunk(token: str, shared: bytes, call: bytes) -> tuple[bytes, float]:
    # The limit is the whole process's and other threads may be mid-task, so it is never lifted.
    one_blas_thread()
    if getattr(_kept, "token", None) != token:
        _kept.shared, _kept.token = pickle.loads(shared), token
    task, chunk = pickle.loads(call)
    start = time.perf_counter()
    answers = [task(_kept.shared, item) for item in chunk]
    return cloudpickle.dumps(answers), time.perf_counter() - start
