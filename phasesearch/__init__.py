"""Least-ripple excitations for any fixed antenna array under a power mask.

    result = phasesearch.solve("flat-13-narrow")
    result.weights, result.figures.ripple_db, result.holds

The examples in the docstrings take `import phasesearch`, `import numpy as np` and `from pathlib import Path` as done.
N is the number of elements, and L that of control points.

Each name is imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phasesearch.api import compare, resume, solve
    from phasesearch.bounds.choose import Bound
    from phasesearch.comparison.reading import read_comparison
    from phasesearch.comparison.suites import Suite, list_suites, load_suite
    from phasesearch.comparison.tables import Comparison
    from phasesearch.errors import InputError, PhaseSearchError, SolverError, StrategyError
    from phasesearch.exporting.formats import export
    from phasesearch.files.problem.load import build_problem, load_problem
    from phasesearch.jobs.builtins import copy_problem, list_problems
    from phasesearch.jobs.checking import check
    from phasesearch.jobs.inspecting import inspect
    from phasesearch.jobs.patterns import pattern
    from phasesearch.jobs.proving import bound, check_bound, factorise
    from phasesearch.jobs.rounding import quantise
    from phasesearch.jobs.scoring import Objective, objective
    from phasesearch.jobs.trading import tradeoff
    from phasesearch.problem.definition import Problem
    from phasesearch.search.result import Design
    from phasesearch.storage.listing import list_runs
    from phasesearch.storage.log import read_log
    from phasesearch.storage.result import Result
    from phasesearch.verify.figures import Figures

__all__ = [
    "Bound",
    "Comparison",
    "Design",
    "Figures",
    "InputError",
    "Objective",
    "PhaseSearchError",
    "Problem",
    "Result",
    "SolverError",
    "StrategyError",
    "Suite",
    "bound",
    "build_problem",
    "check",
    "check_bound",
    "compare",
    "copy_problem",
    "export",
    "factorise",
    "inspect",
    "list_problems",
    "list_runs",
    "list_suites",
    "load_problem",
    "load_suite",
    "objective",
    "pattern",
    "quantise",
    "read_comparison",
    "read_log",
    "resume",
    "solve",
    "tradeoff",
]

_NAMES = {
    "api": "compare resume solve",
    "bounds.choose": "Bound",
    "comparison.reading": "read_comparison",
    "comparison.suites": "Suite list_suites load_suite",
    "comparison.tables": "Comparison",
    "errors": "InputError PhaseSearchError SolverError StrategyError",
    "exporting.formats": "export",
    "files.problem.load": "build_problem load_problem",
    "jobs.builtins": "copy_problem list_problems",
    "jobs.checking": "check",
    "jobs.inspecting": "inspect",
    "jobs.patterns": "pattern",
    "jobs.proving": "bound check_bound factorise",
    "jobs.rounding": "quantise",
    "jobs.scoring": "Objective objective",
    "jobs.trading": "tradeoff",
    "problem.definition": "Problem",
    "search.result": "Design",
    "storage.listing": "list_runs",
    "storage.log": "read_log",
    "storage.result": "Result",
    "verify.figures": "Figures",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
