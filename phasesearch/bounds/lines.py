"""Straight lines in the (u, v) plane along which an array radiates as an equispaced line does."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.lattice import find_lattice
from phasesearch.bounds.amplitudes import amplitude_limit
from phasesearch.bounds.relaxation import LOWEST_GAIN_DB, Relaxation, relax
from phasesearch.problem.goals import GOALS, RIPPLE, Goal
from phasesearch.problem.state import State

_EXACT_WAVELENGTHS = 1e-10
_ON_LINE_UV = 1e-12
_MOST_BEAMS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class LatticeLine:
    """The points origin + t * direction. Seen from them, `counts[k]` elements stand at k * `step_wavelengths`.

    `sites` gives each enabled element's k. The elements of one site act as one, whose excitation is their sum.
    """

    origin: np.ndarray
    direction: np.ndarray
    step_wavelengths: float
    counts: np.ndarray
    sites: np.ndarray

    @property
    def is_plain(self) -> bool:
        """Whether every site has exactly one element."""
        return bool((self.counts == 1).all())

    def phases_rad(self, points: np.ndarray) -> np.ndarray:
        """The phase (M,) from one site to the next."""
        return 2 * np.pi * self.step_wavelengths * ((points - self.origin) @ self.direction)

    def relaxation(
        self, state: State, points: np.ndarray, goal: Goal = GOALS[RIPPLE], lowest_gain_db: float = LOWEST_GAIN_DB
    ) -> Relaxation:
        """The mask at points of the line. A site's unknown is its sum over sqrt(count), which has no more power."""
        assert isinstance(state.array, ModelArray)
        occupied = np.flatnonzero(self.counts)
        fields = np.exp(1j * np.outer(self.phases_rad(points), occupied)) * np.sqrt(self.counts[occupied])
        fields *= np.abs(state.array.common_field(state.directions(points)))[:, None]
        are_elements = self.counts.max() == 1 and not state.wiring and len(occupied) == state.feed.count
        return relax(state, points, fields, amplitude_limit(state) if are_elements else None, goal, lowest_gain_db)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point (M,) lies on the line."""
        return np.abs((points - self.origin) @ (self.direction[::-1] * [-1, 1])) < _ON_LINE_UV

    def samples(self, state: State, per_lobe: float = 64) -> np.ndarray:
        """Samples across visible space, with many more wherever the line crosses a border."""
        if state.domain.axes == 1:
            return state.samples(per_lobe)
        mask, reach = state.mask, np.sqrt(state.mask.view_radius**2 - self.origin @ self.origin)
        along = np.linspace(-reach, reach, int(2 * per_lobe * max(1, len(self.counts) * self.step_wavelengths)))
        for _ in range(3):
            points = self.origin + np.outer(along, self.direction)
            inside = [part.region.contains(points) for part in mask.parts]
            borders = np.flatnonzero(np.diff(inside).any(axis=0))
            along = np.union1d(along, np.linspace(along[borders], along[borders + 1], 17))
        named = np.concatenate([zone.points for zone in mask.footprint_zones])
        points = np.concatenate([self.origin + np.outer(along, self.direction), named[self.holds(named)]])
        return points[mask.visible(points)]


def line_of_cut(state: State) -> LatticeLine | None:
    """A cut mask's own line, if the elements are alike and fall on evenly spaced sites along it."""
    if state.domain.plane_phi_deg is None or not state.array.is_flat:
        return None
    along_u = np.array([1.0, 0.0])
    return _project(state, state.directions(along_u[None])[0, :2], along_u)


def lattice_cuts(state: State, per_region: int) -> list[LatticeLine]:
    """Lines along a planar lattice's axes and diagonals, `per_region` of each through each beam."""
    array, mask = state.array, state.mask
    if not state.domain.fills_uv or not isinstance(array, ModelArray) or array.lattice is None:
        return []
    axes = array.lattice.x_wavelengths, array.lattice.y_wavelengths
    steps = np.array([axis[1] - axis[0] if len(axis) > 1 else 1.0 for axis in axes])
    points = state.samples(2)
    insides = [points[beam.region.contains(points)] for beam in mask.footprints[:_MOST_BEAMS]]
    shares = np.arange(1, per_region + 1) / (per_region + 1)
    lines = []
    for direction in np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) / steps:
        direction /= np.linalg.norm(direction)
        if line := _project(state, direction, direction):
            across = np.array([-direction[1], direction[0]])
            spans = [inside @ across for inside in insides if len(inside)]
            offsets = np.unique(np.round([span.min() + shares * np.ptp(span) for span in spans], 13))
            lines += [replace(line, origin=offset * across) for offset in offsets if abs(offset) < mask.view_radius]
    return lines


def line_through(state: State, origin: np.ndarray, direction: np.ndarray) -> LatticeLine | None:
    """The line that a certificate names, if the array radiates as one along it."""
    if not state.domain.fills_uv:
        return line_of_cut(state)
    is_unit = abs(np.linalg.norm(direction) - 1) < _ON_LINE_UV
    line = _project(state, direction, direction) if state.array.is_flat and is_unit else None
    return line and replace(line, origin=origin)


def _project(state: State, axis: np.ndarray, direction: np.ndarray) -> LatticeLine | None:
    along = state.array.positions_wavelengths[state.array.enabled, :2] @ axis
    ordered = np.sort(along)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 1e-6]
    lattice = find_lattice(np.column_stack([distinct, np.zeros(len(distinct))]))
    if lattice is None or len(distinct) < 2:
        return None
    step = float(np.ptp(distinct)) / (len(lattice.x_wavelengths) - 1)
    sites = np.rint((along - distinct[0]) / step).astype(int)
    if np.abs(distinct[0] + sites * step - along).max() > _EXACT_WAVELENGTHS:
        return None
    return LatticeLine(
        origin=np.zeros(2), direction=direction, step_wavelengths=step, counts=np.bincount(sites), sites=sites
    )
