"""Bends a chart of a 360 degree cut into a polar one."""

from dataclasses import replace

import numpy as np

from phasesearch.report.charts import CEILING, GRID, Chart, Dots, Labels, Layer, Line

_RIM = 1.16  # of the outer circle, which leaves room for the angles


def polar(chart: Chart) -> Chart:
    """The chart's x is the angle in degrees, counter-clockwise from the right, and its y is in dB."""
    centre_db, top_db = chart.y_range
    radius, step_db = top_db - centre_db, 10 * np.ceil((top_db - centre_db) / 60)

    def bent(angles_deg: np.ndarray, levels_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spots = np.maximum(levels_db - centre_db, 0) * np.exp(1j * np.radians(angles_deg))
        return spots.real, spots.imag

    rings_db, spokes_deg = (
        np.arange(np.floor(centre_db / step_db + 1) * step_db, top_db, step_db),
        np.arange(-150, 181, 30),
    )
    circle_deg = np.linspace(0, 360, 181)
    layers: list[Layer] = [
        Line(*bent(circle_deg, np.full(181, level)), GRID, width=0.8) for level in (*rings_db, top_db)
    ]
    layers.append(Line(*bent(np.repeat(spokes_deg, 3), np.tile([centre_db, top_db, np.nan], 12)), GRID, width=0.8))
    for layer in chart.layers:
        if isinstance(layer, Line | Dots):
            x, y = bent(layer.x, layer.y)
            layers.append(replace(layer, x=x, y=y))
    angles = tuple(f"{angle}\N{DEGREE SIGN}" for angle in spokes_deg)
    layers.append(Labels(*bent(spokes_deg, np.full(12, centre_db + radius * (1 + _RIM) / 2)), angles, CEILING))
    layers.append(
        Labels(*bent(np.full(len(rings_db), 105), rings_db), tuple(f"{each + 0.0:g}" for each in rings_db), CEILING)
    )
    reach = (-_RIM * radius, _RIM * radius)
    title = f"Against phi: {chart.y_label}"
    return replace(chart, title=title, x_range=reach, y_range=reach, layers=layers, centre_db=centre_db)
