"""Sections 3.1 to 3.5 of Battaglia et al. 2019: the printed ripple, the published method, our default and the bound.

paper_cases.py explains the cases. It takes some minutes on two cores; --runs saves the planar default solves.
"""

import argparse
import math
import sys
from dataclasses import replace
from pathlib import Path

from markdown_table import markdown, publish
from paper_cases import CASES, Case

from phasesearch import check, solve
from phasesearch.bounds.choose import lower_bound
from phasesearch.files.problem.load import build_problem, load_problem
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Shaped
from phasesearch.problem.regions import Interval
from phasesearch.verify.figures import Figures


def changed(problem: Problem, **tables: dict) -> Problem:
    source = problem.source
    return build_problem(name=problem.name, folder=source.folder, **{**source.document, **tables})


def verdict(figures: Figures) -> str:
    broken = ", ".join(violation.limit for violation in figures.violations)
    return f"{figures.ripple_db:.3f}" + (f" (breaks {broken})" if broken else "")


def published(case: Case, args: argparse.Namespace) -> list[str]:
    """The paper's method: a grid of phases, each solved once, with no refinement."""
    budget = 8 if args.quick else case.budget
    settings = {"formulation": "paper", "refine": False, "use_bound": False, "solutions": 1, "workers": args.workers}
    result = solve(f"{case.problem}-paper", "grid", budget=budget, **settings)
    whole = result.problem.control.phase_steps ** (len(result.control_points) - 1)
    tried = f"{len(result.evaluations):,} of {whole:,}"
    return [verdict(result.figures), f"{result.figures.drr:.1f}", tried, f"{result.seconds:.0f}"]


def default(problem: Problem, args: argparse.Namespace) -> Figures:
    """Our default, or the excitations of an earlier default run, verified again."""
    for folder in args.runs:
        if (path := folder / problem.name / "excitations.csv").exists():
            return check(problem, path)
    return solve(problem, workers=args.workers, budget=8 if args.quick else None).figures


def bound(problem: Problem) -> str:
    found_db = lower_bound(problem).lower_bound_db
    return "none" if found_db is None else f"{math.floor(found_db * 1000) / 1000:.3f}"


def trade(case: Case, problem: Problem, args: argparse.Namespace) -> list[object]:
    """Our least ripple under the printed DRR."""
    drr, printed_db = case.trade
    limited = changed(problem, limits={**problem.source.document.get("limits", {}), "max_drr": drr})
    figures = solve(limited, workers=args.workers, budget=8 if args.quick else None).figures
    printed = "not given" if math.isnan(printed_db) else printed_db
    return [case.section, name(case), drr, printed, verdict(figures), f"{figures.drr:.2f}", bound(limited)]


def between_control_points(case: Case, problem: Problem) -> list[object]:
    """The bound if ripple counts only between the outer control points, with the ceilings where they are."""
    low_u, *_, high_u = load_problem(f"{case.problem}-paper").control.points[:, 0]
    narrowed = replace(problem, mask=replace(problem.mask, shaped=(Shaped(Interval(low_u, high_u)),)))
    return [case.section, case.printed_db, bound(problem), f"{low_u} to {high_u}", bound(narrowed)]


def name(case: Case) -> str:
    return case.problem + (f" ({case.note})" if case.note else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="folders of earlier default runs: DIR/CASE/excitations.csv is verified in place of a new solve",
    )
    parser.add_argument("--cases", help="built-in names, with commas (all of the paper's)")
    parser.add_argument("--workers", type=int, help="local processes (the usable cores)")
    parser.add_argument("--quick", action="store_true", help="section 3.1 only, with 8 candidates a run")
    args = parser.parse_args()
    cases = (
        [case for case in CASES if case.problem in args.cases.split(",")]
        if args.cases
        else CASES[: 2 if args.quick else None]
    )
    ripples, trades, edges = [], [], []
    for case in cases:
        print(f"{case.section}: {case.problem}", file=sys.stderr)
        problem = load_problem(case.problem)
        ours = default(problem, args)
        row = [case.section, name(case), case.printed_db, *published(case, args)]
        ripples.append([*row, verdict(ours), f"{ours.drr:.1f}", bound(problem)])
        if case.trade:
            trades.append(trade(case, problem, args))
        if case.section.startswith("3.1"):
            edges.append(between_control_points(case, problem))
    publish(
        "paper",
        "Ripples are plus or minus, in dB. A reconstructed case supports no comparison with the printed figure.",
        markdown(
            [
                "Section",
                "Case",
                "Printed",
                "Published method",
                "Its DRR",
                "Its phase sets",
                "Its seconds",
                "Default",
                "Its DRR",
                "Bound",
            ],
            ripples,
        ),
        markdown(["Section", "Case", "Printed DRR", "Printed ripple", "Our ripple", "Our DRR", "Bound"], trades),
        markdown(["Section", "Printed", "Bound on the mask", "Outer control points, u", "Bound between them"], edges),
    )


if __name__ == "__main__":
    main()
