"""One cell of a comparison: running it, and reading back how it went."""

import copy
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phasesearch.comparison.plan import Cell, Plan
from phasesearch.convex.scorer import VERSION as SCORER_VERSION
from phasesearch.errors import DiskFullError, InputError
from phasesearch.executors.base import Executor
from phasesearch.jobs.solving import Run, continue_run, extended, start_run, stored_settings
from phasesearch.problem.goals import GOALS
from phasesearch.search.hooks import Progress
from phasesearch.search.registry import make_strategy
from phasesearch.search.tasks import SolverKit
from phasesearch.storage.log import read_columns
from phasesearch.storage.record import COMPARISON_RECORD, RESULT, RUN_RECORD, read_record
from phasesearch.storage.store import reopen

if TYPE_CHECKING:
    from phasesearch.convex.kernel.batch import Kernel

# Seconds are compared, so a worker's first cell must not pay for importing what later cells find loaded.
_SLOW_IMPORTS = ("cvxpy", "highspy", "optuna", "pymoo.algorithms.soo.nonconvex.ga")
# At equal seconds, the default budget must not end a run before its time.
_ENDLESS_BUDGET = 10**9


@dataclass(frozen=True, kw_only=True, eq=False)
class CellRun:
    """How a cell went. Lower is better for every figure in dB.

    Attributes:
        status: The run's status, or "crashed", with its `error`.
        best_db: The best inner score after each evaluation (n,), which ended at `elapsed_seconds` (n,).
        certified_db: The final design's verified figure, infinite unless it holds.
    """

    cell: Cell
    status: str
    best_db: np.ndarray
    elapsed_seconds: np.ndarray
    seconds: float = 0.0
    certified_db: float = np.inf
    certified_by: str | None = None
    solutions: int = 0
    control_points: int | None = None
    error: str | None = None

    @property
    def inner_db(self) -> float:
        """The best inner score."""
        return float(self.best_db[-1]) if len(self.best_db) else np.inf


def is_done(folder: Path, plan: Plan, cell: Cell) -> bool:
    """Whether the cell has finished under the plan's present limit, with scores that can be ranked beside new ones."""
    try:
        record = read_record(folder / cell.folder, RUN_RECORD)
        read_record(folder / cell.folder, RESULT)
    except InputError:
        return False
    limit = "time_limit_s" if plan.settings.budget is None else "budget"
    is_current = record["state"] == "finished" and record.get("scorer") == SCORER_VERSION
    return is_current and record["settings"].get(limit) == getattr(plan.settings, limit)


def kernel_of(plan: Plan, problem: str) -> "Kernel | None":
    """The one that the problem's cells score with. It is compiled and loaded before their clocks start."""
    scorer = SolverKit(plan.problems[problem], plan.settings).scorer
    return scorer.kernel if scorer.uses_kernel else None


def run_cell(shared: tuple[Path, Plan], cell: Cell) -> str | None:
    """Run or resume a cell in this process. Returns its error if it crashed."""
    folder, plan = shared
    if not (folder / COMPARISON_RECORD).exists():
        raise InputError(f"a worker cannot see {folder}; put the comparison on a file system that all workers share")
    for module in _SLOW_IMPORTS:
        import_module(module)
    try:
        if kernel := kernel_of(plan, cell.problem):
            kernel.load()
        interrupted = _run(folder / cell.folder, plan, cell)
    except DiskFullError:
        raise
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    if interrupted:
        raise KeyboardInterrupt
    return None


def read_cell(folder: Path, cell: Cell, error: str | None) -> CellRun:
    """A cell from its folder. One that crashed reaches no target and ranks last, whatever it had logged."""
    if error is not None:
        return CellRun(cell=cell, status="crashed", best_db=np.empty(0), elapsed_seconds=np.empty(0), error=error)
    result, log = read_record(folder / cell.folder, RESULT), read_columns(folder / cell.folder)
    return CellRun(
        cell=cell,
        status=result["status"],
        best_db=np.minimum.accumulate(log["score"]),
        elapsed_seconds=log["elapsed_seconds"],
        seconds=result["seconds"],
        certified_db=GOALS[result["goal"]].cost_db(result) if result["holds"] else np.inf,
        certified_by=result["certified_by"],
        solutions=len(result["solutions"]) if result["holds"] else 0,
        control_points=len(result["control_points"]),
    )


def _run(folder: Path, plan: Plan, cell: Cell) -> bool:
    """Whether the run was interrupted."""
    given = plan.strategies[cell.strategy]
    run = Run(
        problem=plan.problems[cell.problem],
        strategy=make_strategy(given) if isinstance(given, str) else copy.deepcopy(given),
        strategy_name=cell.strategy,
        settings=replace(plan.settings, seed=cell.seed, budget=plan.settings.budget or _ENDLESS_BUDGET),
        bare=True,
    )
    if not (folder / RUN_RECORD).exists():
        return start_run(run, folder, True, Executor(), Progress()).stop_reason == "interrupted"
    with reopen(folder, RUN_RECORD) as store:
        settings = extended(stored_settings(store), plan.settings.budget, plan.settings.time_limit_s)
        return continue_run(replace(run, settings=settings), store, Executor(), Progress()).stop_reason == "interrupted"
