"""Writes a comparison's figures and its page, one file that works offline."""

import base64
import math
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from phasesearch.problem.goals import GOALS
from phasesearch.report.wording import parameters_text
from phasesearch.search.entrant import SHORT_HASH

PAGE = "comparison.html"


def write_comparison(tables: dict[str, pd.DataFrame], facts: dict[str, Any], folder: Path) -> None:
    """Writes comparison.html, ranks.png, ecdf.png and figures/PROBLEM.png. `facts` are those of `Study.facts`."""
    from phasesearch.report.compare_figures import ecdf_panels, plot_sheet, problem_panels, strategy_styles
    from phasesearch.report.rank_diagram import plot_ranks

    styles = strategy_styles(list(tables["summary"].strategy.unique()))
    (folder / "figures").mkdir()
    plot_ranks(tables, "certified", facts["critical_difference"], folder / "ranks.png")
    title = "Targets reached, over all problems and seeds"
    plot_sheet(ecdf_panels(tables["ecdf"], styles), styles, title, folder / "ecdf.png")
    problems, pairs = [], tables["pairs"]
    for name, slug in facts["slugs"].items():
        figure_name, path = GOALS[facts["goals"][name]].label, folder / "figures" / f"{slug}.png"
        plot_sheet(problem_panels(tables, name, figure_name, styles), styles, name, path)
        rows = {key: tables[key][tables[key].problem == name].to_dict("records") for key in ("summary", "targets")}
        own_pairs = _by_pair(pairs[(pairs.scope == "problem") & (pairs.problem == name)])
        problems.append(
            {"name": name, "figure_name": figure_name, "picture": _inline(path), "pairs": own_pairs, **rows}
        )
    tests, cells = tables["tests"], tables["cells"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters.update(number=_number, parameters=parameters_text)
    page = environment.from_string(resources.files(__package__).joinpath("compare.html").read_text("utf-8")).render(
        facts=facts,
        problems=problems,
        styles=styles,
        ranks={(row.strategy, row.measure): row for row in tables["ranks"].itertuples()},
        tests={(row.problem, row.strategy, row.measure): row for row in tests.itertuples()},
        verdicts=tests.value_counts(["strategy", "measure", "verdict"]).to_dict(),
        crashes=cells[cells.status == "crashed"].to_dict("records"),
        ecdf=_inline(folder / "ecdf.png"),
        diagram=_inline(folder / "ranks.png"),
        pairs=_by_pair(pairs[pairs.scope == "overall"]),
        strategies=tables["strategies"].fillna("").to_dict("records"),
        short_hash=SHORT_HASH,
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def _by_pair(pairs: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """Each pair's rows, by measure."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for row in pairs.itertuples():
        found.setdefault((row.strategy, row.rival), {})[row.measure] = row
    return found


def _inline(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _number(value: float | None, form: str = ".4f") -> str:
    """`form` is a format, or "count" for three figures with no exponent."""
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    if math.isinf(value):
        return "\N{INFINITY}"
    return format(value, form if form != "count" else ",.0f" if value >= 100 else ".3g")
