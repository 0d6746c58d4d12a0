"""The executor that runs tasks in this process, and what the others share with it."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Self, TypeVar

from phasesearch.errors import SolverError
from phasesearch.executors.blas import one_blas_thread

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

    def warm_up(self, task: Callable[[Shared, None], Answer], shared: Shared) -> Iterator[Answer]:
        """Start a task on each worker, while the caller does something else. Read the answers before the next `map`."""
        return self.map(task, shared, [None] * self.count)

    def check_sendable(self, value: object, what: str) -> None:
        """Raise InputError if `value`, which the message calls `what`, cannot reach the workers."""

    def limit_waiting(self, *, deadline: float = math.inf, without_workers_s: float = math.inf) -> None:
        """Have `map` raise ClusterLostError if there are no workers at `deadline`, or none for so many seconds.

        Only a cluster can be left without workers.
        """

    def close(self) -> None:
        """Stop at once, without waiting for running tasks."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def lost_answer(item: Item, if_lost: Callable[[Item], Answer] | None) -> Answer:
    """The answer for a task that killed its worker on every attempt."""
    if if_lost is None:
        raise SolverError("a worker died on every attempt at one task; if memory ran out, use fewer workers")
    return if_lost(item)
