"""Lines through a pattern that are worth showing: the cut itself, or cuts through the worst points."""

from dataclasses import dataclass

import numpy as np

from phasesearch.problem.coordinates import Theta, of_sky
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask, Shaped
from phasesearch.problem.regions import Points
from phasesearch.problem.sphere.arcs import frame_about
from phasesearch.problem.state import State
from phasesearch.verify.figures import Figures, at_frequency

_LEAST_SAMPLES = 600
_PER_LOBE = 12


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


def traces(state: State, figures: Figures) -> list[Trace]:
    """One trace for a cut or a near-field mask, and three for a mask in two angles."""
    mask = state.mask
    per_lobe = max(_PER_LOBE, _LEAST_SAMPLES / 2 / state.chart.lobes_per_unit / mask.view_radius)
    if mask.domain.axes == 1:
        points = state.samples(per_lobe)
        if isinstance(mask.coordinates, Theta):  # Even steps in u are long in degrees near the horizon.
            u = np.sin(np.linspace(-1, 1, _LEAST_SAMPLES) * np.arcsin(mask.view_radius))
            points = np.unique(np.r_[points, np.column_stack([u, 0 * u])], axis=0)
        return [Trace(mask.domain.title, mask.coordinates.labels[0], mask.coordinates.spots(points)[:, 0], points)]
    if not mask.domain.axes:
        return [_listed(mask)]
    highest = (
        ("the highest point", figures.highest_point) if figures.highest_point else ("the peak", figures.peak_point)
    )
    chosen = [highest, ("the worst sidelobe", figures.worst_sidelobe_point)]
    if figures.worst_sidelobe_point is None:
        chosen[1] = ("the peak", figures.peak_point)
    if any(violation.point == figures.peak_point != chosen[1][1] for violation in figures.violations):
        chosen[0] = ("the overshoot", figures.peak_point)
    cuts = [
        (_round_through if mask.domain.fills_sphere else _through)(
            state, name + at_frequency(figures.frequency_hz), np.array(point), per_lobe
        )
        for name, point in [("the weakest point", figures.lowest_point), *chosen]
    ]
    has_list = any(isinstance(each.region, Points) for each in mask.footprints) and len(mask.listed_points) > 1
    return [_listed(mask), *cuts[1:]] if has_list else cuts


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


def middle_of_nearest(mask: Mask, point: np.ndarray) -> np.ndarray:
    """The middle of the beam that is nearest a point."""
    nearest = min(mask.footprints, key=lambda beam: beam.region.distance(point[None])[0])
    return mask.domain.middle(nearest.region, outline(nearest))


def _listed(mask: Mask) -> Trace:
    points = mask.listed_points
    return Trace("Listed points", "point", np.arange(1.0, len(points) + 1), points)


def _through(state: State, name: str, point: np.ndarray, per_lobe: float) -> Trace:
    """The straight line, in the mask's own coordinates, through `point` and the middle of the nearest beam."""
    mask, coordinates = state.mask, of_sky(state.mask.coordinates)
    spot, centre = coordinates.spots(np.array([point, middle_of_nearest(mask, point)]))
    heading = spot - centre
    along = int(abs(heading[1]) > abs(heading[0]) + 1e-9)
    slope = heading / heading[along] if abs(heading[along]) > 1e-9 else np.eye(2)[along]
    reach, half = (
        coordinates.reach(mask.view_radius),
        int(per_lobe * state.chart.lobes_per_unit * mask.view_radius),
    )
    x = np.union1d(np.linspace(-reach, reach, 2 * half + 1), spot[along])
    points = coordinates.points(spot + np.outer(x - spot[along], slope))
    points[x == spot[along]] = point
    seen = mask.visible(points)
    return Trace(f"Through {name}", coordinates.labels[along], x[seen], points[seen])


def _round_through(state: State, name: str, point: np.ndarray, per_lobe: float) -> Trace:
    """The great circle through `point` and the middle of the nearest beam. If they are in line, it runs in azimuth."""
    centre = middle_of_nearest(state.mask, point)
    is_apart = np.linalg.norm(np.cross(point, centre)) > 1e-6
    way, _, centre = frame_about(centre, point if is_apart else state.domain.moved(centre, np.array([1.0, 0.0])))
    at_rad = np.arctan2(point @ way, point @ centre)
    x_rad = np.union1d(np.linspace(-np.pi, np.pi, 2 * int(np.pi * per_lobe * state.chart.lobes_per_unit) + 1), at_rad)
    points = np.outer(np.cos(x_rad), centre) + np.outer(np.sin(x_rad), way)
    points[x_rad == at_rad] = point
    return Trace(f"Through {name}", "degrees from the beam's middle", np.degrees(x_rad), points)
