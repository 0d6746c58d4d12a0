"""What a search is up against at many control points, on the large tuning problems. Takes about two minutes.

For each problem it scores fresh starts, and then tries on the best of them each thing that could stall a search.
"""

import argparse

import numpy as np
from markdown_table import markdown, publish
from strategies_tuned import PROBLEMS

import phasesearch
from phasesearch.search.kits import SolverKit
from phasesearch.search.plan import phase_space
from phasesearch.search.settings import Settings

NAMES = ("pentagon-18x18", "ell-18x18", "phase-only-20x20", "surface-22x22")
STARTS, LEADERS, SMALL_VIEW = 64, 3, 14
HEADINGS = [
    "Problem",
    "L",
    "Best start, no moves",
    "Best start",
    "Leaders",
    "Scored again",
    "In 14 angles",
    "In the default view",
    "Verified",
]


def row(name: str, starts: int) -> list[object]:
    problem = phasesearch.build_problem(name=name, **PROBLEMS[name])
    scorer, score = SolverKit(problem, Settings()).scorer, phasesearch.objective(problem, dimension="full")
    views = [phase_space(scorer, Settings(dimension=size)) for size in (SMALL_VIEW, None)]
    plain = phase_space(scorer, Settings(moves=False)).sample(np.random.default_rng(0), starts)
    fresh = score.starts(starts)
    scored = scorer.score_together(score.space.decode(fresh))
    leaders = np.argsort([each.score for each in scored])[:LEADERS]
    ends = np.array([scored[place].final_phases_rad for place in leaders])
    figures = [
        score(score.space.encode(plain)).min(),
        scored[leaders[0]].score,
        np.mean([scored[place].score for place in leaders]),
        score(score.space.encode(ends)).mean(),
        *(score(score.space.encode(view.decode(view.encode(ends)))).mean() for view in views),
        np.mean([problem.aim.cost_db(vars(score.finish(fresh[place]).figures)) for place in leaders]),
    ]
    return [name, score.space.size, *(f"{each:.3f}" for each in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test on one problem")
    args = parser.parse_args()
    rows = [row(name, STARTS) for name in (NAMES[:1] if args.quick else NAMES)]
    publish("large-landscapes" + "-quick" * args.quick, markdown(HEADINGS, rows))


if __name__ == "__main__":
    main()
