"""Runs a comparison's cells over an executor, and writes its folder."""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from phasesearch.comparison.cell import CellRun, is_done, kernel_of, read_cell, run_cell
from phasesearch.comparison.plan import Plan, labelled, slugs
from phasesearch.comparison.stats import rule_targets
from phasesearch.comparison.tables import MEASURES, Comparison, Targets, best_value, tables_of, tabulate
from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.files.problem.load import Functions
from phasesearch.files.tables.cells import safe_cell
from phasesearch.jobs.solving import check_sendable, extended, stored_settings, strategy_again
from phasesearch.report.compare_page import write_comparison
from phasesearch.search.hooks import Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.messages import COMPILING
from phasesearch.storage import inputs
from phasesearch.storage.record import COMPARISON_RECORD, new_record
from phasesearch.storage.store import Store, claim, reopen

# Pandas saves and restores the process's warning filters as it works, which two threads must not do at once.
_TABULATING = threading.Lock()


def start_comparison(plan: Plan, folder: Path, overwrite: bool, executor: Executor, progress: Progress) -> Comparison:
    """Run a new comparison in `folder`."""
    for problem in plan.problems.values():
        check_sendable(problem, executor)
    for label, strategy in plan.strategies.items():
        executor.check_sendable(strategy, f"the strategy {label}")
    with claim(folder, COMPARISON_RECORD, overwrite) as store:
        files: dict[str, str | bytes | Path] = {}
        problems = []
        for name, slug in slugs(list(plan.problems)).items():
            copies, hashes = inputs.snapshot(plan.problems[name], folder, in_place=False)
            files |= {f"problems/{slug}/{file}": content for file, content in copies.items()}
            problems.append({"folder": f"problems/{slug}", **hashes})
        record = new_record(
            problems=problems,
            strategies=list(plan.strategies),
            seeds=plan.seeds,
            settings=asdict(plan.settings),
            targets_db=plan.targets_db,
            rule_targets_db={},
            cells=[],
        )
        store.start(record, files, {name for each in plan.problems.values() for name in inputs.spared(each, folder)})
        given = [each.source.patterns for each in plan.problems.values() if each.source]
        copied = _problems(store, True, list(filter(callable, given)))
        return _carry_out(replace(plan, problems=copied), store, executor, progress)


def resume_comparison(
    folder: Path,
    instances: Sequence[Strategy],
    executor: Executor,
    progress: Progress,
    budget: int | None,
    time_limit_s: float | None,
    *,
    seeds: int | None,
    use_copies: bool,
    patterns: Functions = (),
) -> Comparison:
    """Finish the cells that are unfinished, have crashed, or are short of a larger budget."""
    with reopen(folder, COMPARISON_RECORD) as store:
        record, given = store.record, labelled(instances)
        if strangers := [label for label in given if label not in record["strategies"]]:
            raise InputError(f"{folder} compares {', '.join(record['strategies'])}, not {strangers[0]}")
        for label in set(record["strategies"]).difference(given):
            strategy_again(label, None)
        plan = Plan(
            problems=_problems(store, use_copies, patterns),
            strategies={label: given.get(label, label) for label in record["strategies"]},
            seeds=record["seeds"] if seeds is None else seeds,
            settings=extended(stored_settings(store), budget, time_limit_s),
            targets_db=record["targets_db"],
        )
        if plan.seeds < record["seeds"]:
            raise InputError(f"seeds is the total and can only be raised: it was {record['seeds']}, so not {seeds}")
        return _carry_out(plan, store, executor, progress)


def _problems(store: Store, use_copies: bool, patterns: Functions) -> dict:
    return {
        entry["problem"]: inputs.restore(store.path / entry["folder"], entry, use_copies=use_copies, patterns=patterns)
        for entry in store.record["problems"]
    }


def _carry_out(plan: Plan, store: Store, executor: Executor, progress: Progress) -> Comparison:
    folder, cells = store.path.absolute(), plan.cells()
    crashes: dict[str, str] = {}
    store.update(seeds=plan.seeds, settings=asdict(plan.settings), cells=[cell.folder for cell in cells], crashes={})
    to_do = [cell for cell in cells if not is_done(folder, plan, cell)]
    if _must_compile(plan, {cell.problem for cell in to_do}):
        progress.say(COMPILING)
    executor.limit_waiting(without_workers_s=plan.settings.time_limit_s or math.inf)
    errors = executor.map(run_cell, (folder, plan), to_do, if_lost=lambda _: "its worker process died")
    progress.update("runs", len(cells) - len(to_do), len(cells), None)
    for done, (cell, error) in enumerate(zip(to_do, errors, strict=True), len(cells) - len(to_do) + 1):
        if error is not None:
            crashes[cell.folder] = error
            store.update(crashes=crashes)
            progress.say(f"{cell.problem}, {cell.strategy}, seed {cell.seed} crashed: {error}")
        progress.update("runs", done, len(cells), None)
    runs = [read_cell(folder, cell, crashes.get(cell.folder)) for cell in cells]
    with _TABULATING:
        return _write_tables(plan, store, runs)


def _must_compile(plan: Plan, problems: set[str]) -> bool:
    for name in problems:
        with suppress(InputError):  # Its cells will report that.
            if kernel := kernel_of(plan, name):
                return not kernel.is_loaded()
    return False


def _write_tables(plan: Plan, store: Store, runs: list[CellRun]) -> Comparison:
    comparison = tabulate(store.path, runs, _targets(plan, store, runs))
    tables = tables_of(comparison)
    store.publish("tables", {f"{name}.csv": _csv(table) for name, table in tables.items()})
    facts = {key: store.record[key] for key in ("created", "versions", "settings", "seeds", "targets_db")}
    goals = {name: problem.goal for name, problem in plan.problems.items()}
    with store.staging("pictures") as stage:
        write_comparison(tables, facts | {"goals": goals, "slugs": slugs(list(goals))}, stage)
    return comparison


def _targets(plan: Plan, store: Store, runs: list[CellRun]) -> Targets:
    """Those given, or else the rule's. The rule is applied once, so that later runs move no earlier figure."""
    ruled, targets = store.record["rule_targets_db"], {}
    for name in plan.problems:
        if name in plan.targets_db:
            targets[name] = dict.fromkeys(MEASURES, plan.targets_db[name])
            continue
        kept = ruled.get(name, {})
        ruled[name] = {each: kept.get(each) or rule_targets(best_value(runs, name, each)) for each in MEASURES}
        # A problem on which no design holds must still count, as targets that every run missed.
        targets[name] = {each: ruled[name][each] or ruled[name]["inner"] for each in MEASURES}
    store.update(rule_targets_db=ruled)
    return targets


def _csv(table: pd.DataFrame) -> str:
    return table.map(lambda cell: safe_cell(cell) if isinstance(cell, str) else cell).to_csv(index=False)
