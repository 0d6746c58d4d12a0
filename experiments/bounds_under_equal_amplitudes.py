"""Why the bounds are loose where the amplitudes are limited: two polarisations nearly reach them.

Usage: python experiments/bounds_under_equal_amplitudes.py

Half the summed outer products of a dual-polarised design is a matrix that meets every limit of the single-polarised
problem, those on its diagonal too. So no bound that is linear in that matrix can rule out the dual design's figure.
"""

import math

from markdown_table import markdown, publish

import phasesearch

CASES = "broadcast-8x8", "sector-16-phase-only", "two-sectors-44"


def row(name: str) -> list[str]:
    problem = phasesearch.load_problem(name)
    aim, tables = problem.aim, problem.source.document
    dual = phasesearch.build_problem(**tables | {"array": tables["array"] | {"dual_polarized": True}})
    one, two = phasesearch.solve(problem), phasesearch.solve(dual)
    assert one.holds and two.holds
    bound = phasesearch.bound(problem)
    bound_db = bound.upper_bound_db if aim.is_maximised else bound.lower_bound_db
    halved_db = vars(two.figures)[aim.figure] - 10 * math.log10(2) * (problem.goal == "eirp")
    return [name, aim.words, *(f"{each:.3f}" for each in (vars(one.figures)[aim.figure], halved_db, bound_db))]


if __name__ == "__main__":
    headings = ["Case", "Goal", "One polarisation", "Two, at the same power", "Bound"]
    publish("bounds_under_equal_amplitudes", markdown(headings, map(row, CASES)))
