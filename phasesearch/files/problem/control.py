"""Builds the control points and their settings from the [control] table."""

from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_CONTROL_POINTS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.schema import ControlTable
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Control
from phasesearch.problem.symmetry import SYMMETRIES


def build_control(table: ControlTable, mask: Mask, lengths: Lengths) -> Control:
    if table.symmetry is not None and table.symmetry not in SYMMETRIES:
        raise InputError(f"unknown symmetry {table.symmetry!r}; {nearest_hint(table.symmetry, SYMMETRIES)}")
    points = None if table.points is None else _points(table.points, mask, lengths)
    amplitudes = None if table.amplitudes is None else np.array(table.amplitudes, float)
    if amplitudes is not None and (points is None or len(points) != len(amplitudes)):
        count = 0 if points is None else len(points)
        raise InputError(f"amplitudes has {len(amplitudes)} values and points has {count}; give one for each point")
    if points is not None and amplitudes is None and (outside := np.isnan(mask.footprint_db(points))).any():
        raise InputError(
            f"points has {mask.describe(points[outside.argmax()])}, which is in no shaped region; "
            "move it inside one, or give amplitudes"
        )
    return Control(points=points, amplitudes=amplitudes, phase_steps=table.phase_steps, symmetry=table.symmetry)


def _points(values: list[Any], mask: Mask, lengths: Lengths) -> np.ndarray:
    if len(values) > MAX_CONTROL_POINTS:
        raise InputError(
            f"points has {len(values):,} entries, over the limit of {MAX_CONTROL_POINTS:,}; "
            "take it out, and they are placed at the Nyquist spacing"
        )
    domain = mask.domain
    width = domain.axes or domain.width
    if any(np.size(value) != width for value in values):
        raise InputError(f"for this mask, points must be a list of {domain.words}")
    points = domain.stated(np.array(values, float).reshape(-1, width), lengths.wavelengths_per())
    if not (visible := mask.visible(points)).all():
        raise InputError(f"entry {visible.argmin() + 1} of points is outside visible space; give u, not degrees")
    if len(np.unique(np.round(points, 9) + 0.0, axis=0)) < len(points):
        raise InputError("points lists a point twice; keep one")
    return points
