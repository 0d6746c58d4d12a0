"""Writes a comparison's figures and its page, one file that works offline."""

import base64
import math
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from phasesearch.problem.goals import GOALS

PAGE = "comparison.html"


def write_comparison(tables: dict[str, pd.DataFrame], facts: dict[str, Any], folder: Path) -> None:
    """Writes comparison.html, ecdf.png and figures/PROBLEM.png.

    `facts` has `created`, `versions`, `settings` and `seeds`; and by problem name `goals`, `slugs` for file names,
    and the `targets_db` that were given in advance.
    """
    from phasesearch.report.compare_figures import plot_ecdf, plot_problem, strategy_styles

    styles = strategy_styles(list(tables["summary"].strategy.unique()))
    (folder / "figures").mkdir()
    plot_ecdf(tables["ecdf"], styles, folder / "ecdf.png")
    problems = []
    for name, slug in facts["slugs"].items():
        own = {key: table[table.problem == name] for key, table in tables.items() if "problem" in table}
        figure_name, path = GOALS[facts["goals"][name]].label, folder / "figures" / f"{slug}.png"
        plot_problem(own, styles, figure_name, path)
        rows = {key: own[key].to_dict("records") for key in ("summary", "targets")}
        problems.append({"name": name, "figure_name": figure_name, "picture": _inline(path), **rows})
    tests, cells = tables["tests"], tables["cells"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    page = environment.from_string(resources.files(__package__).joinpath("compare.html").read_text("utf-8")).render(
        facts=facts,
        problems=problems,
        styles=styles,
        ranks={(row.strategy, row.measure): row for row in tables["ranks"].itertuples()},
        tests={(row.problem, row.strategy, row.measure): row for row in tests.itertuples()},
        verdicts=tests.value_counts(["strategy", "measure", "verdict"]).to_dict(),
        crashes=cells[cells.status == "crashed"].to_dict("records"),
        ecdf=_inline(folder / "ecdf.png"),
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def _inline(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _number(value: float | None, form: str = ".4f") -> str:
    """`form` is a format, or "count" for three figures with no exponent."""
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    if math.isinf(value):
        return "\N{INFINITY}"
    return format(value, form if form != "count" else ",.0f" if value >= 100 else ".3g")
