"""Time to a given ripple against the strongest rival, multi-start L-BFGS, with one core each.

Imports and reading the problem are outside the clock for both. A run that has not got there by the cap counts as a
failure, and an entrant's time is all its seconds over its successes.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from markdown_table import markdown, publish
from rivals import lbfgs
from rivals.arena import Arena

import phasesearch

# The ripple in dB to reach, and the cap in seconds.
CASES = {"triangle-15x15": (0.403, 40), "square-208": (0.136, 60), "contour-32x32": (0.140, 90)}


def attempt(case: str, is_ours: bool, seed: int) -> tuple[bool, float]:
    """Whether the ripple was reached, and the seconds."""
    from threadpoolctl import threadpool_limits

    ripple_db, cap_s = CASES[case]
    phasesearch.solve("flat-13-narrow", budget=1, workers=1)  # the product imports its solvers on first use
    with threadpool_limits(1):
        arena = Arena(phasesearch.load_problem(case), cap_s, seed, ripple_db)
        if is_ours:
            found = phasesearch.solve(arena.problem, stop_at_db=ripple_db, time_limit_s=cap_s, seed=seed, workers=1)
            arena.offer(found.weights)
        else:
            lbfgs.run(arena)
    return arena.best_ripple_db <= ripple_db, arena.elapsed_s


def row(case: str, theirs: list[tuple[bool, float]], ours: list[tuple[bool, float]]) -> list[str]:
    cells, times_s = [case, f"{CASES[case][0]:g}"], []
    for runs in (theirs, ours):
        successes, seconds = sum(reached for reached, _ in runs), [each_s for _, each_s in runs]
        times_s.append(sum(seconds) / max(successes, 1))
        over = "" if successes else "over "
        cells += [f"{successes} of {len(runs)}", f"{over}{times_s[-1]:.1f} ({min(seconds):.1f} to {max(seconds):.1f})"]
    return [*cells, f"{'' if any(reached for reached, _ in theirs) else 'over '}{times_s[0] / times_s[1]:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(CASES), help="with commas (%(default)s)")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once, each on one core (2)")
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        futures = {
            case: [
                [pool.submit(attempt, case, is_ours, seed) for seed in range(args.seeds)] for is_ours in (False, True)
            ]
            for case in args.cases.split(",")
        }
        rows = [row(case, *([run.result() for run in runs] for runs in both)) for case, both in futures.items()]
    headings = ["Case", "Ripple, dB", "L-BFGS's successes", "L-BFGS, s", "Our successes", "Ours, s", "Times as fast"]
    publish("time_to_ripple", markdown(headings, rows))


if __name__ == "__main__":
    main()
