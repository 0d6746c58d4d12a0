"""One cell of a comparison: running it, and reading back how it went."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phasesearch.comparison.plan import Cell, Plan
from phasesearch.errors import DiskFullError, InputError, StrategyError
from phasesearch.executors.base import Executor
from phasesearch.jobs.solving import Run, continue_run, extended, start_run, stored_provenance, stored_settings
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS
from phasesearch.search.entrant import Entrant, Provenance
from phasesearch.search.hooks import Progress
from phasesearch.search.kits import SolverKit, kit_of
from phasesearch.search.settings import Settings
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
        trail: A number (n,) for each candidate, the same only for the same candidate.
        version: That of phasesearch when the run began.
        warnings: Those about the strategy's work.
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
    goal: str | None = None
    trail: np.ndarray = field(default_factory=lambda: np.empty(0))
    version: str | None = None
    has_provenance: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def inner_db(self) -> float:
        """The best inner score."""
        return float(self.best_db[-1]) if len(self.best_db) else np.inf


@dataclass(frozen=True, kw_only=True)
class Orders:
    """What a worker needs for any cell. A strategy stays a spec where it can, so that the worker finds it anew."""

    folder: Path
    problems: Mapping[str, Problem]
    strategies: Mapping[str, str | Entrant]
    provenance: Mapping[str, Provenance]
    settings: Settings

    @classmethod
    def of(cls, plan: Plan, folder: Path) -> "Orders":
        entrants = plan.roster.entrants
        return cls(
            folder=folder.absolute(),
            problems=plan.problems,
            strategies={label: each.provenance.spec or each for label, each in entrants.items()},
            provenance={label: each.provenance for label, each in entrants.items()},
            settings=plan.settings,
        )

    def kernel(self, problem: str) -> "Kernel | None":
        """The one that the problem's cells score with. It is compiled and loaded before their clocks start."""
        kits = (kit_of(own, self.settings) for own in self.problems[problem].apart)
        scorers = (kit.scorer for kit in kits if isinstance(kit, SolverKit))
        return next((scorer.kernel for scorer in scorers if scorer.uses_kernel), None)

    def entrant(self, label: str) -> Entrant:
        """A fresh one, which must be the one that the study has under this label."""
        given = self.strategies[label]
        entrant = (
            Entrant.of(given) if isinstance(given, str) else replace(given, strategy=copy.deepcopy(given.strategy))
        )
        if changes := entrant.provenance.changes_since(self.provenance[label]):
            raise StrategyError(f'strategy "{label}" changed while the comparison ran: {changes}; resume it')
        return replace(entrant, label=label)


def scorer_of_finished(folder: Path, cell: Cell, settings: Settings) -> int | None:
    """The version of its scorer, if the cell has finished under these settings' limit. The first had no number."""
    try:
        record = read_record(folder / cell.folder, RUN_RECORD)
        read_record(folder / cell.folder, RESULT)
    except InputError:
        return None
    limit = "time_limit_s" if settings.budget is None else "budget"
    is_finished = record["state"] == "finished" and record["settings"].get(limit) == getattr(settings, limit)
    return record.get("scorer", 0) if is_finished else None


def has_ever_finished(folder: Path, cell: Cell) -> bool:
    """Under any limit."""
    try:
        return read_record(folder / cell.folder, RUN_RECORD)["state"] == "finished"
    except InputError:
        return False


def run_cell(orders: Orders, cell: Cell) -> str | None:
    """Run or resume a cell in this process. Returns its error if it crashed."""
    if not (orders.folder / COMPARISON_RECORD).exists():
        raise InputError(
            f"a worker cannot see {orders.folder}; put the comparison on a file system that all workers share"
        )
    for module in _SLOW_IMPORTS:
        import_module(module)
    try:
        if kernel := orders.kernel(cell.problem):
            kernel.load()
        interrupted = _run(orders, cell)
    except DiskFullError:
        raise
    except (Exception, SystemExit) as error:
        return str(error) if isinstance(error, StrategyError) else f"{type(error).__name__}: {error}"
    if interrupted:
        raise KeyboardInterrupt
    return None


def read_cell(folder: Path, cell: Cell, error: str | None) -> CellRun:
    """A cell from its folder. One that crashed reaches no target and ranks last, whatever it had logged."""
    if error is not None:
        return CellRun(cell=cell, status="crashed", best_db=np.empty(0), elapsed_seconds=np.empty(0), error=error)
    result, log = read_record(folder / cell.folder, RESULT), read_columns(folder / cell.folder)
    record = read_record(folder / cell.folder, RUN_RECORD)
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
        goal=result["goal"],
        trail=(log["phases_rad"] * np.sqrt(np.arange(log["phases_rad"].shape[-1]) + 2)).sum(axis=-1),
        version=record["versions"].get("phasesearch"),
        has_provenance="provenance" in record,
        warnings=tuple(result.get("strategy_warnings", ())),
    )


def _run(orders: Orders, cell: Cell) -> bool:
    """Whether the run was interrupted. One that a plug-in began before it was edited starts again."""
    folder, limits = orders.folder / cell.folder, orders.settings
    run = Run(
        problem=orders.problems[cell.problem],
        entrant=orders.entrant(cell.strategy),
        settings=replace(limits, seed=cell.seed, budget=limits.budget or _ENDLESS_BUDGET),
        bare=True,
    )
    if (folder / RUN_RECORD).exists():
        with reopen(folder, RUN_RECORD) as store:
            if not run.entrant.provenance.changes_since(stored_provenance(store)):
                run = replace(run, settings=extended(stored_settings(store), limits.budget, limits.time_limit_s))
                return continue_run(run, store, Executor(), Progress()).stop_reason == "interrupted"
    return start_run(run, folder, True, Executor(), Progress()).stop_reason == "interrupted"
