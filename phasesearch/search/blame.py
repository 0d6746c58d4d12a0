"""Says where a plug-in went wrong, so that its fault is not taken for one of phasesearch."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.errors import InputError, PhaseSearchError, StrategyError
from phasesearch.search.fingerprint import is_library

_BUILT_INS = "phasesearch.strategies."


def is_built_in(maker: Any) -> bool:
    return str(getattr(maker, "__module__", "")).startswith(_BUILT_INS)


@contextmanager
def blamed(name: str, doing: str, maker: Any = None) -> Iterator[None]:
    """Whatever the block raises becomes the StrategyError of the plug-in `name`, which is a class `maker`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        is_ours = isinstance(error, PhaseSearchError) and not isinstance(error, InputError)
        if is_ours or isinstance(error, MemoryError | StrategyError) or is_built_in(maker):
            raise
        cause = error.msg if isinstance(error, SyntaxError) else error
        place = _place_of(error, maker)
        raise StrategyError(f'strategy "{name}" failed {doing}{place}: {type(error).__name__}: {cause}') from error


def as_candidates(answer: Any, size: int, name: str, maker: Any) -> np.ndarray:
    """What `ask` returned, as phases (count, size)."""
    if fault := _fault(answer, size):
        code = getattr(inspect.unwrap(maker.ask), "__code__", None)
        place = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
        raise StrategyError(
            f'strategy "{name}": ask{place} must return finite phases of shape (count, {size}), and {fault}'
        )
    batch = np.asarray(answer, float)
    return batch if batch.size else np.empty((0, size))


def _fault(answer: Any, size: int) -> str | None:
    if answer is None:
        return "it returned None"
    try:
        if np.iscomplexobj(answer):
            return "it returned complex numbers"
        batch = np.asarray(answer, float)
    except (TypeError, ValueError, OverflowError):
        for number, row in enumerate(answer if isinstance(answer, list | tuple | np.ndarray) else ()):
            if isinstance(row, list | tuple | np.ndarray) and len(row) != size:
                return f"its rows are ragged: row {number} has {len(row)} phases"
        return f"it returned a {type(answer).__name__} that is not an array of numbers"
    if not batch.size:
        return None
    if batch.ndim != 2 or batch.shape[1] != size:
        return f"it returned shape {batch.shape}"
    for row, column in np.argwhere(~np.isfinite(batch))[:1]:
        return f"phase {column} of row {row} is {'NaN' if np.isnan(batch[row, column]) else 'infinite'}"
    return None


def _place_of(error: BaseException, maker: Any) -> str:
    """The last line that ran in the plug-in's own file, or else outside phasesearch and the libraries."""
    if isinstance(error, SyntaxError) and error.filename:
        return f" ({error.filename}, line {error.lineno})"
    frames = list(traceback.walk_tb(error.__traceback__))
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in frames
        if frame.f_globals.get("__name__") == getattr(maker, "__module__", "")
        or not (
            frame.f_code.co_filename.startswith("<frozen")
            or str(frame.f_globals.get("__name__")).startswith("phasesearch.")
            or is_library(Path(frame.f_code.co_filename))
        )
    ]
    return places[-1] if places else ""
