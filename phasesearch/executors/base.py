"""The executor that runs tasks in this process, and what the others share with it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Self, TypeVar

from phasesearch.errors import SolverError

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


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
