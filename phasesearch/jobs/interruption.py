"""Ending early: SIGTERM is taken as Ctrl-C, and an interrupted run says how to go on.

SIGTERM is handled only during a call, and only in the main thread of a program that has no handler of its own. A second
one within five seconds is ignored, so that the saving can finish. A lost Dask scheduler ends a run at once. A cluster
with no workers ends it at the time limit, and workers that hang end it 30 s after that; with no limit, it waits.
"""

import math
import multiprocessing
import shlex
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# `timeout` and some batch systems signal a process and then its group. The echo must not cut the saving short.
_ECHO_S = 5.0


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Have SIGTERM raise KeyboardInterrupt, unless the signal is someone else's to handle.

    It is someone else's if the caller has a handler, off the main thread, and in a worker of the caller's own
    pool, which stops its workers with this signal.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or multiprocessing.parent_process() is not None
        or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    ):
        yield
        return
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() > last + _ECHO_S:
            last = time.monotonic()
            raise KeyboardInterrupt("the process received SIGTERM")

    try:
        signal.signal(signal.SIGTERM, interrupt)
        yield
    finally:
        if signal.getsignal(signal.SIGTERM) is interrupt:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def resumable(folder: Path | None) -> Iterator[None]:
    """An interruption that leaves a record in `folder` gets a note of how to go on."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        from phasesearch.storage.record import COMPARISON_RECORD, RUN_RECORD

        if folder is not None and any((folder / name).exists() for name in (RUN_RECORD, COMPARISON_RECORD)):
            interruption.add_note(how_to_go_on(folder))
        raise


def how_to_go_on(folder: Path) -> str:
    return f"To go on: phasesearch resume {shlex.quote(str(folder))}"
