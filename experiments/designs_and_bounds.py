"""The default design of each built-in problem beside its proved bound, from the installed command.

Usage: python experiments/designs_and_bounds.py [CASE ...]
"""

import math
import re
import sys
import tempfile
import time

from markdown_table import markdown, publish
from whole_process import timed_solve

import phasesearch
from phasesearch.problem.goals import COUNT


def row(name: str, design: dict) -> list[str]:
    aim = phasesearch.load_problem(name).aim
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        bound = phasesearch.bound(name, out=folder)
        seconds = time.perf_counter() - start
        assert not bound.certificates or None not in phasesearch.check_bound(name, folder).values()
    key, digits, outward = ("upper_bound_db", 3, math.ceil) if aim.is_maximised else ("lower_bound_db", 4, math.floor)

    def shown(bound_db: float | None) -> str:
        value = None if bound_db is None else outward(bound_db * 10**digits) / 10**digits
        return f"{value:.{digits}f}" if value else "none"

    figure_db, bound_db = design[aim.figure], getattr(bound, key) or 0.0
    costs = f"{design['wall_s']:.0f}", f"{design['peak_mb']:.0f}", f"{seconds:.1f}"
    if aim.moves == COUNT:  # Nothing bounds the number of elements.
        return [name, aim.words, str(figure_db), *["none"] * 3, *costs]
    return [
        name,
        aim.words,
        f"{figure_db:.{digits}f}" + " (does not hold)" * (not design["holds"]),
        shown(bound_db),
        f"{abs(bound_db - figure_db):.{digits}f}" if design["holds"] else "none",
        shown(design[key]),
        *costs,
    ]


def main() -> None:
    names = sys.argv[1:] or [name for name in phasesearch.list_problems() if not re.search("^example-|-paper$", name)]
    designs = [timed_solve(name) for name in names]  # first, as a child's peak memory starts at its parent's
    headings = ["Case", "Goal", "Design", "Bound", "Gap", "Bound in `solve`", "`solve`, s", "MB", "`bound`, s"]
    publish("designs_and_bounds", markdown(headings, map(row, names, designs)))


if __name__ == "__main__":
    main()
