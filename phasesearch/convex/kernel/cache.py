"""Compiles the kernel once for each machine, and keeps it on disk."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event

from phasesearch.convex.kernel.lanes import OPTIONS
from phasesearch.convex.kernel.lbfgs import minimise

_MOST_WAIT_S = 300  # for another process that is compiling


class _NotOnDiskError(Exception):
    pass


class _Refusal(event.Listener):
    """Stops numba as soon as it would compile."""

    def on_start(self, _: Any) -> None:
        raise _NotOnDiskError

    def on_end(self, _: Any) -> None:
        pass


def is_loaded(*arguments: Any) -> bool:
    """Loads the kernel for arguments like these, if that needs no compiling."""
    with suppress(_NotOnDiskError, OSError), event.install_listener("numba:compile", _Refusal()):
        _entry().compile(_kinds(arguments))
    return bool(_entry().signatures)


def loaded(*arguments: Any) -> Callable:
    """The kernel for arguments like these. Of several processes that start together, one compiles it for all."""
    entry = _entry()
    if not entry.signatures:
        # numba has the code in memory before it writes it, so a disk that is full costs only the next run's time.
        with ExitStack() as stack, suppress(OSError):
            if folder := entry.stats.cache_path:
                with suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(Path(folder) / "kernel.lock", timeout=_MOST_WAIT_S))
            entry.compile(_kinds(arguments))
    return entry


def _kinds(arguments: tuple) -> tuple:
    return tuple(map(numba.typeof, arguments))


@cache
def _entry() -> Any:
    """numba keeps it beside this file, or else in the user's cache folder. If neither can be written, nothing is kept.

    It looks for changes in this file alone. So the function's name, which names its files, has a hash of the others.
    """

    def run_round(layout: Any, state: Any, memory: Any, steps: int) -> None:
        minimise(layout, state, memory, steps)

    sources = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
    run_round.__qualname__ = f"run_round_{sources.hexdigest()[:16]}"
    try:
        return numba.njit(cache=True, nogil=True, **{**OPTIONS, "_nrt": True})(run_round)
    except RuntimeError:
        return numba.njit(nogil=True, **{**OPTIONS, "_nrt": True})(run_round)
