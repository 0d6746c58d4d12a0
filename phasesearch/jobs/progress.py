"""A progress bar on standard error."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from phasesearch.search.hooks import Progress

# Into a file or a pipe, the bar is drawn only this often, so a short run leaves nothing there.
LOG_INTERVAL_S = 30.0


class ProgressBar(Progress):
    """One bar for each stage, with the best figure so far."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage: str | None = None

    def say(self, message: str) -> None:
        if self._bar is not None and sys.stderr.isatty():
            self._bar.write(message, file=sys.stderr)
        else:
            print(message, file=sys.stderr)

    def update(self, stage: str, done: int, total: int | None, best: float | None) -> None:
        from tqdm import tqdm

        if stage != self._stage or done < self._bar.n:
            self.close()
            quiet = {} if sys.stderr.isatty() else {"delay": LOG_INTERVAL_S, "mininterval": LOG_INTERVAL_S}
            self._stage, self._bar = stage, tqdm(desc=stage, total=total, unit="", leave=False, **quiet)
        self._bar.total = total
        if best is not None and math.isfinite(best):
            self._bar.set_postfix_str(f"best {'about ' * (stage == 'search')}{best:.4f}", refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """Clear the bar."""
        if self._bar is not None:
            self._bar.close()
        self._stage = self._bar = None


def as_progress(progress: bool | Progress | None) -> Progress:
    """A bar for True, silence for False, or the caller's own."""
    return progress if isinstance(progress, Progress) else ProgressBar() if progress else Progress()


@contextmanager
def shown(progress: bool | Progress | None) -> Iterator[Progress]:
    """`as_progress`, with the bar cleared at the end."""
    display = as_progress(progress)
    try:
        yield display
    finally:
        if isinstance(display, ProgressBar):
            display.close()
