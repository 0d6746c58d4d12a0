"""The five strategies on six problems at equal evaluations, or what the search adds at equal seconds.

The problems are of three sizes, so each size is one comparison, the largest with half the seeds.
Each one's page is out/NAME/comparison.html.
"""

import argparse

import numpy as np
import pandas as pd
from markdown_table import OUT, markdown, publish

import phasesearch

STRATEGIES = ["tabu", "genetic", "tpe", "grid", "random"]
WIDE_SECTOR = {  # about a hundred control points on an array small enough to run many times
    "array": {"count": [16, 16], "spacing": 0.5},
    "shaped": [{"polygon": [[-0.7, -0.5], [0.7, -0.5], [0.6, 0.55], [0.0, 0.4], [-0.6, 0.55]]}],
    "sidelobes": [{"beyond": 0.16, "max_db": -25}],
    "limits": {"min_gain_db": 3.0},
}


def cell(values_db: pd.Series) -> str:
    return f"{np.median(values_db):.4f} ({values_db.min():.4f} to {values_db.max():.4f})"


def verdict(tests: pd.DataFrame, problem: str, strategy: str, measure: str) -> str:
    """A mark for a strategy that the rank test tells from `random`."""
    test = tests[(tests.problem == problem) & (tests.strategy == strategy) & (tests.measure == measure)]
    return {"better": " +", "worse": " -"}.get(test.verdict.iloc[0], "") if len(test) else ""


def equal_evaluations(seeds: int, quick: bool) -> None:
    wide = phasesearch.build_problem(name="wide-sector-16x16", **WIDE_SECTOR)
    groups = [
        (["flat-13-drr", "sector-16-phase-only"], 16, 8, seeds),
        (["arc-25", "two-beam-32"], 64, 8, seeds),
        (["triangle-15x15", wide], 24, 8, (seeds + 1) // 2),
    ]
    found = [
        phasesearch.compare(
            problems,
            STRATEGIES,
            seeds=runs,
            budget=budget,
            batch_size=batch_size,
            solutions=1,
            out=OUT / f"strategies-{budget}",
            overwrite=True,
        )
        for problems, budget, batch_size, runs in groups[: 1 if quick else None]
    ]
    cells, tests, summary = (pd.concat(getattr(each, name) for each in found) for name in ("cells", "tests", "summary"))
    tables = []
    for measure in ("certified", "inner"):
        rows, places = [], []
        for problem, runs in cells.groupby("problem", sort=False):
            values = runs[f"{measure}_db"]
            places.append(values.round(3).rank().groupby(runs.strategy).mean().rank()[STRATEGIES])
            size = summary[summary.problem == problem].control_points.iloc[0]
            medians = [
                f"{np.median(values[runs.strategy == s]):.4f}{verdict(tests, problem, s, measure)}" for s in STRATEGIES
            ]
            rows.append([problem, size, runs.evaluations.max(), *medians])
        rows.append(["Mean place", "", "", *(f"{place:.1f}" for place in np.mean(places, axis=0))])
        tables += [f"Median {measure}, dB:", markdown(["Problem", "L", "Candidates", *STRATEGIES], rows)]
    publish("strategies", *tables)


def equal_seconds(seeds: int, quick: bool) -> None:
    groups = [(["two-beam-32", "sector-16-phase-only"], 4), (["triangle-15x15", "square-208"], 10)]
    rows = []
    for problems, seconds in groups[: 1 if quick else None]:
        out = OUT / f"search-{seconds}s"
        found = phasesearch.compare(
            problems, ["tabu"], seeds=seeds, time_limit_s=seconds, batch_size=8, solutions=1, out=out, overwrite=True
        )
        for problem, runs in found.cells.groupby("problem", sort=False):
            tabu, random = (runs[runs.strategy == name].certified_db for name in ("tabu", "random"))
            mark = verdict(found.tests, problem, "tabu", "certified")
            rows.append([problem, seconds, f"{runs.evaluations.median():.0f}", cell(tabu) + mark, cell(random)])
    publish("search_adds", markdown(["Problem", "Seconds", "Candidates", "tabu, dB", "random, dB"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--equal-seconds", action="store_true", help="tabu against random, at equal seconds")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--quick", action="store_true", help="the smallest problems, with one seed")
    args = parser.parse_args()
    (equal_seconds if args.equal_seconds else equal_evaluations)(1 if args.quick else args.seeds, args.quick)


if __name__ == "__main__":
    main()
