"""Where tasks run: in this process, on local processes, or on a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from numbers import Integral
from typing import Any, Self, TypeVar

from phasesearch.errors import InputError, SolverError

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_DEFAULT_WORKERS = 8
MOST_WORKERS = 256


class Executor:
    """Runs tasks in this process, each with one BLAS thread. Its subclasses run them elsewhere.

    Attributes:
        count: How many tasks can run at once.
    """

    count: int = 1

    def map(
        self,
        task: Callable[[Shared, Item], Answer],
        shared: Shared,
        items: Iterable[Item],
        *,
        if_lost: Callable[[Item], Answer] | None = None,
    ) -> Iterator[Answer]:
        """Yield `task(shared, item)` for each item, in order. Abandoning the iterator cancels the rest.

        A worker keeps its copy of `shared`, caches included, until it is given a different object. A task
        whose worker dies runs again. If it keeps killing its workers, `if_lost(item)` stands in for its answer,
        or without that SolverError is raised.
        """
        for item in items:
            with one_blas_thread():
                answer = task(shared, item)
            yield answer

    def close(self) -> None:
        """Stop at once, without waiting for running tasks."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_executor(workers: int | None = None, scheduler: str | None = None) -> Executor:
    """An executor on a Dask scheduler, or on `workers` local processes (by default the usable cores, up to 8)."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a Dask cluster has its own workers")
        from phasesearch.search.executor_dask import DaskExecutor

        return DaskExecutor(scheduler)
    if workers is None:
        from loky import cpu_count

        workers = min(cpu_count(), MOST_DEFAULT_WORKERS)
    if not isinstance(workers, Integral) or not 1 <= int(workers) <= MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")
    # A daemon, such as a worker of the caller's own pool, may not have children.
    if workers == 1 or multiprocessing.current_process().daemon:
        return Executor()
    from phasesearch.search.executor_local import LocalExecutor

    return LocalExecutor(int(workers))


def one_blas_thread() -> AbstractContextManager:
    """Hold BLAS to one thread from this call until the context ends. Sums then round alike on any core count."""
    return _thread_pools().limit(limits=1)


def lost_answer(item: Item, if_lost: Callable[[Item], Answer] | None) -> Answer:
    """The answer for a task that killed its worker on every attempt."""
    if if_lost is None:
        raise SolverError("a worker died on every attempt at one task; if memory ran out, use fewer workers")
    return if_lost(item)


@cache
def _thread_pools() -> Any:
    # Only loaded libraries are found, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
