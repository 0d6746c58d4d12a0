"""Maps of a pattern: over (u, v) with the mask's outlines, or over the points of a near-field mask."""

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks, is_flat
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import TOLERANCE_DB, UPPER
from phasesearch.problem.definition import Problem
from phasesearch.problem.regions import Points, Region, Segment
from phasesearch.problem.sampling import listed_points
from phasesearch.report.charts import (
    BLACK,
    CEILING,
    FAILURE,
    WHITE,
    Chart,
    Dots,
    Image,
    Layer,
    Line,
    Range,
    Scale,
    columns,
    extreme_indices,
    square_spans,
)
from phasesearch.report.trace_charts import floor_db, ripple_scales
from phasesearch.verify.figures import Figures
from phasesearch.verify.traces import outline

_MOST_PIXELS = 257
_MOST_DOTS = 2000


class _Grid:
    """Several designs' patterns (K, n, n) in dB over a square of (u, v), NaN where nothing is visible."""

    def __init__(self, problem: Problem, designs: np.ndarray, ranges: tuple[Range, Range], least_pixels: int) -> None:
        array = problem.array
        lobes = (ranges[0][1] - ranges[0][0]) * array.extent_wavelengths
        pixels = int(np.clip((12 if is_flat(array) else 5) * lobes, least_pixels, _MOST_PIXELS))
        self.ranges = ranges
        self.u, self.v = (np.linspace(*limits, pixels) for limits in ranges)
        self.points = np.column_stack([np.repeat(self.u, pixels), np.tile(self.v, pixels)])
        seen = problem.mask.visible(self.points)
        if isinstance(array, ModelArray) and array.is_flat:
            factors = np.array([array.field_on_grid(self.u, self.v, weights).ravel()[seen] for weights in designs])
            field = factors * array.common_field(problem.directions(self.points[seen]))
        else:
            field = in_chunks(lambda part: problem.fields(part) @ designs.T, self.points[seen], array.count).T
        self.patterns_db = np.full((len(designs), len(self.points)), np.nan)
        self.patterns_db[:, seen] = field_to_db(field)

    def image(self, values: np.ndarray) -> Image:
        return Image(self.u, self.v, values.reshape(len(self.u), -1))


class SkyMaps:
    """The maps of several designs (K, N) under one mask in (u, v). What they share is computed once."""

    def __init__(self, problem: Problem, designs: np.ndarray, control_points: np.ndarray) -> None:
        mask, reach = problem.mask, problem.mask.view_radius
        self.problem, self.control_points = problem, control_points
        shaped = np.concatenate([outline(shaped) for shaped in mask.beams])
        self.whole = _Grid(problem, designs, ((-reach, reach), (-reach, reach)), 101)
        self.close = _Grid(problem, designs, square_spans(shaped, 0.06, 0.1 * reach), 101)
        self.target_db, self.scales = mask.beam_db(self.close.points), ripple_scales(problem, self.close.points)
        limits = (limit for limit in problem.form.fields if limit.sides == (UPPER,) and not limit.is_cross)
        self.shapes_db = {limit: limit.shape_db(self.whole.points) for limit in limits}
        self.shaped_borders = self._borders([shaped.region for shaped in mask.beams])
        self.ceiling_borders = self._borders([ceiling.region for ceiling in mask.ceilings])

    def pattern(self, index: int, figures: Figures) -> Chart:
        pattern_db = self.whole.patterns_db[index] - figures.level_db
        top_db = self.problem.mask.top_db + figures.half_band_db
        top_db = top_db if self.problem.mask.shaped else float(np.nanmax(pattern_db))
        allowed_db = [shape_db + limit.allowance_db(figures.half_band_db) for limit, shape_db in self.shapes_db.items()]
        over = self.whole.points[
            pattern_db > np.min([np.full(len(pattern_db), np.inf), *allowed_db], axis=0) + TOLERANCE_DB
        ]
        layers: list[Layer] = [
            self.whole.image(pattern_db),
            Line(*columns(self._borders([self.problem.mask.view.region])), CEILING),
        ]
        layers += [
            Line(*columns(self.shaped_borders), CEILING),
            Line(*columns(self.ceiling_borders), WHITE, dashed=True),
        ]
        layers += self._listed("listed points")
        if len(over):
            layers.append(Dots(*columns(_some(over)), FAILURE, "over the mask", size=1.5))
        layers += [self._controls(), *_worst(figures, [0, 1])]
        scale = Scale("viridis", (floor_db(self.problem, self.target_db), top_db))
        return Chart("Pattern, dB about the level", "u", "v", *self.whole.ranges, layers, scale)

    def ripple(self, index: int, figures: Figures) -> Chart:
        """Pattern minus target. Listed points have no area, so a mask of nothing else shows the pattern."""
        pattern_db, reach_db = self.close.patterns_db[index] - figures.level_db, max(figures.half_band_db, 1e-3)
        marks = [Line(*columns(self.shaped_borders), CEILING), *self._listed(""), self._controls("")]
        marks += _worst(figures, [0, 1], label="")
        if all(isinstance(shaped.region, Points) for shaped in self.problem.mask.beams):
            title, values = "Round the listed points, dB", pattern_db
            scale = Scale("viridis", (self.problem.mask.top_db - 12, self.problem.mask.top_db + reach_db))
        elif not self.problem.mask.shaped:
            title, values = f"Edge gain: {figures.edge_gain_db:.2f} dB; dB over the floor", pattern_db - self.target_db
            scale = Scale("viridis", (0, float(np.nanmax(values, initial=0.1))))
        else:
            title, values = f"Ripple: \N{PLUS-MINUS SIGN}{figures.half_band_db:.3f} dB", pattern_db - self.target_db
            title, values = (
                title + (", over ripple_scale" if np.nanmax(abs(self.scales - 1), initial=0) else ""),
                values / self.scales,
            )
            scale = Scale("PuOr_r", (-reach_db, reach_db))
        return Chart(title, "u", "v", *self.close.ranges, [self.close.image(values), *marks], scale)

    def _listed(self, label: str) -> list[Layer]:
        listed = listed_points(self.problem.mask)
        return [Dots(*columns(_some(listed)), CEILING, label, "x", 4)] if len(listed) else []

    def _controls(self, label: str = "control points") -> Dots:
        return Dots(*columns(self.control_points), BLACK, label, size=4 if len(self.control_points) < 50 else 2.5)

    def _borders(self, regions: list[Region]) -> np.ndarray:
        """One polyline (M, 2), broken by NaN between paths and where a path leaves its region or the sky."""
        parts = [np.full((1, 2), np.nan)]
        for region in regions:
            paths = region.border()[:_MOST_DOTS]
            counts = [
                int(path.length * 60 / self.problem.mask.view_radius) + (2 if isinstance(path, Segment) else 13)
                for path in paths
            ]
            pieces = [np.r_[path.at(np.linspace(0, 1, n)), parts[0]] for path, n in zip(paths, counts, strict=True)]
            points = np.concatenate([parts[0], *pieces])
            known = np.nan_to_num(points)
            points[~(region.contains(known) & self.problem.mask.visible(known))] = np.nan
            parts.append(points)
        return np.concatenate(parts)


def near_map(problem: Problem, weights: np.ndarray, figures: Figures, control_points: np.ndarray) -> Chart:
    """The field at a near-field mask's points, seen along the axis in which they spread least."""
    points = listed_points(problem.mask)
    axes = widest_axes(points)
    field_db = field_to_db(problem.field(points, weights)) - figures.level_db
    kept = extreme_indices(_MOST_DOTS, field_db)
    kept = kept[np.argsort(field_db[kept])]
    layers: list[Layer] = [
        Dots(*columns(points[kept][:, axes]), CEILING, size=dot_size(len(kept)), values=field_db[kept]),
        Dots(*columns(control_points[:, axes]), BLACK, "control points", size=3),
        *_worst(figures, axes),
    ]
    scale = Scale("viridis", (floor_db(problem), float(field_db.max())))
    x_label, y_label = axis_labels(axes)
    return Chart("Field, dB about the level", x_label, y_label, *square_spans(points[:, axes], 0.08, 1), layers, scale)


def widest_axes(points: np.ndarray) -> list[int]:
    """The two of x, y and z along which points (M, 3) spread most."""
    return sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())


def axis_labels(axes: list[int]) -> list[str]:
    return [f"{'xyz'[axis]}, wavelengths" for axis in axes]


def dot_size(count: int) -> float:
    """A width in points at which `count` dots nearly fill a map."""
    return float(np.clip(125 / np.sqrt(count), 1.5, 11))


def _some(points: np.ndarray) -> np.ndarray:
    return points[:: -(-len(points) // _MOST_DOTS)]


def _worst(figures: Figures, axes: list[int], label: str = "worst failure") -> list[Layer]:
    placed = np.array([violation.point for violation in figures.violations if violation.point])
    return [Dots(*columns(placed[:, axes]), FAILURE, label, "x", 10)] if len(placed) else []
