"""Changes to state that the whole process shares, made so that threads may overlap and the caller gets it back.

Saving a setting and restoring it, as `warnings.catch_warnings` does, fails when two threads overlap: the second
saves what the first has changed, and restores that for good.
"""

import gc
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar

_is_ignoring = ContextVar("is_ignoring", default=False)

_OBJECTS_PER_COLLECTION = 100_000


class SharedChange:
    """A change that the first holder makes and the last undoes. Holders do not wait for each other."""

    def __init__(self, change: Callable[[], AbstractContextManager]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(self._change())
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


class _WhileIgnoring(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_ignoring.get()


class _IgnoredWarning(Warning, metaclass=_WhileIgnoring):
    """As a filter's category, it matches every warning of a thread inside `ignored_warnings`, and no other."""


@contextmanager
def _filter_removed_afterwards() -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(ValueError):
            warnings.filters.remove(("ignore", None, _IgnoredWarning, None, 0))  # type: ignore[attr-defined]


_FILTER = SharedChange(_filter_removed_afterwards)


@contextmanager
def ignored_warnings() -> Iterator[None]:
    """Ignore the warnings of this thread. Other threads keep theirs, and are not held up."""
    with _FILTER:
        warnings.simplefilter("ignore", _IgnoredWarning)  # to the front, also of filters added since the first holder
        token = _is_ignoring.set(True)
        try:
            yield
        finally:
            _is_ignoring.reset(token)


@contextmanager
def quiet_logger(name: str) -> Iterator[None]:
    """Drops a library's messages that are less than warnings, and leaves its logger's level alone."""

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    handlers = list(logging.getLogger(name).handlers)
    for handler in handlers:
        handler.addFilter(is_warning)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_warning)


def collect_garbage_seldom() -> None:
    """For a process of our own. Imports make many objects that last, and searching them takes a tenth of their time."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
