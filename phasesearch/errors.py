"""The errors that phasesearch raises on purpose."""

import errno
from typing import Any

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class PhaseSearchError(Exception):
    """Root of every error that phasesearch raises on purpose."""


class InputError(PhaseSearchError, ValueError):
    """Bad input. The message names the file or key, the place and the cause."""


class DiskFullError(InputError):
    """There is no room to write. What was finished is kept."""


class StrategyError(InputError):
    """A plug-in strategy failed. The message names it, its file and line, and what was wrong.

    Attributes:
        result: What `solve` would return for the candidates before the failure, if there were any.
    """

    result: Any = None


class SolverError(PhaseSearchError, RuntimeError):
    """The solvers failed, so there is no design to report. It says nothing about the mask."""


class ClusterLostError(PhaseSearchError, KeyboardInterrupt):
    """The Dask scheduler is gone, or its workers are and time is up. The work ends as it does after Ctrl-C."""
