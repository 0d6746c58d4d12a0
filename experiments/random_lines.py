"""The default phase search against the proved optimum, on seeded random masks for lines of 8 to 40 elements.

The search does not use spectral factorisation. It is a hit when it holds within 0.005 dB or 2% of the bound.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import NamedTuple

from markdown_table import markdown, publish
from random_masks import random_line

from phasesearch.api import solve
from phasesearch.bounds.choose import lower_bound
from phasesearch.files.problem.load import build_problem


class Trial(NamedTuple):
    seed: int
    elements: int
    deepest_db: float
    bound_db: float
    ripple_db: float
    holds: bool
    candidates: int
    seconds: float

    @property
    def is_hit(self) -> bool:
        return self.holds and self.ripple_db - self.bound_db <= max(0.005, 0.02 * self.bound_db)

    def row(self) -> list[object]:
        levels = f"{self.deepest_db:.0f}", f"{self.bound_db:.4f}", f"{self.ripple_db:.4f}"
        verdict = "yes" if self.is_hit else "no" if self.holds else "does not hold"
        return [self.seed, self.elements, *levels, self.candidates, f"{self.seconds:.1f}", verdict]


def try_mask(seed: int) -> Trial:
    problem = build_problem(name=f"random-{seed}", **random_line(seed))
    result = solve(problem, workers=1)
    return Trial(
        seed=seed,
        elements=problem.array.count,
        deepest_db=min((ceiling.max_db for ceiling in problem.mask.ceilings), default=0.0),
        bound_db=lower_bound(problem).lower_bound_db,
        ripple_db=result.figures.ripple_db,
        holds=result.holds,
        candidates=len(result.evaluations),
        seconds=result.seconds,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masks", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="masks solved at once, each on one core (2)")
    parser.add_argument("--quick", action="store_true", help="two masks")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + (2 if args.quick else args.masks))
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        trials = list(pool.map(try_mask, seeds))
    gaps_db, seconds = [t.ripple_db - t.bound_db for t in trials], [t.seconds for t in trials]
    summary = [len(trials), sum(t.is_hit for t in trials), sum(t.holds and t.ripple_db < t.bound_db for t in trials)]
    summary += [f"{median(gaps_db):.4f}", f"{max(gaps_db):.4f}", f"{median(seconds):.1f}", f"{max(seconds):.1f}"]
    publish(
        "random_lines",
        markdown(
            ["Seed", "Elements", "Lowest ceiling, dB", "Bound, dB", "Ripple, dB", "Candidates", "Seconds", "Hit"],
            map(Trial.row, trials),
        ),
        markdown(
            ["Masks", "Hits", "Under the bound", "Median gap, dB", "Largest gap, dB", "Median s", "Longest s"],
            [summary],
        ),
    )


if __name__ == "__main__":
    main()
