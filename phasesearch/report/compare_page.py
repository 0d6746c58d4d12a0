"""Writes a comparison's figures and its page, one file that works offline."""

import base64
import io
import math
from pathlib import Path
from typing import Any

import pandas as pd

from phasesearch.problem.goals import GOALS
from phasesearch.report.templating import render
from phasesearch.report.wording import ENOUGH_SEEDS, about_scoring, parameters_text
from phasesearch.search.entrant import SHORT_HASH

PAGE = "comparison.html"


def write_comparison(tables: dict[str, pd.DataFrame], facts: dict[str, Any], folder: Path) -> None:
    """Writes comparison.html, ranks.png, ecdf.png and figures/PROBLEM.png. `facts` are those of `Study.facts`."""
    from phasesearch.report.compare_figures import ecdf_panels, plot_sheet, problem_panels, strategy_styles
    from phasesearch.report.rank_diagram import plot_ranks

    styles, critical = strategy_styles(list(tables["summary"].strategy.unique())), facts["critical_difference"]
    (folder / "figures").mkdir()
    plot_ranks(tables, "certified", critical, folder / "ranks.png")
    plot_ranks(tables, "certified", critical, narrow := io.BytesIO(), "png", is_narrow=True)
    title = "Targets reached, over all problems and seeds"
    ecdf = plot_sheet(ecdf_panels(tables["ecdf"], styles), styles, title, folder / "ecdf.png")
    problems, pairs = [], tables["pairs"]
    for name, slug in facts["slugs"].items():
        figure_name, path = GOALS[facts["goals"][name]].label, folder / "figures" / f"{slug}.png"
        panels = _captioned(plot_sheet(problem_panels(tables, name, figure_name, styles), styles, name, path))
        rows = {key: tables[key][tables[key].problem == name].to_dict("records") for key in ("summary", "targets")}
        own_pairs = _by_pair(pairs[(pairs.scope == "problem") & (pairs.problem == name)])
        problems.append({"name": name, "figure_name": figure_name, "panels": panels, "pairs": own_pairs, **rows})
    tests, cells, settings = tables["tests"], tables["cells"], facts["settings"]
    page = render(
        "compare.html",
        {"number": _number, "parameters": parameters_text},
        facts=facts,
        problems=problems,
        styles=styles,
        ranks={(row.strategy, row.measure): row for row in tables["ranks"].itertuples()},
        tests={(row.problem, row.strategy, row.measure): row for row in tests.itertuples()},
        verdicts=tests.value_counts(["strategy", "measure", "verdict"]).to_dict(),
        crashes=cells[cells.status == "crashed"].to_dict("records"),
        ecdf=_captioned(ecdf),
        diagram=_inline((folder / "ranks.png").read_bytes()),
        narrow_diagram=_inline(narrow.getvalue()),
        scoring=about_scoring(settings["inner"], settings["formulation"]),
        pairs=_by_pair(pairs[pairs.scope == "overall"]),
        strategies=tables["strategies"].fillna("").to_dict("records"),
        enough_seeds=ENOUGH_SEEDS,
        short_hash=SHORT_HASH,
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def _by_pair(pairs: pd.DataFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """Each pair's rows, by measure."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for row in pairs.itertuples():
        found.setdefault((row.strategy, row.rival), {})[row.measure] = row
    return found


def _captioned(panels: list[tuple[str, bytes]]) -> list[tuple[str, str]]:
    return [(caption, _inline(png)) for caption, png in panels]


def _inline(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _number(value: float | None, form: str = ".4f") -> str:
    """`form` is a format, or "count" for three figures with no exponent."""
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    if math.isinf(value):
        return "\N{INFINITY}"
    return format(value, form if form != "count" else ",.0f" if value >= 100 else ".3g")
