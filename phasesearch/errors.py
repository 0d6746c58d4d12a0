"""The errors that phasesearch raises on purpose."""


class PhaseSearchError(Exception):
    """Root of every error that phasesearch raises on purpose."""


class InputError(PhaseSearchError, ValueError):
    """Bad input. The message names the file or key, the place and the cause."""


class SolverError(PhaseSearchError, RuntimeError):
    """The solvers failed, so there is no design to report. It says nothing about the mask."""
