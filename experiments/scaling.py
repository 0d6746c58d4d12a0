"""Two workers against one, the cost of logging, and the time to open a long log. Needs two idle cores."""

import argparse
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import phasesearch
from phasesearch.storage import log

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


def busy_share(result: phasesearch.Result, workers: int) -> float:
    """The share of the search's time that its workers spent on scoring."""
    return sum(each.seconds for each in result.evaluations) / workers / result.evaluations[-1].elapsed_seconds


def measure(problem: str, budget: int, pairs: int, lines: int) -> Iterator[tuple[str, str]]:
    """One worker and two take turns, so that a slow spell of the machine falls on both."""
    timed_solve(problem, 16, 1)  # This loads the libraries.
    runs = [[timed_solve(problem, budget, workers) for workers in (1, 2)] for _ in range(pairs)]
    seconds = np.array([[each for _, each in pair] for pair in runs])
    (one, _), (two, two_seconds) = runs[-1]
    medians, ratios = np.median(seconds, axis=0), seconds[:, 0] / seconds[:, 1]
    yield (
        f"{problem}, {len(one.evaluations):,} evaluations, one worker and two",
        "{:.1f} s and {:.1f} s".format(*medians),
    )
    yield "Two workers, times as fast", f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
    yield "Share of the search for which the two are busy", f"{busy_share(two, 2):.0%}"
    same = all(np.array_equal(one.weights, result.weights) for pair in runs for result, _ in pair)
    yield "The excitations are identical", "yes" if same else "NO"
    writing = logging_seconds(two)
    share = f"{writing / two_seconds:.2%} of the run with two workers"
    yield "Logging", f"{1e6 * writing / len(two.evaluations):.0f} \N{MICRO SIGN}s an evaluation, {share}"
    opening, megabytes = opening_seconds(one, lines)
    size = f"{lines:,} evaluations of {len(one.control_points)} phases ({megabytes:.0f} MB)"
    yield f"`read_log` on {size}, with pandas loaded", f"{opening:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problem", default="triangle-15x15")
    parser.add_argument("--budget", type=int, default=10_000)
    parser.add_argument("--pairs", type=int, default=3, help="of runs, whose median is given")
    parser.add_argument("--quick", action="store_true", help="a smoke test, whose figures mean nothing")
    args = parser.parse_args()
    rows = measure("flat-13-wide", 32, 1, 1000) if args.quick else measure(args.problem, args.budget, args.pairs, 10**5)
    table = "\n".join(["| Measurement | Result |", "|---|---|", *(f"| {name} | {value} |" for name, value in rows)])
    (OUT / "table.md").write_text(table + "\n", encoding="utf-8")
    print(table)


if __name__ == "__main__":
    main()
