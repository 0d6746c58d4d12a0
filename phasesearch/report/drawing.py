"""Draws charts with Matplotlib. Every place is fixed: layout engines would double the time."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from phasesearch.process_state import ignored_warnings
from phasesearch.report.charts import Band, Chart, Dots, Labels, Layer, Line, Scale

# left, top, width, height, in inches from the top left corner
Box = tuple[float, float, float, float]

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "pdf.fonttype": 42,  # Publishers refuse the default Type 3 fonts.
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": "#e4e7eb",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_LEGEND_LINE_IN, _KEY_IN, _LETTER_IN = 0.2, 0.6, 0.068
# Matplotlib's settings, fonts and text caches belong to the whole process, so pictures are drawn one at a time.
_DRAWING = threading.RLock()


@contextmanager
def picture(
    out: Path | BinaryIO, width_in: float, height_in: float, kind: str | None = None, dpi: int = 100
) -> Iterator[Figure]:
    """A figure that is saved when the block ends, as `kind` or else as its file's name says.

    Text is drawn as it stands, never as mathematics.
    """
    with _DRAWING, _our_style(), ignored_warnings():  # of glyphs that the font lacks
        figure = Figure((width_in, height_in), dpi=dpi)
        canvas = FigureCanvasAgg(figure)
        yield figure
        if (kind or Path(str(out)).suffix.lower()[1:]) == "png":
            canvas.print_png(out, pil_kwargs={"compress_level": 1})
        else:
            figure.savefig(out, format=kind, dpi=200)


@contextmanager
def _our_style() -> Iterator[None]:
    """Unlike `rc_context`, it puts back only what it changed, and so undoes nothing that another thread has set."""
    before = {key: matplotlib.rcParams[key] for key in _STYLE}
    try:
        matplotlib.rcParams.update(_STYLE)
        yield
    finally:
        matplotlib.rcParams.update({key: before[key] for key in _STYLE if matplotlib.rcParams[key] == _STYLE[key]})


def add_axes(figure: Figure, box: Box) -> Any:
    (left, top, width, height), (across, down) = box, figure.get_size_inches()
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))


def draw(figure: Figure, box: Box, chart: Chart, legend: bool = True) -> Axes:
    """Draws the chart in `box`. A map keeps its shape, with its colour bar to the right."""
    left, top, width, height = box
    width = height * chart.aspect if chart.keeps_shape else width
    axes = add_axes(figure, (left, top, width, height))
    draw_on(axes, chart, legend)
    axes.xaxis.set_label_coords(0.5, -0.27 / height)
    axes.yaxis.set_label_coords(-0.5 / width, 0.5)
    if chart.scale and chart.scale.has_bar:
        _colour_bar(figure, (left + width + 0.08, top, 0.11, height), chart.scale)
    return axes


def draw_on(axes: Axes, chart: Chart, legend: bool = True) -> None:
    """All but a map's colour bar."""
    width_in = axes.bbox.width / axes.figure.dpi
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    counted = chart.x_label in ("element", "point")
    steps = [1, 1.5, 3, 6, 10] if np.ptp(chart.x_range) > 170 and "degrees" in chart.x_label else [1, 2, 5, 10]
    axes.xaxis.set_major_locator(MaxNLocator(12 if width_in > 5 else 6, steps=steps, integer=counted))
    axes.yaxis.set_major_locator(MaxNLocator(10 if width_in > 5 and chart.scale else 6, steps=[1, 2, 5, 10]))
    draw_layers(axes, chart.layers, chart.scale)
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    if chart.centre_db is not None:
        axes.set_axis_off()
    elif not chart.scale:
        axes.grid(visible=True)
    if legend and chart.keys:
        axes.legend(loc="best", fontsize=8, framealpha=0.85)


def legend_height_in(labels: Sequence[str], width_in: float) -> float:
    return _LEGEND_LINE_IN * -(-len(labels) // _legend_columns(labels, width_in))


def draw_legend(figure: Figure, charts: Sequence[Axes], left_in: float, top_in: float, width_in: float) -> None:
    """One legend for several charts, outside them all."""
    handles: dict[str, Any] = {}
    for axes in charts:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        across, down = figure.get_size_inches()
        place: Any = {"loc": "upper left", "bbox_to_anchor": (left_in / across, 1 - top_in / down), "borderaxespad": 0}
        columns = _legend_columns(list(handles), width_in)
        figure.legend(list(handles.values()), list(handles), ncols=columns, frameon=False, borderpad=0, **place)


def _legend_columns(labels: Sequence[str], width_in: float) -> int:
    widths_in = [_KEY_IN + _LETTER_IN * len(label) for label in labels]
    return max(1, len(labels) if sum(widths_in) <= width_in else int(width_in / max(widths_in)))


def draw_layers(axes: Axes, layers: Sequence[Layer], scale: Scale | None = None) -> None:
    for order, layer in enumerate(layers):
        _draw_layer(axes, layer, scale, zorder=2 + order / 100)


def _colours(scale: Scale | None) -> dict[str, Any]:
    return {"cmap": scale.colour_map, "vmin": scale.limits[0], "vmax": scale.limits[1]} if scale else {}


def _draw_layer(axes: Axes, layer: Layer, scale: Scale | None, zorder: float) -> None:
    common: dict[str, Any] = {"zorder": zorder, "label": layer.label}
    if isinstance(layer, Line):
        axes.plot(layer.x, layer.y, "--" if layer.dashed else "-", color=layer.colour, lw=layer.width, **common)
    elif isinstance(layer, Band):
        axes.fill_between(layer.x, layer.low, layer.high, color=layer.colour, alpha=0.25, lw=0, **common)
    elif isinstance(layer, Dots) and layer.values is not None:
        edges: dict[str, Any] = {"edgecolors": layer.colour, "linewidths": layer.size / 30}
        axes.scatter(layer.x, layer.y, layer.size**2, layer.values, **edges, **_colours(scale), **common)
    elif isinstance(layer, Dots):
        edge = 0 if layer.marker == "o" else layer.size / 5
        axes.plot(layer.x, layer.y, layer.marker, color=layer.colour, ms=layer.size, mew=edge, **common)
    elif isinstance(layer, Labels):
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
        for x, y, text in zip(layer.x, layer.y, layer.texts, strict=True):
            axes.text(x, y, text, color=layer.colour, size=8, ha="center", va="center", bbox=box, zorder=zorder)
    else:
        half_x, half_y = (layer.x[1] - layer.x[0]) / 2, (layer.y[1] - layer.y[0]) / 2
        extent = layer.x[0] - half_x, layer.x[-1] + half_x, layer.y[0] - half_y, layer.y[-1] + half_y
        shape: dict[str, Any] = {"origin": "lower", "extent": extent, "aspect": "auto", "interpolation": "nearest"}
        axes.imshow(layer.values.T, zorder=zorder, **shape, **_colours(scale))


def _colour_bar(figure: Figure, box: Box, scale: Scale) -> None:
    axes = add_axes(figure, box)
    ramp = np.linspace(*scale.limits, 64)[:, None]
    extent = (0, 1, *scale.limits)
    axes.imshow(ramp, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **_colours(scale))
    axes.xaxis.set_visible(False)
    axes.yaxis.tick_right()
    axes.yaxis.set_major_locator(MaxNLocator(8 if box[3] > 4 else 4, steps=[1, 2, 5, 10]))
