"""The picture of `phasesearch inspect`: a pattern's size and phase, and a layout from above."""

from pathlib import Path

import numpy as np

from phasesearch.antenna.units import directions_from_angles, directions_from_uv, field_to_db
from phasesearch.errors import InputError
from phasesearch.files.patterns.inspection import Inspection
from phasesearch.files.patterns.probe import Probe
from phasesearch.report.charts import (
    ACCENT,
    FAILURE,
    PATTERN,
    Chart,
    Dots,
    Image,
    Layer,
    Line,
    Scale,
    span,
    square_spans,
)
from phasesearch.report.drawing import draw, picture

_RANGE_DB = 50
_PANEL_IN = 4.6


def plot_inspection(found: Inspection, title: str, path: Path) -> None:
    charts = [] if found.points is None else [_layout_chart(found.points, found.flagged, found.facts["unit"])]
    if found.probe is not None:
        charts += _pattern_charts(found.probe, found.facts.get("phi_deg"))
        title += f", element {found.facts['element']}"
    if not charts:
        raise InputError(f"--plot: there is nothing to draw in {title}; it draws patterns and layouts")
    with picture(path, _PANEL_IN * len(charts), 4.6) as figure:
        figure.suptitle(title)
        for place, chart in enumerate(charts):
            draw(figure, (place * _PANEL_IN + 0.75, 0.75, 3.2, 3.2), chart)


def _layout_chart(points: np.ndarray, flagged: np.ndarray | None, unit: str | None) -> Chart:
    off = np.zeros(len(points), bool) if flagged is None else flagged
    layers: list[Layer] = [Dots(points[~off, 0], points[~off, 1], PATTERN, size=4)]
    if off.any():
        layers.append(Dots(points[off, 0], points[off, 1], FAILURE, "flagged", marker="x"))
    x_label, y_label = (f"{axis} ({unit})" if unit else axis for axis in "xy")
    return Chart("Positions", x_label, y_label, *square_spans(points[:, :2], 0.05, 1e-3), layers)


def _pattern_charts(probe: Probe, phi_deg: float | None) -> list[Chart]:
    """The size and phase on one cut, and the total field over the front if the samples fill some of it."""
    pattern = probe.pattern
    names: list[str | None] = [None] if probe.is_scalar else [pattern.only] if pattern.only else ["theta", "phi"]
    sweep = np.unique(np.r_[np.linspace(-180, 180, 1441), (pattern.theta_deg + 180) % 360 - 180][:20_000])
    if np.ptp(pattern.theta_deg) == 0 and pattern.frame is None:
        label, held, plane = "phi (deg)", f"theta = {pattern.theta_deg[0]:g}", None
        directions = directions_from_angles(pattern.theta_deg[0], sweep)
    else:
        nearest_deg = float(probe.phi_deg[np.abs(probe.phi_deg).argmin()]) if pattern.frame is None else 0.0
        plane = nearest_deg if phi_deg is None or pattern.phi_deg is None else phi_deg
        label, held = "theta (deg)", f"phi = {plane:g}"
        directions = directions_from_angles(sweep, plane)
    fields = np.array([probe.fields(directions, name, plane) for name in names])
    top_db = float(field_to_db(np.linalg.norm(pattern.values, axis=1).max())) + 1
    limits, x_range = (top_db - _RANGE_DB, top_db), span(sweep[~np.isnan(fields[0])], 0)
    sizes_db = field_to_db(fields)
    phases_deg = np.where(sizes_db > limits[0], np.degrees(np.angle(fields)), np.nan)
    charts = []
    for what, unit, y_range, series in (("Size", "dB", limits, sizes_db), ("Phase", "deg", (-185, 185), phases_deg)):
        lines = zip(series, (PATTERN, ACCENT), names, strict=False)
        layers: list[Layer] = [Line(sweep, values, colour, name or "") for values, colour, name in lines]
        charts.append(Chart(f"{what} at {held} deg", label, unit, x_range, y_range, layers))
    return charts + _front_chart(probe, names, limits)


def _front_chart(probe: Probe, names: list[str | None], limits_db: tuple[float, float]) -> list[Chart]:
    axis = np.linspace(-1, 1, 160)
    uv = np.column_stack([np.repeat(axis, len(axis)), np.tile(axis, len(axis))])
    total = np.linalg.norm([probe.fields(directions_from_uv(uv), name, None) for name in names], axis=0)
    total[np.hypot(*uv.T) > 1] = np.nan
    if np.isfinite(total).sum() < 2 * len(axis):
        return []
    image = Image(axis, axis, field_to_db(total).reshape(len(axis), -1))
    return [Chart("Total field in front (dB)", "u", "v", (-1, 1), (-1, 1), [image], Scale("viridis", limits_db))]
