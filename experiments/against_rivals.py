"""The product against nine established methods, with the same seconds on one core and the same verifier.

Imports and reading the problem are outside the clock for all. With the default seconds and two jobs, the
built-in cases take about ten minutes.
"""

import argparse
import importlib
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from markdown_table import OUT, markdown, publish
from rivals import RIVALS
from rivals.arena import Arena, NotApplicableError, excess_db

from phasesearch.api import solve
from phasesearch.executors.base import one_blas_thread
from phasesearch.files.problem.load import load_problem
from phasesearch.files.problem.packaged import builtin_names
from phasesearch.problem.definition import Problem

PRODUCT = "phasesearch"
TIE_DB = 0.005


def default_seconds(problem: Problem) -> float:
    count = problem.array.count
    return 4 if count <= 64 else 20 if count <= 400 else 75


def suits_rivals(name: str) -> bool:
    """The rivals minimise one ripple, over a mask in u and v that can be met."""
    mask = (problem := load_problem(name)).mask
    is_plain = not (mask.coverage or mask.is_ring) and all(each.ripple_scale == 1 for each in mask.shaped)
    return is_plain and not (problem.beam_names or problem.feed.thinning) and not name.endswith("-impossible")


def run_product(arena: Arena) -> None:
    """The defaults, but for the clock in place of the budget."""
    result = solve(arena.problem, time_limit_s=arena.seconds, budget=10**9, seed=arena.seed, workers=1)
    arena.offer(result.weights)


def enter(case: str, entrant: str, seconds: float, seed: int) -> dict[str, Any]:
    """One entrant on one case, as a flat record."""
    run = run_product if entrant == PRODUCT else importlib.import_module(f"rivals.{entrant}").run
    problem = load_problem(case)
    record: dict[str, Any] = {"case": problem.name, "entrant": entrant, "allowed_s": seconds, "holds": False}
    with one_blas_thread():
        if entrant in (PRODUCT, "fixed_phase"):
            solve("flat-13-narrow", budget=1, workers=1)  # the product imports its solvers on first use
        arena = Arena(problem, seconds, seed)
        try:
            run(arena)
        except NotApplicableError as error:
            return record | {"not_applicable": str(error)}
    if best := arena.best:
        record |= {"holds": best.holds, "ripple_db": best.ripple_db, "excess_db": excess_db(best)}
    print(f"{problem.name}, {entrant}: {cell(record)}", file=sys.stderr)
    return record | {"used_s": arena.elapsed_s}


def cell(record: dict[str, Any]) -> str:
    if "not_applicable" in record:
        return "n/a"
    if "ripple_db" not in record:
        return "none"
    return f"{record['ripple_db']:.3f}" if record["holds"] else f"fails by {record['excess_db']:.2f}"


def report(records: list[dict[str, Any]], entrants: list[str]) -> None:
    rows, losses = [], []
    for start in range(0, len(records), len(entrants)):
        ours, *rivals = records[start : start + len(entrants)]
        rows.append([ours["case"], f"{ours['allowed_s']:g}", cell(ours), *map(cell, rivals)])
        to_beat_db = ours["ripple_db"] - TIE_DB if ours["holds"] else float("inf")
        losses += [
            f"{RIVALS[r['entrant']]} on {r['case']}" for r in rivals if r["holds"] and r["ripple_db"] < to_beat_db
        ]
    reasons = {f"{RIVALS[r['entrant']]}: {r['not_applicable']}" for r in records if "not_applicable" in r}
    late = [
        f"{r['entrant']} on {r['case']} ({r['used_s']:.0f} s)"
        for r in records
        if r.get("used_s", 0) > 1.2 * r["allowed_s"] + 0.5
    ]
    publish(
        "rivals",
        markdown(["Case", "Seconds", *(RIVALS.get(entrant, entrant) for entrant in entrants)], rows),
        'Ripple in dB of the best design that holds. "Fails by" is the dB by which the nearest miss breaks a limit.',
        f"Not applicable: {'; '.join(sorted(reasons)) or 'none'}. Over time: {', '.join(late) or 'none'}.",
        f"Lower than phasesearch by more than {TIE_DB} dB: {', '.join(losses) or 'none'}.",
    )
    (OUT / "rivals.json").write_text(json.dumps(records, indent=1), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cases", help="built-in names or problem files, with commas (every built-in that suits the rivals)"
    )
    parser.add_argument("--rivals", default=",".join(RIVALS), help="with commas (%(default)s)")
    parser.add_argument("--seconds", type=float, help="for each entrant on each case (4, 20 or 75, by array size)")
    parser.add_argument("--jobs", type=int, default=2, help="entrants that run at once, each on one core (2)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="one small case for half a second")
    args = parser.parse_args()
    entrants = [PRODUCT, *args.rivals.split(",")]
    if unknown := set(entrants[1:]) - set(RIVALS):
        parser.error(f"unknown rivals: {', '.join(sorted(unknown))}")
    every = ["flat-13-narrow"] if args.quick else list(filter(suits_rivals, builtin_names()))
    problems = {case: load_problem(case) for case in (args.cases.split(",") if args.cases else every)}
    tasks = [
        (case, entrant, args.seconds or (0.5 if args.quick else default_seconds(problem)), args.seed)
        for case, problem in sorted(problems.items(), key=lambda item: item[1].array.count)
        for entrant in entrants
    ]
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        futures = {task: pool.submit(enter, *task) for task in sorted(tasks, key=lambda task: -task[2])}
        report([futures[task].result() for task in tasks], entrants)


if __name__ == "__main__":
    main()
