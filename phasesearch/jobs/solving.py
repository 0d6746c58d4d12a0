"""One run from start to finish: search, assess the hardware, and write the folder."""

import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from phasesearch.bounds.certificate import CERTIFICATE_FILE, certificates_json
from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.executors.blas import one_blas_thread
from phasesearch.files.excitations import excitations_csv
from phasesearch.files.problem.load import Functions
from phasesearch.problem.definition import Problem
from phasesearch.search.hooks import Journal, Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.registry import DEFAULT_STRATEGY, describe_strategy, make_strategy
from phasesearch.search.settings import FURTHEST_UNDER, Settings
from phasesearch.storage import inputs
from phasesearch.storage.journal import FolderJournal
from phasesearch.storage.record import RESULT, RUN_RECORD, json_text, new_record, versions
from phasesearch.storage.result import Result
from phasesearch.storage.store import Store, claim, remove_ours, reopen
from phasesearch.storage.summary import command, result_summary, solution_file

EXCITATIONS = "excitations.csv"
_CODES_TIME_SHARE = 0.4  # of a time limit, kept for the search for codes


@dataclass(frozen=True, kw_only=True)
class Run:
    """What to run. A `bare` run stops at result.json: no hardware assessment, and no pictures."""

    problem: Problem
    strategy: Strategy
    strategy_name: str
    settings: Settings
    bare: bool = False
    warnings: tuple[str, ...] = ()


def named_strategy(strategy: str | Strategy | None) -> tuple[Strategy, str]:
    """A strategy and the name under which it is recorded."""
    if isinstance(strategy, Strategy):
        return strategy, describe_strategy(strategy)
    if strategy is not None and not isinstance(strategy, str):
        raise InputError(f"strategy must be a name or an instance of phasesearch.strategies.Strategy, not {strategy!r}")
    name = DEFAULT_STRATEGY if strategy is None else strategy
    return make_strategy(name), name


def start_run(run: Run, folder: Path | None, overwrite: bool, executor: Executor, progress: Progress) -> Result:
    """Run, and keep the record in `folder` if there is one."""
    check_sendable(run.problem, executor)
    if folder is None:
        return _with_hardware(run, _search(run, executor, Journal(), progress))
    with claim(folder, RUN_RECORD, overwrite) as store:
        files, hashes = inputs.snapshot(run.problem, folder)
        record = new_record(strategy=run.strategy_name, settings=asdict(run.settings), state="unfinished", **hashes)
        journal = FolderJournal(store, lambda: store.start(record, files, inputs.spared(run.problem, folder)))
        try:
            return _carry_out(run, store, journal, executor, progress)
        except InputError:
            if store.record and not journal.count:
                remove_ours(folder)
            raise


def check_sendable(problem: Problem, executor: Executor) -> None:
    """Refuse a patterns' function that cannot reach the workers, before an earlier run's folder is replaced."""
    if problem.source and callable(problem.source.patterns):
        executor.check_sendable(problem.source.patterns, f"{problem.name}: the patterns' function")


def resume_run(
    folder: Path,
    strategy: Strategy | None,
    executor: Executor,
    progress: Progress,
    budget: int | None,
    time_limit_s: float | None,
    *,
    use_copies: bool,
    patterns: Functions = (),
) -> Result:
    """Go on with the run in `folder`, if its inputs are as they were."""
    with reopen(folder, RUN_RECORD) as store:
        record, settings = store.record, extended(stored_settings(store), None, time_limit_s)
        run = Run(
            settings=settings if budget is None else replace(settings, budget=budget, patience=None),
            problem=inputs.restore(folder, record, use_copies=use_copies, patterns=patterns),
            strategy=strategy_again(record["strategy"], strategy),
            strategy_name=record["strategy"],
        )
        check_sendable(run.problem, executor)
        return continue_run(run, store, executor, progress)


def continue_run(run: Run, store: Store, executor: Executor, progress: Progress) -> Result:
    """Replay the folder's logs, then run on."""
    journal = FolderJournal(store)
    if run.settings.budget is not None and run.settings.budget < journal.count:
        raise InputError(f"{store.path} already has {journal.count} evaluations; the budget is the total, so raise it")
    now = versions()
    changes = [
        f"{name} {old} is now {now.get(name)}" for name, old in store.record["versions"].items() if now.get(name) != old
    ]
    warnings = (f"resumed under other versions: {', '.join(changes)}",) if changes else ()
    return _carry_out(replace(run, warnings=warnings), store, journal, executor, progress)


def stored_settings(store: Store) -> Settings:
    """The settings in a folder's record. One that names no `paper_point` is from before there was a choice."""
    try:
        return Settings(**{"paper_point": FURTHEST_UNDER, **store.record["settings"]})
    except (TypeError, InputError) as error:
        raise InputError(f"{store.path / store.record_name} is damaged: settings: {error}") from None


def extended(settings: Settings, budget: int | None, time_limit_s: float | None) -> Settings:
    """The settings with a larger total budget or time limit."""
    changes: dict[str, Any] = {"budget": budget, "time_limit_s": time_limit_s}
    changes = {name: value for name, value in changes.items() if value is not None}
    larger = replace(settings, **changes)
    for name, value in changes.items():
        if value < (before := getattr(settings, name) or 0):
            raise InputError(f"{name} is the total and can only be raised: it was {before:g}, so not {value:g}")
    return larger


def strategy_again(name: str, instance: Strategy | None) -> Strategy:
    """The strategy recorded as `name`: the caller's instance if it is the same, or else a new one."""
    if instance is None:
        try:
            return make_strategy(name)
        except InputError as error:
            hint = "if it was an instance, pass a new one: phasesearch.resume(folder, strategy=...)"
            raise InputError(f"cannot rebuild the run's strategy ({error}); {hint}") from None
    given = named_strategy(instance)[1]
    with suppress(InputError):
        if given == name or given == describe_strategy(make_strategy(name)):
            return instance
    raise InputError(f"the run used the strategy {name}, not {given}")


def _carry_out(run: Run, store: Store, journal: Journal, executor: Executor, progress: Progress) -> Result:
    """The excitations are safe on disk before anything slow is done with them."""
    result = replace(_search(run, executor, journal, progress), folder=store.path)
    _write_result(store, result)
    assessed = _with_hardware(run, result)
    if assessed is not result:
        _write_result(store, assessed)
    if not run.bare:
        from phasesearch.report.folder import write_pictures

        with store.staging("pictures") as stage:
            write_pictures(assessed, stage, command=command(assessed), hardware=assessed.hardware)
    if assessed.stop_reason != "interrupted":
        store.update(state="finished")
    return assessed


def _search(run: Run, executor: Executor, journal: Journal, progress: Progress) -> Result:
    from phasesearch.search.loop import run_search

    with one_blas_thread():
        found = run_search(
            run.problem,
            run.strategy,
            run.settings,
            strategy_name=run.strategy_name,
            executor=executor,
            journal=journal,
            progress=progress,
            time_share=1.0 if run.bare or run.problem.hardware is None else 1 - _CODES_TIME_SHARE,
        )
    values = {field.name: getattr(found, field.name) for field in fields(found)}
    return replace(Result(**values), warnings=found.warnings + run.warnings)


def _with_hardware(run: Run, result: Result) -> Result:
    problem = run.problem
    if run.bare or result.stop_reason == "interrupted" or (problem.hardware is None and problem.tolerances is None):
        return result
    from phasesearch.hardware.outcome import assess

    deadline = time.time() + (run.settings.time_limit_s or math.inf) - result.seconds
    designs = [design.weights for design in result.designs]
    try:
        return replace(result, hardware=assess(problem, designs, run.settings.seed, deadline))
    except KeyboardInterrupt:
        warning = "the run was interrupted before the design was assessed on its hardware"
        return replace(result, stop_reason="interrupted", warnings=(*result.warnings, warning))


def _write_result(store: Store, result: Result) -> None:
    files = {solution_file(place): excitations_csv(design.weights) for place, design in enumerate(result.designs)}
    files[EXCITATIONS] = files[solution_file(0)]
    if result.problem.wiring:
        files["channels.csv"] = excitations_csv(result.problem.feed.channels_on_scale(result.weights), "channel")
    if delays := result.problem.feed.delays:
        files["delays.csv"] = delays.csv()
    if result.certificates:
        files[CERTIFICATE_FILE] = certificates_json(result.certificates)
    store.publish("designs", {**files, **(result.hardware.files() if result.hardware else {})})
    store.publish("result", {RESULT: json_text(result_summary(result))})
