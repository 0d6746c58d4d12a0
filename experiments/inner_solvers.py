"""The LP on HiGHS against the exact SOCP on cvxpy and the fast solver, on the same candidates and directions.

Candidates are the strategies' fresh smooth phases. The LP starts cold every 16 of them, as it does in a search;
compiling the SOCP and building the matrices are outside the clock.
"""

import argparse
import time

import numpy as np
from markdown_table import markdown, publish
from scipy.stats import spearmanr

from phasesearch.convex.scorer import Scorer
from phasesearch.executors.base import one_blas_thread
from phasesearch.files.problem.load import load_problem
from phasesearch.search.plan import chunks, phase_space

CASES = ("flat-13-narrow", "flat-13-wide", "cosecant-16", "flat-20", "two-beam-32")


def timed(scorer: Scorer, candidates: np.ndarray) -> tuple[float, np.ndarray]:
    """Seconds for a candidate, and each one's objective."""
    scorer.solve_inner(candidates[0])
    start, objectives = time.perf_counter(), []
    for index, phases_rad in enumerate(candidates):
        if index in (chunk.start for chunk in chunks(scorer, 0, index + 1)):
            scorer.restart()
        objectives.append(scorer.solve_inner(phases_rad).objective)
    return (time.perf_counter() - start) / len(candidates), np.array(objectives)


def row(case: str, formulation: str, count: int) -> list[str]:
    scorers = [Scorer(load_problem(case), formulation, inner, refine=False) for inner in ("socp", "lp", "fast")]
    candidates = phase_space(scorers[0]).sample(np.random.default_rng(0), count)
    (exact_s, exact), (linear_s, linear), (fast_s, fast) = (timed(scorer, candidates) for scorer in scorers)
    solved = np.isfinite(exact * linear * fast)
    linear_off, fast_off = (100 * np.abs(other[solved] / exact[solved] - 1) for other in (linear, fast))
    return [
        case,
        formulation,
        f"{1e3 * exact_s:.0f}",
        f"{exact_s / linear_s:.1f}",
        f"{np.median(linear_off):.1f} / {linear_off.max():.1f}",
        f"{spearmanr(exact[solved], linear[solved]).statistic:.3f}",
        f"{exact_s / fast_s:.1f}",
        f"{fast_off.max():.2g}",
        str(count - solved.sum()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--candidates", type=int, default=64)
    parser.add_argument("--quick", action="store_true", help="one case, four candidates")
    args = parser.parse_args()
    cases, count = (CASES[:1], 4) if args.quick else (CASES, args.candidates)
    with one_blas_thread():
        rows = [row(case, formulation, count) for formulation in ("front", "paper") for case in cases]
    headings = ["Case", "Formulation", "SOCP, ms", "LP, times as fast", "LP off, median / most, %"]
    headings += ["Rank correlation", "Fast, times as fast", "Fast off, most, %", "Failures"]
    publish("inner_solvers", markdown(headings, rows))


if __name__ == "__main__":
    main()
