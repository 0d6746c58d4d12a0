"""Charts of a pattern against the angle from a ceiling's axis, in that ceiling's own units."""

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Ceiling
from phasesearch.problem.sphere.arcs import frame_about
from phasesearch.problem.state import State
from phasesearch.report.charts import CEILING, FAILURE, PATTERN, ROUNDED, Chart, Layer, Line
from phasesearch.report.drawn import Drawn
from phasesearch.report.wording import levels_in

MOST_CHARTS = 3
_PER_LOBE, _ROUND_PER_LOBE = 8, 5
_ANGLES, _WAYS_ROUND = (361, 721), (72, 360)  # the least and the most
_MOST_TERMS = 3e7  # of elements times directions, for an array that is not flat
_DEPTH_DB = 15.0


def off_axis_charts(problem: Problem, design: Drawn) -> list[Chart]:
    """One for each axis and kind of ceiling. Each shows the highest level at every angle, all round and over a band."""
    groups: dict[tuple, list[Ceiling]] = {}
    for ceiling in problem.mask.ceilings:
        if ceiling.axis is not None:
            groups.setdefault((ceiling.reference, *ceiling.axis.round(9)), []).append(ceiling)
    return [_chart(problem, design, ceilings) for ceilings in list(groups.values())[:MOST_CHARTS]]


def _chart(problem: Problem, design: Drawn, ceilings: list[Ceiling]) -> Chart:
    state, reference, axis = problem.state, ceilings[0].reference, ceilings[0].axis
    assert axis is not None
    angles_deg, points = _rings(state, axis)
    is_seen = state.mask.visible(points)
    seen = points[is_seen]

    def highest_db(levels_db: np.ndarray) -> np.ndarray:
        every_db = np.full(len(points), np.nan)
        every_db[is_seen] = levels_db
        return np.fmax.reduce(every_db.reshape(len(angles_deg), -1), axis=1)

    def highest_of(drawn: Drawn) -> np.ndarray:
        patterns_db = [
            field_to_db(each.sizes(seen, weights)) - own.level_db + own.level_in(reference)
            for each, weights, own in drawn.over_band(problem)
        ]
        return highest_db(np.max(patterns_db, axis=0))

    limits_db = [np.where(each.region.contains(seen), each.ceiling_db(seen), np.nan) for each in ceilings]
    pattern_db, limit_db = highest_of(design), highest_db(np.fmin.reduce(limits_db))
    shown = "highest of the two sides" if state.domain.axes == 1 else "highest in any plane"
    layers: list[Layer] = [
        Line(angles_deg, pattern_db, PATTERN, shown + ", over the band" * (len(problem.states) > 1)),
        *([Line(angles_deg, highest_of(design.rounded), ROUNDED, "rounded")] if design.rounded else []),
        Line(angles_deg, limit_db, CEILING, "ceiling"),
    ]
    if (is_over := pattern_db > limit_db + TOLERANCE_DB).any():
        layers.append(Line(angles_deg, np.where(is_over, pattern_db, np.nan), FAILURE, "over the ceiling", width=2))
    top_db = float(np.nanmax([pattern_db, limit_db]))
    y_range = float(np.nanmin(limit_db, initial=top_db - _DEPTH_DB)) - _DEPTH_DB, top_db + 4
    place = state.mask.describe(axis if state.domain.fills_sphere else axis[:2])
    x_range = 0.0, float(angles_deg[np.isfinite(pattern_db)].max())
    return Chart(
        f"About {place}", "degrees off the axis", levels_in(reference, design.figures)[1], x_range, y_range, layers
    )


def _rings(state: State, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Angles (A,), and as many points at each, in turn. A point behind a domain that has no back is NaN."""
    lobes, domain = np.pi * state.chart.lobes_per_unit, state.domain
    angles_rad = np.linspace(0, np.pi, int(np.clip(_PER_LOBE * lobes, *_ANGLES)))
    if domain.axes == 1:
        ways = np.outer([-1, 1], [axis[2], 0, -axis[0]])
    else:
        affordable = np.inf if state.array.components[0].array.is_flat else _MOST_TERMS / state.array.count
        count = int(np.clip(min(2 * _ROUND_PER_LOBE * lobes, affordable / len(angles_rad)), *_WAYS_ROUND))
        ways = np.exp(2j * np.pi * np.arange(count) / count)[:, None].view(float) @ frame_about(axis)[:2]
    directions = (np.cos(angles_rad)[:, None, None] * axis + np.sin(angles_rad)[:, None, None] * ways).reshape(-1, 3)
    if domain.fills_sphere:
        return np.degrees(angles_rad), directions
    return np.degrees(angles_rad), np.where(directions[:, 2:] >= 0, directions[:, :2], np.nan)
