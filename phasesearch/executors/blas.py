"""Limits the threads of the BLAS libraries, and gives the caller's own limits back."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from phasesearch.process_state import SharedChange

_FINDING = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, so that sums round alike on any core count.

    A limit that the whole process shares stays until every thread has left this context.
    """
    with _FINDING:
        per_thread, _ = _libraries()
    with _PROCESS_WIDE, _limited(per_thread):
        yield


@contextmanager
def _limited(libraries: list[Any]) -> Iterator[None]:
    before = [library.num_threads for library in libraries]
    try:
        for library in libraries:
            _set_threads(library, 1)
        yield
    finally:
        for library, count in zip(libraries, before, strict=True):
            _set_threads(library, count)


def _set_threads(library: Any, count: int) -> None:
    """Recent threadpoolctl obeys only the first thread that sets OpenBLAS's limit, until that claim is cleared."""
    clear_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    clear_claim(force=True)
    library.set_num_threads(count)
    clear_claim(force=True)


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Those with a limit for each thread, as MKL may have, and those with one for the process."""
    # Only loaded libraries are found, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api="blas").lib_controllers
    shared = [library for library in found if _is_process_wide(library)]
    return [library for library in found if library not in shared], shared


def _is_process_wide(library: Any) -> bool:
    """Whether another thread sees a change. That depends on how the library was built, so it is tried."""
    here = library.num_threads
    with ThreadPoolExecutor(1) as elsewhere:
        before = elsewhere.submit(library.get_num_threads).result()
        try:
            _set_threads(library, 2 if here == 1 else 1)
            return bool(elsewhere.submit(library.get_num_threads).result() != before)
        finally:
            _set_threads(library, here)


_PROCESS_WIDE = SharedChange(lambda: _limited(_libraries()[1]))
