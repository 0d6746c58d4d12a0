"""One run from start to finish: search, assess the hardware, and write the folder."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from phasesearch.bounds.certificate import CERTIFICATE_FILE, certificates_json
from phasesearch.errors import InputError, StrategyError
from phasesearch.executors.base import Executor
from phasesearch.executors.blas import one_blas_thread
from phasesearch.files.excitations import channels_csv, excitations_csv
from phasesearch.files.problem.load import Functions
from phasesearch.jobs.interruption import how_to_go_on
from phasesearch.problem.definition import Problem
from phasesearch.search.entrant import Entrant, Provenance
from phasesearch.search.hooks import Journal, Progress
from phasesearch.search.interface import Strategy
from phasesearch.search.result import SearchResult
from phasesearch.search.settings import FURTHEST_UNDER, Settings
from phasesearch.storage import inputs
from phasesearch.storage.journal import FolderJournal
from phasesearch.storage.record import RESULT, RUN_RECORD, json_text, new_record, versions
from phasesearch.storage.result import Result
from phasesearch.storage.store import Store, claim, remove_ours, reopen
from phasesearch.storage.summary import command, result_summary, solution_file
from phasesearch.verify.beams.views import gain_warnings

EXCITATIONS = "excitations.csv"
_CODES_TIME_SHARE = 0.4  # of a time limit, kept for the search for codes


@dataclass(frozen=True, kw_only=True)
class Run:
    """What to run. A `bare` run stops at result.json: no hardware assessment, and no pictures."""

    problem: Problem
    entrant: Entrant
    settings: Settings
    bare: bool = False
    warnings: tuple[str, ...] = ()


def start_run(run: Run, folder: Path | None, overwrite: bool, executor: Executor, progress: Progress) -> Result:
    """Run, and keep the record in `folder` if there is one."""
    check_sendable(run.problem, executor)
    if folder is None:
        return _with_hardware(run, _search(run, executor, Journal(), progress, None))
    with claim(folder, RUN_RECORD, overwrite) as store:
        files, hashes = inputs.snapshot(run.problem, folder)
        record = new_record(
            strategy=run.entrant.label,
            provenance=run.entrant.provenance.as_record(),
            settings=asdict(run.settings),
            state="unfinished",
            **hashes,
        )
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
            entrant=Entrant.again(record["strategy"], stored_provenance(store), strategy),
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
    edits = _record_any_edit(run.entrant, store, journal.count)
    return _carry_out(replace(run, warnings=warnings + edits), store, journal, executor, progress)


def stored_provenance(store: Store) -> Provenance | None:
    return Provenance.from_record(store.record.get("provenance"), store.path / store.record_name)


def _record_any_edit(entrant: Entrant, store: Store, logged: int) -> tuple[str, ...]:
    """A mended plug-in may go on with its run. The record and the warnings say which candidates were whose."""
    old, earlier = stored_provenance(store), store.record.get("earlier_provenance", [])
    if old and (changes := entrant.provenance.changes_since(old)):
        earlier = [*earlier, {**old.as_record(), "evaluations": logged, "changes": changes}]
        store.update(provenance=entrant.provenance.as_record(), earlier_provenance=earlier)
    return tuple(
        f"the strategy {entrant.label} has changed: {each['changes']}; "
        f"the first {each['evaluations']} candidates came from it before that change"
        for each in earlier
    )


def stored_settings(store: Store) -> Settings:
    return settings_in(store.record, store.path / store.record_name)


def settings_in(record: Mapping[str, Any], place: Path) -> Settings:
    """A record that names no `paper_point` is from before there was a choice."""
    try:
        return Settings(**{"paper_point": FURTHEST_UNDER, **record["settings"]})
    except (TypeError, InputError) as error:
        raise InputError(f"{place} is damaged: settings: {error}") from None


def extended(settings: Settings, budget: int | None, time_limit_s: float | None) -> Settings:
    """The settings with a larger total budget or time limit."""
    changes: dict[str, Any] = {"budget": budget, "time_limit_s": time_limit_s}
    changes = {name: value for name, value in changes.items() if value is not None}
    larger = replace(settings, **changes)
    for name, value in changes.items():
        if value < (before := getattr(settings, name) or 0):
            raise InputError(f"{name} is the total and can only be raised: it was {before:g}, so not {value:g}")
    return larger


def _carry_out(run: Run, store: Store, journal: Journal, executor: Executor, progress: Progress) -> Result:
    """The excitations are safe on disk before anything slow is done with them."""
    try:
        result = _search(run, executor, journal, progress, store.path)
    except StrategyError as failure:
        if failure.result is not None:
            _write_result(store, failure.result)
            _draw(run, store, failure.result)
            failure.add_note(
                f"The best design of the {len(failure.result.evaluations)} candidates before that is in "
                f"{store.path / EXCITATIONS}, and it {'holds' if failure.result.holds else 'does not hold'}. "
                f"Mend the strategy. {how_to_go_on(store.path)}"
            )
        raise
    _write_result(store, result)
    assessed = _with_hardware(run, result)
    if assessed is not result:
        _write_result(store, assessed)
    _draw(run, store, assessed)
    if assessed.stop_reason != "interrupted":
        store.update(state="finished")
    return assessed


def _draw(run: Run, store: Store, result: Result) -> None:
    if not run.bare:
        from phasesearch.report.folder import write_pictures

        with store.staging("pictures") as stage:
            write_pictures(result, stage, command=command(result), hardware=result.hardware)


def _search(run: Run, executor: Executor, journal: Journal, progress: Progress, folder: Path | None) -> Result:
    from phasesearch.search.apart import search_all

    def as_result(found: SearchResult) -> Result:
        values = {field.name: getattr(found, field.name) for field in fields(found)}
        values["warnings"] += run.warnings
        return Result(**values, folder=folder, provenance=run.entrant.provenance)

    try:
        with one_blas_thread():
            found = search_all(
                run.problem,
                run.entrant.strategy,
                run.entrant.settings_from(run.settings),
                strategy_name=run.entrant.label,
                executor=executor,
                journal=journal,
                progress=progress,
                time_share=1.0 if run.bare or run.problem.hardware is None else 1 - _CODES_TIME_SHARE,
            )
    except StrategyError as failure:
        failure.result = failure.result and as_result(failure.result)
        raise
    return as_result(found)


def _with_hardware(run: Run, result: Result) -> Result:
    problem = run.problem
    if run.bare or result.stop_reason == "interrupted" or (problem.hardware is None and problem.tolerances is None):
        return result
    from phasesearch.hardware.outcome import assess

    deadline = time.time() + (run.settings.time_limit_s or math.inf) - result.seconds
    designs = [design.weights for design in result.designs]
    try:
        hardware = assess(problem, designs, run.settings.seed, deadline)
    except KeyboardInterrupt:
        warning = "the run was interrupted before the design was assessed on its hardware"
        return replace(result, stop_reason="interrupted", warnings=(*result.warnings, warning))
    rounded, doubts = hardware and hardware.quantised, list[str]()
    if rounded and not gain_warnings(problem, result.weights, result.figures):
        doubts = [f"once rounded, {text}" for text in gain_warnings(problem, rounded.weights, rounded.figures)]
    return replace(result, hardware=hardware, warnings=(*result.warnings, *doubts))


def _write_result(store: Store, result: Result) -> None:
    files = {solution_file(place): excitations_csv(design.weights) for place, design in enumerate(result.designs)}
    files[EXCITATIONS] = files[solution_file(0)]
    if result.problem.wiring:
        files["channels.csv"] = channels_csv(result.problem, result.weights)
    if delays := result.problem.feed.delays:
        files["delays.csv"] = delays.csv()
    if result.certificates:
        files[CERTIFICATE_FILE] = certificates_json(result.certificates)
    store.publish("designs", {**files, **(result.hardware.files() if result.hardware else {})})
    store.publish("result", {RESULT: json_text(result_summary(result))})
