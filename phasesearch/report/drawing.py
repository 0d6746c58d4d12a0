"""Draws charts with Matplotlib. Every place is fixed: layout engines would double the time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from phasesearch.report.charts import Band, Chart, Dots, Image, Layer, Line, Scale

# left, top, width, height, in inches from the top left corner
Box = tuple[float, float, float, float]

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": "#e4e7eb",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


@contextmanager
def picture(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure that is saved when the block ends. Text is drawn as it stands, never as mathematics."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, height_in), dpi=100)
        canvas = FigureCanvasAgg(figure)
        yield figure
        if path.suffix.lower() == ".png":
            canvas.print_png(path, pil_kwargs={"compress_level": 1})
        else:
            figure.savefig(path)


def add_axes(figure: Figure, box: Box, **options: Any) -> Any:
    (left, top, width, height), (across, down) = box, figure.get_size_inches()
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down), **options)


def draw(figure: Figure, box: Box, chart: Chart, legend: bool = True) -> Axes:
    """Draws the chart in `box`. A map is square, with its colour bar to the right."""
    left, top, width, height = box
    axes = add_axes(figure, (left, top, height if chart.scale else width, height))
    axes.set(xlim=chart.x_range, ylim=chart.y_range, title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.xaxis.set_label_coords(0.5, -0.27 / height)
    axes.yaxis.set_label_coords(-0.5 / (height if chart.scale else width), 0.5)
    counted = chart.x_label in ("element", "point")
    axes.xaxis.set_major_locator(MaxNLocator(10 if width > 6 else 5, steps=[1, 2, 5, 10], integer=counted))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    for order, layer in enumerate(chart.layers):
        _draw_layer(axes, layer, chart.scale, zorder=2 + order / 100)
    if chart.scale:
        _colour_bar(figure, (left + height + 0.08, top, 0.11, height), chart.scale)
    else:
        axes.grid()
    if legend and any(layer.label for layer in chart.layers):
        axes.legend(loc="lower left", ncols=1 if chart.scale else 3 if width < 6 else 7, fontsize=8, framealpha=0.85)
    return axes


def draw_surface(figure: Figure, box: Box, chart: Chart, facets: int = 40) -> None:
    """A map's image as a surface. Each node takes the highest value near it, so that no lobe is lost."""
    image, scale = chart.layers[0], chart.scale
    assert isinstance(image, Image) and scale
    starts = np.unique(np.linspace(0, len(image.x), facets + 1, endpoint=False).astype(int))
    height = np.fmax.reduceat(np.fmax.reduceat(image.values, starts, axis=0), starts, axis=1)
    x, y = np.meshgrid(*(np.linspace(*limits, len(starts)) for limits in (chart.x_range, chart.y_range)), indexing="ij")
    axes = add_axes(figure, box, projection="3d")
    height = np.fmax(height, scale.limits[0])
    axes.plot_surface(x, y, height, rstride=1, cstride=1, linewidth=0, antialiased=False, **_colours(scale))
    axes.set(xlabel="u", ylabel="v", zlabel="dB")
    for axis, count in ((axes.xaxis, 2), (axes.yaxis, 2), (axes.zaxis, 4)):
        axis.set_major_locator(MaxNLocator(count, symmetric=count == 2))


def _colours(scale: Scale | None) -> dict[str, Any]:
    return {"cmap": scale.colours, "vmin": scale.limits[0], "vmax": scale.limits[1]} if scale else {}


def _draw_layer(axes: Axes, layer: Layer, scale: Scale | None, zorder: float) -> None:
    common: dict[str, Any] = {"zorder": zorder, "label": layer.label}
    if isinstance(layer, Line):
        axes.plot(layer.x, layer.y, "--" if layer.dashed else "-", color=layer.colour, lw=1.3, **common)
    elif isinstance(layer, Band):
        axes.fill_between(layer.x, layer.low, layer.high, color=layer.colour, alpha=0.25, lw=0, **common)
    elif isinstance(layer, Dots) and layer.values is not None:
        edges: dict[str, Any] = {"edgecolors": layer.colour, "linewidths": layer.size / 30}
        axes.scatter(layer.x, layer.y, layer.size**2, layer.values, **edges, **_colours(scale), **common)
    elif isinstance(layer, Dots):
        edge = 0 if layer.marker == "o" else layer.size / 5
        axes.plot(layer.x, layer.y, layer.marker, color=layer.colour, ms=layer.size, mew=edge, **common)
    else:
        half = (layer.x[1] - layer.x[0]) / 2
        extent = layer.x[0] - half, layer.x[-1] + half, layer.y[0] - half, layer.y[-1] + half
        shape: dict[str, Any] = {"origin": "lower", "extent": extent, "aspect": "auto", "interpolation": "nearest"}
        axes.imshow(layer.values.T, zorder=zorder, **shape, **_colours(scale))


def _colour_bar(figure: Figure, box: Box, scale: Scale) -> None:
    axes = add_axes(figure, box)
    ramp = np.linspace(*scale.limits, 64)[:, None]
    extent = (0, 1, *scale.limits)
    axes.imshow(ramp, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **_colours(scale))
    axes.xaxis.set_visible(False)
    axes.yaxis.tick_right()
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
