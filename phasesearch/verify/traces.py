"""Lines through a pattern that are worth showing: the cut itself, or the azimuth and elevation cuts and more."""

from dataclasses import dataclass

import numpy as np

from phasesearch.problem.coordinates import AzimuthElevation, Coordinates, ThetaPhi, of_sky
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask, Shaped
from phasesearch.problem.regions import Points
from phasesearch.problem.sphere.arcs import frame_about
from phasesearch.problem.state import State
from phasesearch.verify.figures import Figures

_LEAST_SAMPLES = 600
_PER_LOBE = 12
_ROUND_STEP_DEG, _ROUND_STEP_U = 0.5, 0.005  # A trace has a sample at each of these, so a page can read them exactly.
_MOST_CUTS = 4
_ALIKE_DEG = 15.0  # between two cuts through one beam
ON_TRACE_LOBES = 0.1  # A point as near a trace as this is shown by it.
_NEAR_POLE_DEG = 85.0
_INSIDE_SAMPLES = 41


@dataclass(frozen=True, eq=False)
class Trace:
    """`points` (M, 2 or 3) in the mask's coordinates, and their rising abscissa `x` (M,), named by `axis`."""

    title: str
    axis: str
    x: np.ndarray
    points: np.ndarray

    @property
    def is_list(self) -> bool:
        """Whether the points are separate, with nothing between them."""
        return self.axis == "point"

    def is_same(self, other: "Trace") -> bool:
        """Whether it runs the same way, though it may be sampled for another frequency."""
        ends = [0, len(self.x) // 2, -1]
        along = np.column_stack([np.interp(self.x[ends], other.x, each) for each in other.points.T])
        return self.axis == other.axis and np.allclose(self.points[ends], along, atol=0.01)


def traces(state: State, figures: Figures) -> list[Trace]:
    """One for a cut or a near-field mask. A mask in two angles has its `principal_cuts`, after any listed points.

    Cuts through its failures, its worst sidelobe and its weakest point follow, if they show something new.
    """
    mask = state.mask
    if mask.domain.axes == 1:
        points, coordinates = state.samples(_per_lobe(state)), mask.coordinates
        marks = _round_steps(coordinates, coordinates.reach(mask.view_radius))
        marks = coordinates.points(np.column_stack([marks, 0 * marks]))
        points = np.unique(np.r_[points, marks[mask.visible(marks)] * [1, 0]], axis=0)
        return [Trace(mask.domain.title, coordinates.labels[0], coordinates.spots(points)[:, 0], points)]
    if not mask.domain.axes:
        return [_listed(mask)]
    cuts = principal_cuts(state, heart(mask))
    failures = sorted((each for each in figures.violations if each.point), key=lambda each: -each.excess_db)
    wanted = [("a failure" if place else "the worst failure", each.point) for place, each in enumerate(failures)]
    wanted += [("the worst sidelobe", figures.worst_sidelobe_point), ("the weakest point", figures.lowest_point)]
    for place, (name, point) in enumerate(wanted):
        if point and len(cuts) < _MOST_CUTS and not _is_shown(state, cuts, np.array(point), place < len(failures)):
            through = _round_through if mask.domain.fills_sphere else _through
            cuts.append(through(state, f"Through {name}", np.array(point)))
    has_list = any(isinstance(each.region, Points) for each in mask.footprints) and len(mask.listed_points) > 1
    return [_listed(mask)] * has_list + cuts


def principal_cuts(state: State, point: np.ndarray) -> list[Trace]:
    """The azimuth cut and the elevation cut through a point, which for a mask in u and v run along those."""
    mask, coordinates = state.mask, of_sky(state.mask.coordinates)
    coordinates = AzimuthElevation() if isinstance(coordinates, ThetaPhi) else coordinates
    spot, cuts = coordinates.spots(point[None])[0], []
    if mask.domain.fills_sphere and abs(spot[1]) > _NEAR_POLE_DEG:  # An azimuth cut there would be a small ring.
        return [
            _round_through(state, f"Cut toward +{name}", axis, point)
            for name, axis in zip("xz", np.eye(3)[::2], strict=True)
        ]
    for along, name in enumerate(("Azimuth", "Elevation")):
        reach = 90.0 if mask.domain.fills_sphere and along else coordinates.reach(mask.view_radius)
        title = f"{name} cut, at {coordinates.one_word(1 - along, spot[1 - along])}"
        cuts.append(_straight(state, title, coordinates, point, along, np.eye(2)[along], reach))
    return cuts


def heart(mask: Mask) -> np.ndarray:
    """A point well inside the footprint with the highest level: its middle, unless that is outside or near a border."""
    pairs = zip(mask.footprints, mask.footprint_zones, strict=True)
    beam, zone = max(pairs, key=lambda pair: pair[1].level_db(pair[1].points).max(initial=-np.inf))
    border = outline(beam)
    middle = mask.domain.middle(beam.region, border)
    if type(mask.coordinates) is AzimuthElevation and np.isfinite(spots := mask.coordinates.spots(border)).all():
        middle = mask.coordinates.points((spots.min(axis=0) + spots.max(axis=0))[None] / 2)[0]
    grid, has_area = border, mask.domain.fills_uv and not isinstance(beam.region, Points)
    if has_area:
        u, v = np.linspace(border.min(axis=0), border.max(axis=0), _INSIDE_SAMPLES).T
        grid = np.column_stack([np.repeat(u, len(v)), np.tile(v, len(u))])
    points = np.concatenate([[middle], grid, zone.points])
    points = points[mask.visible(points) & beam.region.contains(points)]
    if not len(points):
        return zone.points[0]
    if has_area:
        border = border[:: 1 + len(border) // 500]
        depths = np.linalg.norm(points[:, None] - border, axis=2).min(axis=1)
        points = points[depths >= depths.max() / 2]
    return points[np.linalg.norm(points - middle, axis=1).argmin()]


def each_state(problem: Problem, figures: Figures) -> list[tuple[State, Figures]]:
    """Each state, with its own figures."""
    return list(zip(problem.states, figures.by_frequency or (figures,), strict=True))


def worst_state(problem: Problem, figures: Figures) -> tuple[State, Figures]:
    """Over a band, the state of the worst frequency, with its own figures."""
    return next(pair for pair in each_state(problem, figures) if pair[1].frequency_hz == figures.frequency_hz)


def outline(shaped: Shaped) -> np.ndarray:
    """Points (M, 2 or 3) that span a shaped region: its border, or its list."""
    if isinstance(shaped.region, Points):
        return shaped.region.points
    return np.concatenate([path.at(np.linspace(0, 1, 17)) for path in shaped.region.border()])


def nearest_footprint(mask: Mask, point: np.ndarray) -> Shaped:
    return min(mask.footprints, key=lambda beam: beam.region.distance(point[None])[0])


def middle_of_nearest(mask: Mask, point: np.ndarray) -> np.ndarray:
    """The middle of the beam that is nearest a point."""
    nearest = nearest_footprint(mask, point)
    return mask.domain.middle(nearest.region, outline(nearest))


def _listed(mask: Mask) -> Trace:
    points = mask.listed_points
    return Trace("Listed points", "point", np.arange(1.0, len(points) + 1), points)


def _per_lobe(state: State) -> float:
    return max(_PER_LOBE, _LEAST_SAMPLES / 2 / state.chart.lobes_per_unit / state.mask.view_radius)


def _round_steps(coordinates: Coordinates, reach: float) -> np.ndarray:
    step = _ROUND_STEP_DEG if coordinates.are_angles else _ROUND_STEP_U
    count = int(reach / step + 1e-9)
    return step * np.arange(-count, count + 1)


def _abscissa(state: State, coordinates: Coordinates, reach: float, through: float) -> np.ndarray:
    width = np.radians(reach) if coordinates.are_angles else reach
    even = np.linspace(-reach, reach, 2 * int(_per_lobe(state) * state.chart.lobes_per_unit * width) + 1)
    return np.unique(np.r_[even, _round_steps(coordinates, reach), through])


def _is_shown(state: State, cuts: list[Trace], point: np.ndarray, is_failure: bool) -> bool:
    """Whether one of the cuts passes through the point, or unless it is a failure, heads much the same way."""
    near = ON_TRACE_LOBES * state.domain.lobe_width(state.array)
    if not is_failure:
        away = np.linalg.norm(point - middle_of_nearest(state.mask, point))
        near = max(near, float(away * np.sin(np.radians(_ALIKE_DEG))))
    return any(np.linalg.norm(cut.points - point, axis=1).min() <= near for cut in cuts)


def _through(state: State, title: str, point: np.ndarray) -> Trace:
    """The straight line, in the mask's own coordinates, through `point` and the middle of the nearest beam."""
    mask, coordinates = state.mask, of_sky(state.mask.coordinates)
    spot, centre = coordinates.spots(np.array([point, middle_of_nearest(mask, point)]))
    heading = spot - centre
    along = int(abs(heading[1]) > abs(heading[0]) + 1e-9)
    slope = heading / heading[along] if abs(heading[along]) > 1e-9 else np.eye(2)[along]
    return _straight(state, title, coordinates, point, along, slope, coordinates.reach(mask.view_radius))


def _straight(
    state: State, title: str, coordinates: Coordinates, point: np.ndarray, along: int, slope: np.ndarray, reach: float
) -> Trace:
    """The visible part of a line through `point`, as coordinate `along` runs from -`reach` to `reach`.

    `slope` (2,) is the step in both coordinates for a unit step in that one.
    """
    spot = coordinates.spots(point[None])[0]
    x = _abscissa(state, coordinates, reach, spot[along])
    points = coordinates.points(spot + np.outer(x - spot[along], slope))
    points[x == spot[along]] = point
    seen = state.mask.visible(points)
    return Trace(title, coordinates.labels[along], x[seen], points[seen])


def _round_through(state: State, title: str, point: np.ndarray, centre: np.ndarray | None = None) -> Trace:
    """The great circle through `point` and the `centre`, which by default is the middle of the nearest beam."""
    centre = middle_of_nearest(state.mask, point) if centre is None else centre
    is_apart = np.linalg.norm(np.cross(point, centre)) > 1e-6
    way, _, centre = frame_about(centre, point if is_apart else state.domain.moved(centre, np.array([1.0, 0.0])))
    at_rad, half = np.arctan2(point @ way, point @ centre), int(np.pi * _per_lobe(state) * state.chart.lobes_per_unit)
    x_rad = np.union1d(np.linspace(-np.pi, np.pi, 2 * half + 1), at_rad)
    points = np.outer(np.cos(x_rad), centre) + np.outer(np.sin(x_rad), way)
    points[x_rad == at_rad] = point
    return Trace(title, "degrees from the beam's middle", np.degrees(x_rad), points)
