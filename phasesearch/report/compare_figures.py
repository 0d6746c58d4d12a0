"""The figures of a comparison, from its tables. Each panel stands in a sheet of the page, or alone for a paper."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import cycle, product
from pathlib import Path
from textwrap import wrap
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from phasesearch.report.charts import span
from phasesearch.report.drawing import add_axes, picture
from phasesearch.report.wording import one_line, short_label

CONTROL = "random"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_CONTROL_STYLE = {"color": "#444444", "linestyle": "--"}
_PANEL_IN, _LEFT_IN, _RIGHT_IN = (3.1, 2.1), 0.9, 0.15  # small enough for a phone, or for a column of a paper
_X_LABEL_IN, _GAP_IN, _TITLE_IN = 0.5, 0.8, 0.45  # under a panel, under one with slanted names, and over one
_WIDTH_IN, _SHEET_DPI, _TITLE_LETTERS = 2 * (_LEFT_IN + _PANEL_IN[0] + _RIGHT_IN), 140, 44
_AXES = ("evaluations", "seconds")
_MOST_LABEL, _LETTER_IN = 42, 0.075
# An axis any finer would show rounding noise as if it were a difference.
_LEAST_SPAN_DB = 0.01

Styles = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Panel:
    """One chart. `draw` puts it on Matplotlib axes. One that `names_strategies` itself needs no legend."""

    draw: Callable[[Any], None]
    names_strategies: bool = False


def strategy_styles(strategies: list[str]) -> Styles:
    """A colour and a line style for each strategy. The control is always dashed grey."""
    looks = cycle(product(("-", ":", "-."), _COLOURS))
    return {
        name: _CONTROL_STYLE if name == CONTROL else dict(zip(("linestyle", "color"), next(looks), strict=True))
        for name in strategies
    }


def problem_panels(tables: dict[str, pd.DataFrame], problem: str, figure_name: str, styles: Styles) -> dict[str, Panel]:
    """By name: the convergence against each axis, and every run's two final figures."""
    curves, cells, targets = (
        tables[key][tables[key].problem == problem] for key in ("convergence", "cells", "targets")
    )
    panels = {f"convergence-{axis}": Panel(partial(_convergence, curves, axis, styles)) for axis in _AXES}
    for measure, name in {"inner": "best inner score", "certified": f"verified {figure_name}"}.items():
        levels = targets.target_db[targets.measure == measure].unique()
        panels[f"runs-{measure}"] = Panel(partial(_runs, cells, f"{measure}_db", name, levels, styles), True)
    return panels


def ecdf_panels(ecdf: pd.DataFrame, styles: Styles) -> dict[str, Panel]:
    """By name: the share of targets reached, for both measures, against each axis."""
    titles = {"inner": "By the inner score", "certified": "By the verified design"}
    return {
        f"ecdf-{measure}-{axis}": Panel(
            partial(_shares, ecdf[(ecdf.measure == measure) & (ecdf.axis == axis)], titles[measure], axis, styles)
        )
        for measure, axis in product(titles, _AXES)
    }


def plot_sheet(panels: dict[str, Panel], styles: Styles, title: str, path: Path) -> list[tuple[str, bytes]]:
    """Four panels, in reading order, under a title and one legend.

    It gives each panel's title and a PNG of the rest of it, which a page can lay out to suit its width.
    """
    from PIL import Image

    (width, height), top = _PANEL_IN, 0.45 + _TITLE_IN + _legend_in(styles, _WIDTH_IN)
    height_in, parts = top + 2 * (height + _GAP_IN + _TITLE_IN) - _TITLE_IN, []
    with picture(path, _WIDTH_IN, height_in, dpi=_SHEET_DPI) as figure:
        figure.text(0.5, 1 - 0.25 / height_in, one_line(title, 70), ha="center", size=12, weight="bold")
        _legend(figure, styles, 0.3)
        for panel, (row, column) in zip(panels.values(), product((0, 1), (0, 1)), strict=True):
            left_in, top_in = _LEFT_IN + column * _WIDTH_IN / 2, top + row * (height + _GAP_IN + _TITLE_IN)
            panel.draw(axes := _axes(figure, left_in, top_in))
            caption = axes.get_title()
            axes.set_title("\n".join(wrap(caption, _TITLE_LETTERS)), pad=9)
            under_in = _GAP_IN if panel.names_strategies else _X_LABEL_IN
            box_in = left_in - _LEFT_IN, top_in - 0.08, left_in + width + _RIGHT_IN, top_in + height + under_in
            parts.append((caption, tuple(round(each * _SHEET_DPI) for each in box_in)))
    sheet, pictures = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())), []  # type: ignore[attr-defined]
    for caption, box in parts:
        sheet.crop(box).convert("RGB").save(png := io.BytesIO(), "png", compress_level=3)  # type: ignore[arg-type]
        pictures.append((caption, png.getvalue()))
    return pictures


def plot_alone(panel: Panel, styles: Styles, out: BinaryIO, kind: str) -> None:
    """One panel with its own legend. It has no title, since a paper gives it a caption."""
    width_in = _WIDTH_IN / 2
    top = 0.15 if panel.names_strategies else 0.25 + _legend_in(styles, width_in)
    with picture(
        out, width_in, top + _PANEL_IN[1] + (_GAP_IN if panel.names_strategies else _X_LABEL_IN), kind
    ) as figure:
        if not panel.names_strategies:
            _legend(figure, styles, 0.0)
        panel.draw(axes := _axes(figure, _LEFT_IN, top))
        axes.set_title("")


def _convergence(curves: pd.DataFrame, axis: str, styles: Styles, axes: Any) -> None:
    shown = curves[curves.axis == axis].replace(np.inf, np.nan)
    for name, curve in shown.groupby("strategy", sort=False):
        band = curve.spent, curve.lower_quartile_db, curve.upper_quartile_db
        axes.fill_between(*band, step="post", color=styles[name]["color"], alpha=0.15, lw=0)
        marker = "o" if curve.spent.nunique() == 1 else ""
        axes.step(curve.spent, curve.median_db, where="post", lw=1.5, marker=marker, **styles[name])
    axes.set(title=f"Best inner score against {axis}: median and quartiles", xlabel=axis, ylabel="best inner score, dB")
    _log_if_wide(axes.set_xscale, axes.xaxis, shown.spent)
    _fit_decibels(axes, shown[["lower_quartile_db", "upper_quartile_db", "median_db"]])


def _runs(cells: pd.DataFrame, column: str, name: str, targets_db: np.ndarray, styles: Styles, axes: Any) -> None:
    _strips(axes, cells, column, styles)
    for level in targets_db:
        axes.axhline(level, color="#999999", lw=0.8, ls=":", zorder=1)
    axes.set(title=f"Each run's {name} (dotted: targets)", ylabel="\n".join(wrap(f"{name}, dB", 30)))
    _fit_decibels(axes, np.append(cells[column], targets_db))


def _shares(shown: pd.DataFrame, title: str, axis: str, styles: Styles, axes: Any) -> None:
    for name, curve in shown.groupby("strategy", sort=False):
        # A curve rises from 0 and ends level, so that a single step still shows.
        spent = [0.9 * curve.spent.iloc[0], *curve.spent, 1.1 * curve.spent.iloc[-1]]
        axes.step(spent, [0, *curve.share, curve.share.iloc[-1]], where="post", lw=1.5, **styles[name])
    axes.set(title=f"{title}, against {axis}", xlabel=axis, ylabel="share of targets reached", ylim=(-0.03, 1.03))
    _log_if_wide(axes.set_xscale, axes.xaxis, shown.spent)


def _legend_columns(styles: Styles, width_in: float) -> int:
    return max(1, int(width_in / (0.65 + _LETTER_IN * min(_MOST_LABEL, max(map(len, styles))))))


def _legend_in(styles: Styles, width_in: float) -> float:
    return 0.2 * -(-len(styles) // _legend_columns(styles, width_in))


def _legend(figure: Figure, styles: Styles, top_in: float) -> None:
    width_in, height_in = figure.get_size_inches()
    figure.legend(
        [Line2D([], [], lw=2, **style) for style in styles.values()],
        [short_label(name, _MOST_LABEL) for name in styles],
        loc="upper center",
        bbox_to_anchor=(0.5, 1 - top_in / height_in),
        ncols=_legend_columns(styles, width_in),
        frameon=False,
    )


def _axes(figure: Figure, left_in: float, top_in: float) -> Any:
    axes = add_axes(figure, (left_in, top_in, *_PANEL_IN))
    axes.grid()
    axes.locator_params(axis="x", nbins=4)
    axes.set_axisbelow(True)
    return axes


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
    labels = [short_label(name, 20) for name in styles]
    slant = {"rotation": 25, "ha": "right"} if len(labels) * max(map(len, labels)) > 40 else {}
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
