"""Two workers against one, the cost of logging, and the time to open a long log. Needs two idle cores."""

import argparse
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import phasesearch
from phasesearch.study import log

OUT = Path(__file__).parent / "out" / "scaling"


def timed_solve(problem: str, budget: int, workers: int) -> tuple[phasesearch.Result, float]:
    """The whole call: starting workers, searching, refining, and writing the folder with its pictures."""
    start = time.perf_counter()
    result = phasesearch.solve(
        problem, budget=budget, use_bound=False, workers=workers, out=OUT / f"workers-{workers}", overwrite=True
    )
    return result, time.perf_counter() - start


def logging_seconds(result: phasesearch.Result) -> float:
    """Writing the run's log again, one call for each evaluation, which is the dearest way.

    This is timed alone, as it is far smaller than the noise between two whole runs.
    """
    path = OUT / "again.jsonl"
    start = time.perf_counter()
    for evaluation in result.evaluations:
        log.append(path, [log.evaluation_row(evaluation)])
    seconds = time.perf_counter() - start
    path.unlink()
    return seconds


def opening_seconds(result: phasesearch.Result, lines: int) -> tuple[float, float]:
    """The best of three `read_log` calls on the run's evaluations, repeated to this length; and the size in MB."""
    assert result.folder is not None
    folder = OUT / "long-log"
    shutil.copytree(result.folder, folder, dirs_exist_ok=True)
    path = folder / log.EVALUATIONS
    path.unlink()
    past = result.evaluations
    log.append(path, (log.evaluation_row(replace(past[index % len(past)], index=index)) for index in range(lines)))
    phasesearch.read_log(result.folder)  # This imports pandas.
    times = []
    for _ in range(3):
        start = time.perf_counter()
        rows = len(phasesearch.read_log(folder))
        times.append(time.perf_counter() - start)
        assert rows == lines
    megabytes = path.stat().st_size / 1e6
    shutil.rmtree(folder)
    return min(times), megabytes


def measure(problem: str, seconds: float, lines: int) -> Iterator[tuple[str, str]]:
    """A short run loads the libraries, and sets the budget at which one worker searches for about `seconds`."""
    trial, _ = timed_solve(problem, 32, 1)
    budget = max(32, round(seconds / np.mean([evaluation.seconds for evaluation in trial.evaluations])))
    one, one_seconds = timed_solve(problem, budget, 1)
    two, two_seconds = timed_solve(problem, budget, 2)
    yield f"{problem}, {len(one.evaluations):,} evaluations, one worker", f"{one_seconds:.1f} s"
    yield "The same with two workers", f"{two_seconds:.1f} s, {one_seconds / two_seconds:.2f} times as fast"
    yield "The excitations are identical", "yes" if np.array_equal(one.weights, two.weights) else "NO"
    writing = logging_seconds(two)
    share = f"{writing / two_seconds:.2%} of the run with two workers"
    yield "Logging", f"{1e6 * writing / len(two.evaluations):.0f} \N{MICRO SIGN}s an evaluation, {share}"
    opening, megabytes = opening_seconds(one, lines)
    size = f"{lines:,} evaluations of {len(one.control_points)} phases ({megabytes:.0f} MB)"
    yield f"`read_log` on {size}, with pandas loaded", f"{opening:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", default="two-beam-32")
    parser.add_argument("--seconds", type=float, default=40, help="about how long one worker should search")
    parser.add_argument("--quick", action="store_true", help="a smoke test, whose figures mean nothing")
    args = parser.parse_args()
    rows = measure("flat-13-wide", 0.1, 1000) if args.quick else measure(args.problem, args.seconds, 100_000)
    table = "\n".join(["| Measurement | Result |", "|---|---|", *(f"| {name} | {value} |" for name, value in rows)])
    (OUT / "table.md").write_text(table + "\n", encoding="utf-8")
    print(table)


if __name__ == "__main__":
    main()
