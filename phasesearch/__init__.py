"""Least-ripple excitations for any fixed antenna array under a power mask.

    result = phasesearch.solve("flat-13-narrow")
    result.weights, result.figures.ripple_db, result.holds

Each name is imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phasesearch.antenna.figures import Figures
    from phasesearch.antenna.problem import Problem
    from phasesearch.api import check, compare, resume, solve
    from phasesearch.errors import InputError, PhaseSearchError, SolverError
    from phasesearch.files.problem import build_problem, load_problem
    from phasesearch.search.result import Design
    from phasesearch.study.compare_tables import Comparison
    from phasesearch.study.log import read_log
    from phasesearch.study.result import Result

__all__ = [
    "Comparison",
    "Design",
    "Figures",
    "InputError",
    "PhaseSearchError",
    "Problem",
    "Result",
    "SolverError",
    "build_problem",
    "check",
    "compare",
    "load_problem",
    "read_log",
    "resume",
    "solve",
]

_HOMES = {
    "antenna.figures": ("Figures",),
    "antenna.problem": ("Problem",),
    "api": ("check", "compare", "resume", "solve"),
    "errors": ("InputError", "PhaseSearchError", "SolverError"),
    "files.problem": ("build_problem", "load_problem"),
    "search.result": ("Design",),
    "study.compare_tables": ("Comparison",),
    "study.log": ("read_log",),
    "study.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
