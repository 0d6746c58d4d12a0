"""What a chart shows. The picture and the page both draw from this one description."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

PATTERN, CEILING, TARGET, ACCENT = "#1f5fbf", "#444444", "#17875a", "#e08a00"
FAILURE, FAINT, WHITE, BLACK = "#e0162b", "#9aa3ad", "#ffffff", "#000000"
ROUNDED, CAUTION = "#b5179e", "#a86400"
GRID, LAND = "#d9dde3", "#8a3b12"
_ROW_OF_MARKERS_PT = 600

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks it."""

    x: np.ndarray
    y: np.ndarray
    colour: str
    label: str = ""
    dashed: bool = False
    width: float = 1.3


@dataclass(frozen=True, eq=False)
class Band:
    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    colour: str
    label: str = ""


@dataclass(frozen=True, eq=False)
class Dots:
    """`marker` is "o", "x" or "_", and `size` its width in points. `values` are coloured by the chart's scale."""

    x: np.ndarray
    y: np.ndarray
    colour: str
    label: str = ""
    marker: str = "o"
    size: float = 5.0
    values: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Image:
    """`values` (len(x), len(y)) on two even axes, coloured by the chart's scale. NaN is left blank."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    label: str = ""


@dataclass(frozen=True, eq=False)
class Labels:
    x: np.ndarray
    y: np.ndarray
    texts: tuple[str, ...]
    colour: str
    label: str = ""


Layer = Line | Band | Dots | Image | Labels


@dataclass(frozen=True)
class Scale:
    """A Matplotlib colour map's name, over a range of values. Only the first `share` of the map is used.

    Colours that only tell areas apart have no bar, and their values are not read out.
    """

    colours: str
    limits: Range
    unit: str = "dB"
    share: float = 1.0
    has_bar: bool = True

    @property
    def colour_map(self) -> Any:
        from matplotlib import colormaps, colors

        return colors.ListedColormap(colormaps[self.colours](np.linspace(0, self.share, 256)))


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart with a `scale` is a map. One with a `centre_db` is polar: it has no axes, and its radius is in dB.

    Either is drawn `aspect` times as wide as it is high. A page reads out the `readings` by their labels, whether
    they are drawn or not; without any, it reads the layers that have a label or values.
    """

    title: str
    x_label: str
    y_label: str
    x_range: Range
    y_range: Range
    layers: list[Layer] = field(default_factory=list)
    scale: Scale | None = None
    centre_db: float | None = None
    aspect: float = 1.0
    readings: list[Layer] = field(default_factory=list)

    @property
    def keys(self) -> dict[str, Layer]:
        """The layers that a legend names."""
        return {layer.label: layer for layer in self.layers if layer.label}

    @property
    def unit(self) -> str:
        """That of its values, for a readout."""
        return self.scale.unit if self.scale else unit_in(self.y_label)

    @property
    def keeps_shape(self) -> bool:
        return self.scale is not None or self.centre_db is not None


def unit_in(label: str) -> str:
    """The unit that the label of an axis or a scale names, if any."""
    found = re.search(r"dBi|dBW|dB|degrees|ohm|per cent", label)
    return found[0] if found else ""


def span(values: np.ndarray, padding: float = 0.05, least: float = 1e-3) -> Range:
    """The range of the finite values, padded by a share of its width and at least `least` wide."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    half = max((high - low) * (0.5 + padding), least / 2)
    return (low + high) / 2 - half, (low + high) / 2 + half


def square_spans(xy: np.ndarray, padding: float, least: float) -> tuple[Range, Range]:
    """Two ranges of one width that hold the points (M, 2)."""
    width = max(float(np.ptp(xy, axis=0).max()) * (1 + 2 * padding), least)
    return span(xy[:, 0], 0, width), span(xy[:, 1], 0, width)


def columns(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return xy[:, 0], xy[:, 1]


def curve(
    x: np.ndarray,
    values: np.ndarray,
    colour: str,
    label: str = "",
    marker: str = "o",
    is_list: bool = False,
    **style: Any,
) -> list[Layer]:
    """A line, with a marker for each value that has no neighbour to join. The more markers, the smaller they are."""
    known = np.isfinite(values)
    alone = known if is_list else known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
    layers: list[Layer] = [Line(x, values, colour, label, **style)] if (known & ~alone).any() else []
    if alone.any():
        size = float(np.clip(_ROW_OF_MARKERS_PT / alone.sum(), 1.5, 10 if marker == "_" else 4))
        layers.append(Dots(x[alone], values[alone], colour, "" if layers else label, marker, size))
    return layers


def rule(x_range: Range, level: float, colour: str, label: str = "") -> Line:
    """A dashed horizontal line."""
    return Line(np.array(x_range), np.full(2, level), colour, label, dashed=True)


def extreme_indices(most: int, *series: np.ndarray) -> np.ndarray:
    """At most `most` rising indices that keep every series' highest and lowest value in each stretch."""
    count = len(series[0])
    if count <= most:
        return np.arange(count)
    width = -(-count // max(1, most // (2 * len(series))))
    index = np.minimum(np.arange(-(-count // width) * width), count - 1).reshape(-1, width)
    rows = np.arange(len(index))
    signed = [np.nan_to_num(sign * values, nan=-np.inf) for values in series for sign in (1, -1)]
    return np.unique([index[rows, values[index].argmax(axis=1)] for values in signed])
