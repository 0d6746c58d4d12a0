"""Runs a comparison's cells over an executor, and writes its folder."""

import math
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from phasesearch.comparison.cell import Orders, has_ever_finished, run_cell, scorer_of_finished
from phasesearch.comparison.plan import Cell, Plan, by_name, cells_of, checked_targets, slugs
from phasesearch.comparison.reading import Study
from phasesearch.comparison.roster import Roster, Strategies
from phasesearch.comparison.suites import Suite
from phasesearch.comparison.tables import Comparison, tables_of
from phasesearch.comparison.targets import ruled_targets
from phasesearch.convex.scorer import VERSION as SCORER_VERSION
from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.files.problem.load import Functions
from phasesearch.files.tables.cells import safe_cell
from phasesearch.jobs.solving import check_sendable, extended, stored_settings
from phasesearch.problem.definition import Problem
from phasesearch.report.compare_page import PAGE, write_comparison
from phasesearch.search.hooks import Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.messages import COMPILING
from phasesearch.storage import inputs
from phasesearch.storage.record import COMPARISON_RECORD, new_record
from phasesearch.storage.store import Files, Store, claim, reopen

# Pandas saves and restores the process's warning filters as it works, which two threads must not do at once.
_TABULATING = threading.Lock()
# A running comparison writes its tables after so many seconds, and then spends at most this share of its time on them.
_FIRST_TABLES_S, _TABLES_SHARE = 20.0, 0.02


@dataclass(frozen=True, kw_only=True)
class Growth:
    """What `resume` adds to a comparison. The limits and the seeds are totals."""

    budget: int | None = None
    time_limit_s: float | None = None
    seeds: int | None = None
    strategies: Strategies = ()
    problems: Sequence[Problem] = ()
    targets_db: Mapping[str, Sequence[float]] = field(default_factory=dict)


def start_comparison(
    plan: Plan, suite: Suite | None, folder: Path, overwrite: bool, executor: Executor, progress: Progress
) -> Comparison:
    """Run a new comparison in `folder`. A suite's targets are recorded as if the rule had already fixed them."""
    _check_sendable(plan, executor)
    with claim(folder, COMPARISON_RECORD, overwrite) as store:
        files, entries = _snapshots(plan, list(plan.problems), folder)
        record = new_record(
            problems=entries,
            **plan.roster.as_record(),
            seeds=plan.seeds,
            settings=asdict(plan.settings),
            suite=suite and {"name": suite.name, "problems": list(suite.targets_db)},
            targets_db=plan.targets_db,
            rule_targets_db=suite.targets_db if suite else {},
            cells=[],
        )
        store.start(record, files, {name for each in plan.problems.values() for name in inputs.spared(each, folder)})
        copied = _restored(store, entries, True, _functions(plan))
        return _carry_out(replace(plan, problems=copied), store, executor, progress)


def resume_comparison(
    folder: Path,
    instances: Sequence[Strategy],
    growth: Growth,
    executor: Executor,
    progress: Progress,
    *,
    use_copies: bool,
    patterns: Functions = (),
) -> Comparison:
    """Run the cells that are new, unfinished, have crashed, or are short of a larger budget."""
    with reopen(folder, COMPARISON_RECORD) as store:
        record = store.record
        problems = _restored(store, record["problems"], use_copies, patterns)
        added = _new_problems(growth.problems, record, folder)
        if moved := [name for name in growth.targets_db if name in problems]:
            raise InputError(f"the targets for {moved[0]} are fixed; only a problem that is being added takes targets")
        plan = Plan(
            problems=problems | added,
            roster=_revived(store, instances, growth.strategies),
            seeds=record["seeds"] if growth.seeds is None else growth.seeds,
            settings=extended(stored_settings(store), growth.budget, growth.time_limit_s),
            targets_db=record["targets_db"] | checked_targets(growth.targets_db, list(added)),
        )
        if plan.seeds < record["seeds"]:
            raise InputError(
                f"seeds is the total and can only be raised: it was {record['seeds']}, so not {plan.seeds}"
            )
        # A strategy that cannot be built again need not stop another from joining.
        needed = {cell.strategy for cell in _to_do(plan, folder)} if growth.strategies else plan.roster.labels
        for label in (label for label in plan.roster.obstacles if label in needed):
            raise plan.roster.obstacles[label]
        plan.check_views()
        _check_sendable(plan, executor)
        if added:
            files, entries = _snapshots(plan, list(added), folder)
            store.publish(f"inputs-{len(problems)}", files)
            plan = replace(plan, problems=problems | _restored(store, entries, True, _functions(plan)))
            store.update(problems=[*record["problems"], *entries], targets_db=plan.targets_db)
        return _carry_out(plan, store, executor, progress)


def rewrite_tables(folder: Path) -> Comparison:
    """Writes the tables and the page of the runs that have ended, and runs nothing."""
    with reopen(folder, COMPARISON_RECORD) as store:
        return _write_tables(store)


def _revived(store: Store, instances: Sequence[Strategy], joining: Strategies) -> Roster:
    record = store.record
    roster = Roster.from_record(record, store.path / store.record_name)
    cells = cells_of([entry["problem"] for entry in record["problems"]], roster.labels, record["seeds"])
    roster.revive(instances, joining, {cell.strategy for cell in cells if has_ever_finished(store.path, cell)})
    return roster


def _new_problems(problems: Sequence[Problem], record: Mapping[str, Any], folder: Path) -> dict[str, Problem]:
    """One that the comparison has already is passed over, so that a command can be repeated."""
    named = by_name(problems)
    for entry in record["problems"]:
        same = named.pop(entry["problem"], None)
        if same and inputs.snapshot(same, folder, in_place=False)[1]["inputs"] != entry["inputs"]:
            raise InputError(f"{folder} has another problem named {same.name}; give this one its own name")
    return named


def _check_sendable(plan: Plan, executor: Executor) -> None:
    for problem in plan.problems.values():
        check_sendable(problem, executor)
    for label, entrant in plan.roster.entrants.items():
        executor.check_sendable(entrant.provenance.spec or entrant, f"the strategy {label}")


def _snapshots(plan: Plan, names: Sequence[str], folder: Path) -> tuple[Files, list[dict[str, Any]]]:
    """The copies of these problems, and their entries in the record."""
    files: dict[str, str | bytes | Path] = {}
    entries, slug_of = [], slugs(list(plan.problems))
    for name in names:
        copies, hashes = inputs.snapshot(plan.problems[name], folder, in_place=False)
        files |= {f"problems/{slug_of[name]}/{file}": content for file, content in copies.items()}
        entries.append({"folder": f"problems/{slug_of[name]}", **hashes})
    return files, entries


def _functions(plan: Plan) -> Functions:
    return list(filter(callable, [each.source.patterns for each in plan.problems.values() if each.source]))


def _restored(store: Store, entries: Sequence[Mapping], use_copies: bool, patterns: Functions) -> dict[str, Problem]:
    return {
        entry["problem"]: inputs.restore(store.path / entry["folder"], entry, use_copies=use_copies, patterns=patterns)
        for entry in entries
    }


def _to_do(plan: Plan, folder: Path) -> list[Cell]:
    """A cell of an earlier scorer is among them, so that its log is scored again."""
    cells = [cell for cell in plan.cells() if cell.strategy not in plan.roster.retired]
    return [cell for cell in cells if scorer_of_finished(folder, cell, plan.settings) != SCORER_VERSION]


def _carry_out(plan: Plan, store: Store, executor: Executor, progress: Progress) -> Comparison:
    cells = plan.cells()
    retired = {cell.folder for cell in cells if cell.strategy in plan.roster.retired}
    store.update(
        **plan.roster.as_record(),
        seeds=plan.seeds,
        settings=asdict(plan.settings),
        cells=[cell.folder for cell in cells],
        crashes={name: error for name, error in store.record.get("crashes", {}).items() if name in retired},
    )
    try:
        _run_cells(plan, len(cells) - len(retired), store, executor, progress)
    except KeyboardInterrupt as interruption:
        with suppress(InputError):  # No run has ended.
            conclusion = _write_tables(store).conclusion
            interruption.add_note(f"{conclusion}\nThe tables so far are in {store.path / PAGE}.")
        raise
    return _write_tables(store)


def _run_cells(plan: Plan, count: int, store: Store, executor: Executor, progress: Progress) -> None:
    orders, to_do = Orders.of(plan, store.path), _to_do(plan, store.path)
    if _must_compile(orders, {cell.problem for cell in to_do}):
        progress.say(COMPILING)
    executor.limit_waiting(without_workers_s=plan.settings.time_limit_s or math.inf)
    errors = executor.map(run_cell, orders, to_do, if_lost=lambda _: "its worker process died")
    progress.update("runs", count - len(to_do), count, None)
    # At equal seconds, writing tables would take time from the runs.
    tables_due = math.inf if plan.settings.time_limit_s else time.time() + _FIRST_TABLES_S
    for done, (cell, error) in enumerate(zip(to_do, errors, strict=True), count - len(to_do) + 1):
        if error is not None:
            store.update(crashes=store.record["crashes"] | {cell.folder: error})
            progress.say(f"{cell.problem}, {cell.strategy}, seed {cell.seed} crashed: {error}")
        progress.update("runs", done, count, None)
        if done < count and (started := time.time()) > tables_due:
            _write_tables(store)
            tables_due = started + (time.time() - started) / _TABLES_SHARE


def _must_compile(orders: Orders, problems: set[str]) -> bool:
    for name in problems:
        with suppress(InputError):  # Its cells will report that.
            if kernel := orders.kernel(name):
                return not kernel.is_loaded()
    return False


def _write_tables(store: Store) -> Comparison:
    """The rule fixes its targets once no run is missing."""
    with _TABULATING:
        study = Study(store.path, store.record)
        tables = tables_of(study.comparison)
        if not study.missing:
            store.update(rule_targets_db=ruled_targets(store.record, study.runs))
        store.publish("tables", {f"{name}.csv": _csv(table) for name, table in tables.items()})
        with store.staging("pictures") as stage:
            write_comparison(tables, study.facts, stage)
        return study.comparison


def _csv(table: pd.DataFrame) -> str:
    return table.map(lambda cell: safe_cell(cell) if isinstance(cell, str) else cell).to_csv(index=False)
