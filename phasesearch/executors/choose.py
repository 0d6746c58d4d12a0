"""Opens the executor that the settings ask for."""

import multiprocessing
from numbers import Integral

from phasesearch.errors import InputError
from phasesearch.executors.base import Executor

MOST_DEFAULT_WORKERS = 8
MOST_WORKERS = 256


def open_executor(workers: int | None = None, scheduler: str | None = None) -> Executor:
    """An executor on a Dask scheduler, or on `workers` local processes (by default the usable cores, up to 8)."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or scheduler, not both: a Dask cluster has its own workers")
        from phasesearch.executors.cluster import DaskExecutor

        return DaskExecutor(scheduler)
    if workers is None:
        from loky import cpu_count

        workers = min(cpu_count(), MOST_DEFAULT_WORKERS)
    if not isinstance(workers, Integral) or not 1 <= int(workers) <= MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")
    # A daemon, such as a worker of the caller's own pool, may not have children.
    if workers == 1 or multiprocessing.current_process().daemon:
        return Executor()
    from phasesearch.executors.local import LocalExecutor

    return LocalExecutor(int(workers))
