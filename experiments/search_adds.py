"""What the default search adds to refining from random smooth phases, at equal seconds."""

import argparse

import numpy as np
import pandas as pd
from markdown_table import OUT, markdown, publish
from strategies_compared import STUDY
from strategy_tables import MARKS

import phasesearch
from phasesearch.search.registry import DEFAULT_STRATEGY

SECONDS = {"two-beam-32": 8, STUDY.with_name("two-sectors-44.toml"): 12, "square-208": 20}


def spread(values_db: pd.Series) -> str:
    return f"{np.median(values_db):.4f} ({values_db.min():.4f} to {values_db.max():.4f})"


def row(problem: phasesearch.Problem, seconds: float, seeds: int) -> list[str]:
    found = phasesearch.compare(
        [problem],
        [DEFAULT_STRATEGY],
        seeds=seeds,
        time_limit_s=seconds,
        batch_size=16,
        solutions=1,
        out=OUT / "search-adds" / problem.name,
        overwrite=True,
    )
    own, chance = (found.cells[found.cells.strategy == name].certified_db for name in (DEFAULT_STRATEGY, "random"))
    mark = MARKS.get(found.tests.set_index("measure").verdict["certified"], "")
    return [problem.name, f"{seconds:g}", f"{found.cells.evaluations.median():.0f}", spread(own) + mark, spread(chance)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--quick", action="store_true", help="a smoke test on one problem")
    args = parser.parse_args()
    seconds, seeds = ({"two-beam-32": 2}, 1) if args.quick else (SECONDS, args.seeds)
    rows = [row(phasesearch.load_problem(problem), each, seeds) for problem, each in seconds.items()]
    publish(
        "search_adds", markdown(["Problem", "Seconds", "Candidates", f"{DEFAULT_STRATEGY}, dB", "random, dB"], rows)
    )


if __name__ == "__main__":
    main()
