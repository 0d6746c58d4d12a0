"""The figures of a comparison, from its tables."""

from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from phasesearch.report.charts import span
from phasesearch.report.drawing import add_axes, picture
from phasesearch.report.wording import one_line

CONTROL = "random"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_CONTROL_STYLE = {"color": "#444444", "linestyle": "--"}
_WIDTH_IN, _PANEL_IN, _GAP_IN = 10.4, (4.2, 2.5), 0.85
# An axis any finer would show rounding noise as if it were a difference.
_LEAST_SPAN_DB = 0.01

Styles = dict[str, dict[str, Any]]


def strategy_styles(strategies: list[str]) -> Styles:
    """A colour and a line style for each strategy. The control is always dashed grey."""
    looks = cycle(product(("-", ":", "-."), _COLOURS))
    return {
        name: _CONTROL_STYLE if name == CONTROL else dict(zip(("linestyle", "color"), next(looks), strict=True))
        for name in strategies
    }


def plot_problem(tables: dict[str, pd.DataFrame], styles: Styles, figure_name: str, path: Path) -> None:
    """One problem's rows: convergence bands above, and every run's two final figures below."""
    curves, cells, targets = tables["convergence"], tables["cells"], tables["targets"]
    with picture(path, _WIDTH_IN, _height_in(styles)) as figure:
        panels = _panels(figure, styles, one_line(cells.problem.iloc[0], 90))
        for axes, axis in zip(panels[:2], ("evaluations", "seconds"), strict=True):
            shown = curves[curves.axis == axis].replace(np.inf, np.nan)
            for name, curve in shown.groupby("strategy", sort=False):
                band = curve.spent, curve.lower_quartile_db, curve.upper_quartile_db
                axes.fill_between(*band, step="post", color=styles[name]["color"], alpha=0.15, lw=0)
                axes.step(curve.spent, curve.median_db, where="post", lw=1.5, **styles[name])
            axes.set(title="Best inner score: median and quartiles", xlabel=axis, ylabel="inner score, dB")
            _log_if_wide(axes.set_xscale, axes.xaxis, shown.spent)
            _fit_decibels(axes, shown[["lower_quartile_db", "upper_quartile_db", "median_db"]])
        names = {"inner": "best inner score", "certified": f"verified {figure_name}"}
        for axes, (measure, name) in zip(panels[2:], names.items(), strict=True):
            _strips(axes, cells, f"{measure}_db", styles)
            levels = targets.target_db[targets.measure == measure].unique()
            for level in levels:
                axes.axhline(level, color="#999999", lw=0.8, ls=":", zorder=1)
            axes.set(title=f"Each run's {name} (dotted: targets)", ylabel=f"{name}, dB")
            _fit_decibels(axes, np.append(cells[f"{measure}_db"], levels))


def plot_ecdf(ecdf: pd.DataFrame, styles: Styles, path: Path) -> None:
    """The share of targets reached, for both measures, against evaluations and against seconds."""
    with picture(path, _WIDTH_IN, _height_in(styles)) as figure:
        panels = _panels(figure, styles, "Targets reached, over all problems and seeds")
        titles = {"inner": "By the inner score", "certified": "By the verified design, at the end of each run"}
        for axes, (measure, axis) in zip(panels, product(titles, ("evaluations", "seconds")), strict=True):
            shown = ecdf[(ecdf.measure == measure) & (ecdf.axis == axis)]
            for name, curve in shown.groupby("strategy", sort=False):
                # A curve rises from 0 and ends level, so that a single step still shows.
                spent = [0.9 * curve.spent.iloc[0], *curve.spent, 1.1 * curve.spent.iloc[-1]]
                axes.step(spent, [0, *curve.share, curve.share.iloc[-1]], where="post", lw=1.5, **styles[name])
            axes.set(title=titles[measure], xlabel=axis, ylabel="share of targets reached", ylim=(-0.03, 1.03))
            _log_if_wide(axes.set_xscale, axes.xaxis, shown.spent)


def _legend_columns(styles: Styles) -> int:
    return 3 if max(map(len, styles)) > 12 else 6


def _legend_in(styles: Styles) -> float:
    return 0.2 * -(-len(styles) // _legend_columns(styles))


def _height_in(styles: Styles) -> float:
    return 0.8 + _legend_in(styles) + 2 * (_PANEL_IN[1] + _GAP_IN)


def _panels(figure: Figure, styles: Styles, title: str) -> list[Any]:
    """Four panels, in reading order, under a title and one legend."""
    height_in, (width, height) = _height_in(styles), _PANEL_IN
    figure.text(0.5, 1 - 0.25 / height_in, title, ha="center", size=12, weight="bold")
    handles = [Line2D([], [], lw=2, **style) for style in styles.values()]
    labels = [one_line(name, 42) for name in styles]
    anchor = 0.5, 1 - 0.3 / height_in
    figure.legend(
        handles, labels, loc="upper center", bbox_to_anchor=anchor, ncols=_legend_columns(styles), frameon=False
    )
    top = 0.8 + _legend_in(styles)
    corners = [(0.9 + column * (width + 0.9), top + row * (height + _GAP_IN)) for row in (0, 1) for column in (0, 1)]
    panels = [add_axes(figure, (*corner, width, height)) for corner in corners]
    for axes in panels:
        axes.grid()
        axes.set_axisbelow(True)
    return panels


def _strips(axes: Any, cells: pd.DataFrame, column: str, styles: Styles) -> None:
    """A dot for each run and a bar at the median. Runs with no value are counted at the top."""
    for place, (name, style) in enumerate(styles.items()):
        values = cells[column][cells.strategy == name].to_numpy(float)
        finite = values[np.isfinite(values)]
        offsets = np.linspace(-0.25, 0.25, len(finite) + 2)[1:-1]
        axes.plot(place + offsets, finite, "o", ms=4.5, mew=0, alpha=0.75, color=style["color"])
        axes.plot([place - 0.32, place + 0.32], [np.median(values)] * 2, lw=2, color=style["color"])
        if missing := len(values) - len(finite):
            note = f"{missing} failed"
            axes.text(place, 0.97, note, transform=axes.get_xaxis_transform(), ha="center", va="top", size=8)
    labels = [one_line(name, 16) for name in styles]
    slant = {"rotation": 25, "ha": "right"} if len(labels) * max(map(len, labels)) > 50 else {}
    axes.set_xticks(range(len(styles)), labels, **slant)
    axes.set_xlim(-0.6, len(styles) - 0.4)
    axes.margins(y=0.12)
    axes.grid(False, axis="x")


def _fit_decibels(axes: Any, values: Any) -> None:
    low, high = axes.get_ylim()
    if not np.isfinite(np.asarray(values, float)).any():
        axes.set_yticks([])
    elif high - low < _LEAST_SPAN_DB:
        axes.set_ylim(span(np.array([low, high]), 0, _LEAST_SPAN_DB))
    else:
        _log_if_wide(axes.set_yscale, axes.yaxis, values)


def _log_if_wide(set_scale: Any, axis: Any, values: Any) -> None:
    """A logarithmic scale, with plain numbers, if the values are positive and far apart."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if len(values) and values.min() > 0 and (ratio := values.max() / values.min()) > 8:
        set_scale("log")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 1000 else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
