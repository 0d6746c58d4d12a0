"""Maps of a pattern: over the sky or the ground with the mask's outlines, or over the points of a near-field mask."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import TOLERANCE_DB, UPPER, FieldLimit
from phasesearch.problem.coordinates import AzimuthElevation, Coordinates, Ground, of_sky
from phasesearch.problem.definition import Problem
from phasesearch.problem.regions import Beyond, Points, Region, Segment
from phasesearch.problem.state import MAIN, State
from phasesearch.report.charts import (
    ACCENT,
    CEILING,
    FAILURE,
    LAND,
    PATTERN,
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
    span,
    square_spans,
    unit_in,
)
from phasesearch.report.contours import contour_layers
from phasesearch.report.sky_grid import SkyGrid
from phasesearch.report.trace_charts import floor_db, ripple_scales
from phasesearch.report.wording import RELATIVE, at_own_frequency, shown_levels
from phasesearch.verify.figures import Figures, at_frequency, hertz
from phasesearch.verify.traces import outline

_MOST_DOTS = 2000
_MOST_CROSSES, _MOST_SPECKS = 40, 400
_LEAST_PIXELS, _LEAST_AREA_PIXELS = 161, 25
ROUND_BEAM_LOBES, _ROUND_BEAM_SHARE = 0.9, 0.05  # what a close-up shows beside the beams: lobes, and of their size
MOST_STRETCH = 4.0  # of one axis of a close-up in azimuth and elevation
_MOST_OFF_GROUND = 0.75  # of the points round the beams, for a map on the ground
_DEEPEST_EDGE_DB = 40.0  # under the top; a null in the beam would otherwise take up the whole scale
_SHADED_DB = 20.0  # under the beam's edge


class SkyMaps:
    """The maps of several designs (K, N) under one mask in (u, v). What they share is computed once."""

    def __init__(self, problem: Problem, state: State, designs: np.ndarray) -> None:
        self.problem, mask = problem, problem.mask
        self.whole = SkyGrid(state, designs, of_sky(mask.coordinates), self._whole_ranges(), _LEAST_PIXELS)
        self.close = SkyGrid(state, designs, *self._round_beams(), _LEAST_PIXELS)
        self._ceilings = [each for each in problem.form.limits_on(MAIN) if each.sides == (UPPER,)]
        self._shapes_db, self._wanted_db = {}, {}  # of each ceiling, and of the target or floor, on each grid
        for grid in (self.close, self.whole):
            seen = grid.points[grid.is_seen]
            self._shapes_db[grid] = {limit: grid.spread(limit.shape_db(seen)) for limit in self._ceilings}
            self._wanted_db[grid] = grid.spread(mask.footprint_db(seen))
        self.target_db = self._wanted_db[self.close]
        self.scales = self.close.spread(ripple_scales(problem, self.close.points[self.close.is_seen]))
        self.beam_borders = self._borders([shaped.region for shaped in mask.footprints])
        self.ceiling_borders = self._borders([ceiling.region for ceiling in mask.ceilings])
        self.quiet_borders = self._borders(
            [each.region for each in mask.ceilings if not isinstance(each.region, Beyond)]
        )
        self.view_border = self._borders([] if mask.domain.fills_sphere else [mask.view.region])

    def contours(self, index: int, figures: Figures, is_band: bool) -> Chart:
        """Close up on the beams."""
        (lift_db, words), mask, grid = shown_levels(self.problem, figures), self.problem.mask, self.close
        image = grid.image(grid.patterns_db[index] - figures.level_db + lift_db)
        edge_db = (
            lift_db
            + min(float(zone.level_db(zone.points).min()) for zone in mask.footprint_zones)
            - figures.half_band_db
        )
        top_db = float(np.nanmax(image.values, initial=edge_db + 1))
        has_edge = not mask.shaped and edge_db > top_db - _DEEPEST_EDGE_DB
        edge_db = max(edge_db, top_db - _DEEPEST_EDGE_DB)
        layers: list[Layer] = [image, *self._land(grid, "borders")]
        layers += self._outline(
            grid,
            self.beam_borders,
            PATTERN,
            ("shaped region" if mask.shaped else "coverage") + ", with pointing error" * bool(mask.pointing_error_deg),
        )
        layers += self._outline(grid, self.quiet_borders, PATTERN, "border of a ceiling", dashed=True)
        marked = grid.coordinates.spots(_worst_points(figures)[0])
        under_ripple_db = top_db - 2.2 * figures.half_band_db  # A contour within the ripple would only trace that.
        *lines, labels = contour_layers(
            image, edge_db, under_ripple_db, f"edge {words.split(',')[0]}" * has_edge, marked
        )
        layers += [*lines, *self._listed(grid, "listed points"), labels, *self._worst(grid, figures, is_named=True)]
        title = words.replace("gain", "Gain") + f", at {hertz(figures.frequency_hz)}, the worst frequency" * is_band
        if isinstance(mask.coordinates, Ground):
            title += f", from longitude {mask.coordinates.satellite.longitude_deg:g}"
        scale = Scale("YlGn", (edge_db - _SHADED_DB, top_db), unit_in(words), share=0.55)
        readings = self._readings(grid, image, figures)
        return Chart(title, *grid.coordinates.labels, *grid.ranges, layers, scale, readings=readings)

    def pattern(self, index: int, figures: Figures) -> Chart:
        """All that is in view."""
        (lift_db, words), grid = shown_levels(self.problem, figures), self.whole
        pattern_db = grid.patterns_db[index] - figures.level_db
        top_db = self.problem.mask.top_db + figures.half_band_db
        top_db = top_db if self.problem.mask.shaped else float(np.nanmax(pattern_db))
        over = grid.points[pattern_db > self._lowest_db(self._ceilings, grid, figures) + TOLERANCE_DB]
        image = grid.image(pattern_db + lift_db)
        layers: list[Layer] = [image, *self._land(grid)]
        layers += self._outline(grid, np.r_[self.view_border, self.beam_borders], CEILING)
        layers += [*self._outline(grid, self.ceiling_borders, WHITE, dashed=True), *self._listed(grid)]
        if len(over) and not figures.holds:
            layers.append(Dots(*columns(grid.coordinates.spots(_some(over))), FAILURE, "over the mask", size=1.5))
        layers += [] if figures.holds else self._worst(grid, figures)
        limits_db = floor_db(self.problem, figures, self.target_db) + lift_db, top_db + lift_db
        scale = Scale("viridis", limits_db, unit_in(words))
        title = f"Whole view, {scale.unit}{at_frequency(figures.frequency_hz)}"
        readings = self._readings(grid, image, figures)
        return Chart(title, *grid.coordinates.labels, *grid.ranges, layers, scale, readings=readings)

    def ripple(self, index: int, figures: Figures) -> list[Chart]:
        """Pattern minus target, cropped to the footprints. There is none if they have no area."""
        grid, mask = self.close, self.problem.mask
        if np.isfinite(self.target_db).sum() < _LEAST_AREA_PIXELS:
            return []
        pattern_db, reach_db = grid.patterns_db[index] - figures.level_db, max(figures.half_band_db, 1e-3)
        marks = [*self._outline(grid, self.beam_borders, CEILING), *self._worst(grid, figures)]
        if not mask.shaped:
            title, values = "dB over the edge gain", pattern_db - self.target_db
            scale = Scale("viridis", (0, float(np.nanmax(values, initial=0.1))))
        else:
            title = f"Ripple: \N{PLUS-MINUS SIGN}{figures.half_band_db:.3f} dB"
            title += ", over ripple_scale" * bool(np.nanmax(abs(self.scales - 1), initial=0))
            values, scale = (pattern_db - self.target_db) / self.scales, Scale("PuOr_r", (-reach_db, reach_db))
        title += at_frequency(figures.frequency_hz)
        image = grid.image(values)
        return [Chart(title, *grid.coordinates.labels, *grid.cropped(image), [image, *marks], scale)]

    def _readings(self, grid: SkyGrid, image: Image, figures: Figures) -> list[Layer]:
        """The pattern, with the lowest ceiling and the target or floor in each direction."""
        lift_db = shown_levels(self.problem, figures)[0]
        ceiling_db = self._lowest_db([each for each in self._ceilings if each.is_always_drawn], grid, figures)
        levels_db = {"ceiling": ceiling_db, "target" if self.problem.mask.shaped else "floor": self._wanted_db[grid]}
        limits = [replace(grid.image(values + lift_db), label=label) for label, values in levels_db.items()]
        return [replace(image, label=f"pattern{at_own_frequency(self.problem, figures)}"), *limits]

    def _lowest_db(self, ceilings: list[FieldLimit], grid: SkyGrid, figures: Figures) -> np.ndarray:
        """The lowest of the ceilings at each of a grid's points, about the level; infinite where there is none."""
        shapes_db = self._shapes_db[grid]
        levels_db = [
            shapes_db[each] + each.allowance_db(figures.half_band_db) - figures.level_in(each.reference)
            for each in ceilings
        ]
        return np.min([np.full(len(grid.points), np.inf), *levels_db], axis=0)

    def outlines(self, grid: SkyGrid, colour: str) -> list[Layer]:
        """The footprints' borders and listed points, and any land."""
        return [*self._land(grid), *self._outline(grid, self.beam_borders, colour), *self._listed(grid)]

    def _whole_ranges(self) -> tuple[Range, Range]:
        reach = of_sky(self.problem.mask.coordinates).reach(self.problem.mask.view_radius)
        return (-reach, reach), (-reach, reach)

    def _round_beams(self) -> tuple[Coordinates, tuple[Range, Range]]:
        """The coordinates and ranges of a close-up. It is on the ground only if enough of the beams are."""
        mask, coordinates = self.problem.mask, self.problem.mask.coordinates
        points = np.concatenate([*(outline(beam) for beam in mask.footprints), *mask.outlines])
        points = points[mask.visible(points)]
        if np.isnan(coordinates.spots(points)).mean() > _MOST_OFF_GROUND:
            coordinates = of_sky(coordinates)
        room = (
            ROUND_BEAM_LOBES / self.problem.array.extent_wavelengths + _ROUND_BEAM_SHARE * np.ptp(points, axis=0).max()
        )
        steps = room * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        around = (_some(points)[:, None] + np.r_[steps, steps / 2]).reshape(-1, 2)
        spots = coordinates.spots(around / np.maximum(np.hypot(*around.T) / mask.view_radius, 1)[:, None])
        spots = spots[np.isfinite(spots).all(axis=1)]
        if type(coordinates) is AzimuthElevation:  # A sector is often far wider than it is high.
            beams, most_deg = coordinates.spots(points), np.degrees(room)  # Room near the horizon is many degrees.
            spots = np.clip(spots, beams.min(axis=0) - most_deg, beams.max(axis=0) + most_deg)
            least = float(np.ptp(spots, axis=0).max()) / MOST_STRETCH
            return coordinates, (span(spots[:, 0], 0, least), span(spots[:, 1], 0, least))
        if isinstance(coordinates, Ground):  # Toward the limb, a little room in the sky is a long way on the ground.
            beams = coordinates.spots(points)
            low, high = np.nanmin(beams, axis=0), np.nanmax(beams, axis=0)
            most = np.median([low - spots.min(axis=0), spots.max(axis=0) - high])
            spots = np.clip(spots, low - most, high + most)
        # A degree of longitude is drawn as much shorter than one of latitude as it is in the map's middle.
        narrowing = np.cos(np.radians(np.mean(span(spots[:, 1])))) if isinstance(coordinates, Ground) else 1.0
        height = float((np.ptp(spots, axis=0) * [narrowing, 1]).max())
        return coordinates, (span(spots[:, 0], 0, height / narrowing), span(spots[:, 1], 0, height))

    def _land(self, grid: SkyGrid, label: str = "") -> list[Layer]:
        ground = self.problem.mask.coordinates
        if not isinstance(ground, Ground) or np.isnan(ground.borders).all():
            return []
        spots = (
            ground.borders
            if grid.coordinates is ground
            else grid.coordinates.spots(ground.satellite.to_uv(ground.borders))
        )
        return [Line(*columns(spots), LAND, label, width=0.9)]

    def _outline(
        self, grid: SkyGrid, points: np.ndarray, colour: str, label: str = "", dashed: bool = False
    ) -> list[Layer]:
        spots = grid.coordinates.spots(points)
        return [] if np.isnan(spots).all() else [Line(*columns(spots), colour, label, dashed)]

    def _listed(self, grid: SkyGrid, label: str = "") -> list[Layer]:
        """A few are crosses. Many are specks, of which only some are drawn, so that the pattern shows between them."""
        lists = [each.region.points for each in self.problem.mask.parts if isinstance(each.region, Points)]
        if not lists:
            return []
        listed = np.concatenate(lists)
        style = ("x", 4) if len(listed) <= _MOST_CROSSES else ("o", 1.5)
        some = listed[np.random.default_rng(0).permutation(len(listed))[:_MOST_SPECKS]]
        label = label and (label if len(some) == len(listed) else f"{len(some)} of the {len(listed):,} {label}")
        return [Dots(*columns(grid.coordinates.spots(some)), CEILING, label, *style)]

    def _worst(self, grid: SkyGrid, figures: Figures, is_named: bool = False) -> list[Layer]:
        points, colour, label = _worst_points(figures)
        return [Dots(*columns(grid.coordinates.spots(points)), colour, label * is_named, "x", 10)]

    def _borders(self, regions: list[Region]) -> np.ndarray:
        """One polyline, broken by NaN between paths that do not join, and outside its region or the view."""
        gap = np.full((1, self.problem.domain.width), np.nan)
        parts = [gap]
        for region in regions:
            pieces = [gap]
            for path in region.border()[:_MOST_DOTS]:
                count = int(path.length * 60 / self.problem.mask.view_radius) + (2 if isinstance(path, Segment) else 13)
                piece = path.at(np.linspace(0, 1, count))
                pieces += [piece] if np.abs(piece[0] - pieces[-1][-1]).max() < 1e-9 else [gap, piece]
            points = np.concatenate([*pieces, gap])
            known = np.nan_to_num(points)
            points[~(region.contains(known) & self.problem.mask.visible(known))] = np.nan
            parts.append(points)
        return np.concatenate(parts)


def near_map(problem: Problem, state: State, weights: np.ndarray, figures: Figures) -> Chart:
    """The field at a near-field mask's points, seen along the axis in which they spread least."""
    points, wavelengths = problem.mask.listed_points, problem.length_unit[1]
    axes = widest_axes(points)
    field_db = field_to_db(state.sizes(points, weights)) - figures.level_db
    kept = extreme_indices(_MOST_DOTS, field_db)
    kept, xy = kept[np.argsort(field_db[kept])], points[:, axes] / wavelengths
    worst, colour, label = _worst_points(figures)
    layers: list[Layer] = [
        Dots(*columns(xy[kept]), CEILING, size=dot_size(len(kept)), values=field_db[kept]),
        Dots(*columns(worst[:, axes] / wavelengths), colour, label, "x", 10),
    ]
    scale = Scale("viridis", (floor_db(problem, figures), float(field_db.max())))
    title = f"Field{at_frequency(figures.frequency_hz)}, {RELATIVE}"
    return Chart(title, *axis_labels(problem, axes), *square_spans(xy, 0.08, 1 / wavelengths), layers, scale)


def widest_axes(points: np.ndarray) -> list[int]:
    """The two of x, y and z along which points (M, 3) spread most."""
    return sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())


def axis_labels(problem: Problem, axes: list[int]) -> tuple[str, str]:
    return f"{'xyz'[axes[0]]}, {problem.length_unit[0]}", f"{'xyz'[axes[1]]}, {problem.length_unit[0]}"


def dot_size(count: int) -> float:
    """A width in points at which `count` dots nearly fill a map."""
    return float(np.clip(125 / np.sqrt(count), 1.5, 11))


def _some(points: np.ndarray) -> np.ndarray:
    return points[:: -(-len(points) // _MOST_DOTS)]


def _worst_points(figures: Figures) -> tuple[np.ndarray, str, str]:
    """Those of the failures, or else the beam's weakest; with their colour and label."""
    failed = [violation.point for violation in figures.violations if violation.point]
    return (
        (np.array(failed), FAILURE, "worst failure")
        if failed
        else (np.array([figures.lowest_point]), ACCENT, "weakest point")
    )
