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
    from phasesearch.api import bound, check, compare, factorise, resume, solve
    from phasesearch.convex.bounds.choose import Bound
    from phasesearch.errors import InputError, PhaseSearchError, SolverError
    from phasesearch.files.problem import build_problem, load_problem
    from phasesearch.search.result import Design
    from phasesearch.study.compare_tables import Comparison
    from phasesearch.study.log import read_log
    from phasesearch.study.result import Result

__all__ = [
    "Bound",
    "Comparison",
    "Design",
    "Figures",
    "InputError",
    "PhaseSearchError",
    "Problem",
    "Result",
    "SolverError",
    "bound",
    "build_problem",
    "check",
    "compare",
    "factorise",
    "load_problem",
    "read_log",
    "resume",
    "solve",
]

_HOMES = {
    "Bound": "convex.bounds.choose",
    "Comparison": "study.compare_tables",
    "Design": "search.result",
    "Figures": "antenna.figures",
    "Problem": "antenna.problem",
    "Result": "study.result",
    "read_log": "study.log",
    **dict.fromkeys(("InputError", "PhaseSearchError", "SolverError"), "errors"),
    **dict.fromkeys(("build_problem", "load_problem"), "files.problem"),
    **dict.fromkeys(("bound", "check", "compare", "factorise", "resume", "solve"), "api"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
