"""The even grids of squares from which the verifier searches an area: over the front, or over the whole sphere."""

from functools import lru_cache

import numpy as np

from phasesearch.antenna.tabulated.planes import directions_of, places_of
from phasesearch.antenna.units import radii, wrap_rad
from phasesearch.problem.curves import Pieces
from phasesearch.problem.sampling import Projection
from phasesearch.problem.sphere.domain import EqualArea
from phasesearch.verify.bandwidth import Aperture, DrivenAperture
from phasesearch.verify.seams import Seams

SQUARES_PER_LOBE = 6
_MOST_COMPONENTS = 2
_LEAST_LOBES_PER_UNIT = 5.0  # An element's pattern, or a table, can be finer than a small array's lobes.


def chart_of(aperture: Aperture) -> Projection:
    chart = aperture.state.chart
    lobes_per_unit = max(chart.lobes_per_unit, _LEAST_LOBES_PER_UNIT / chart.view_radius)
    kind = EqualArea if aperture.domain.fills_sphere else Projection
    return kind(not aperture.flat, lobes_per_unit, chart.view_radius)


class SquareGrid:
    """The samples of the first squares, which all the zones of one aperture share."""

    def __init__(self, aperture: Aperture) -> None:
        self.aperture, self.chart = aperture, chart_of(aperture)
        self.axis = self.chart.axis(SQUARES_PER_LOBE)
        self.width = float(self.axis[1] - self.axis[0])
        self._fine = np.linspace(self.axis[0], self.axis[-1], 2 * len(self.axis) - 1)
        self.factors, self.thirds = (
            lru_cache(maxsize=_MOST_COMPONENTS)(self._factors),
            lru_cache(maxsize=_MOST_COMPONENTS)(self._thirds),
        )

    def locate(self, spots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points and places of spots (M, 2) on the chart. Only a sum of plane waves goes on past the horizon."""
        if not self.chart.in_angle:
            return spots, spots
        theta = np.hypot(*spots.T)
        front = np.minimum(theta, np.pi / 2)
        unit = spots / np.maximum(theta, 1e-300)[:, None]
        seen = theta if self.aperture.is_band_limited else front
        return unit * np.sin(front)[:, None], np.column_stack([unit * np.sin(seen)[:, None], np.cos(seen)])

    def are_within(self, spots: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
        """Whether each spot (..., 2) is within `reach` of the part of the chart that is in view."""
        return radii(spots[..., 0], spots[..., 1]) <= self.axis[-1] + reach

    def seams(self, curves: Pieces) -> Seams:
        return Seams(curves, self.chart.from_uv, self.width)

    def near(self, seams: Seams, middles: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each piece of seam by one of some squares' middles: which (P,), and its nearest spot and point."""
        which, spots = seams.near(middles, reach)
        return which, spots, self.locate(spots)[0]

    def _factors(self, pattern: DrivenAperture) -> tuple[np.ndarray, np.ndarray]:
        """The factor at every sample (2n + 1, 2n + 1), and its largest size in each square (n, n)."""
        factor = self._factor(pattern)
        size = np.abs(factor)
        size = np.maximum(np.maximum(size[:-2:2], size[1::2]), size[2::2])
        return factor, np.maximum(np.maximum(size[:, :-2:2], size[:, 1::2]), size[:, 2::2])

    def _thirds(self, pattern: DrivenAperture) -> np.ndarray:
        """For a flat array, the most (n, n) that the factor's third derivative along u or v can be in each square.

        That derivative is an array factor too, so its values at the corners bound it. Among low sidelobes this is far
        tighter than the bound that holds everywhere.
        """
        aperture, most = self.aperture, np.zeros((len(self.axis),) * 2)
        assert aperture.flat
        for offsets_rad in aperture.offsets_rad.T[:2]:
            weights = pattern.weights * offsets_rad**3
            between = np.abs(weights) @ aperture.radii_rad**2 * self.width**2 / 8
            np.maximum(most, np.abs(aperture.flat.field_on_grid(self.axis, self.axis, weights)) + between, out=most)
        most = np.maximum(most[1:], most[:-1])
        return np.maximum(most[:, 1:], most[:, :-1])

    def factor_in(self, pattern: DrivenAperture, corners: np.ndarray) -> np.ndarray:
        """The factor (3, 3, C) at the samples of the first squares that begin at these corners (C, 2)."""
        row, column = 2 * self.numbers(corners, self.width)
        factor, steps = self.factors(pattern)[0], np.arange(3)
        return factor.take(row * len(factor) + column + (steps[:, None] * len(factor) + steps)[..., None])

    def numbers(self, corners: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
        """The rows and columns (2, C) of the first squares that hold the squares with these corners (C, 2)."""
        return ((corners.T + widths / 2 - self.axis[0]) / self.width).astype(np.int32)

    def _factor(self, pattern: DrivenAperture) -> np.ndarray:
        fine, aperture = self._fine, self.aperture
        if aperture.flat:
            factor = aperture.flat.field_on_grid(fine, fine, pattern.weights)
            if aperture.centre[:2].any():
                factor *= np.outer(*(np.exp(-2j * np.pi * fine * offset) for offset in aperture.centre[:2]))
            return factor
        spots = np.stack(np.meshgrid(fine, fine, indexing="ij"), axis=-1)
        needed = self.are_within(spots, 2 * self.width)
        factor = np.zeros(needed.shape, complex)
        factor[needed] = pattern.factor(self.locate(spots[needed])[1])
        return factor


class SphereGrid(SquareGrid):
    """Its spots are azimuth and elevation in radians, which run on smoothly past the back and past the poles.

    Along either axis a direction goes round a circle, no faster than the spot moves. So the bounds on a factor's
    derivatives hold as they do in front, and a square lies within its own reach of its middle.
    """

    def locate(self, spots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        directions = directions_of("azimuth", spots)
        return directions, directions

    def are_within(self, spots: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
        return (np.abs(spots[..., 0]) <= np.pi + reach) & (np.abs(spots[..., 1]) <= np.pi / 2 + reach)

    def seams(self, curves: Pieces) -> Seams:
        return Seams(curves, np.asarray, self.width)

    def near(self, seams: Seams, middles: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By a pole, a point that is near can have any azimuth. It then counts as one at the square's side."""
        which, points = seams.near(self.locate(middles)[0], reach)
        steps = wrap_rad(places_of("azimuth", points) - middles[which])
        return which, middles[which] + steps.clip(-reach, reach), points


def grid_over(aperture: Aperture) -> SquareGrid | None:
    """None if its domain has no area."""
    if aperture.domain.axes != 2:
        return None
    return SphereGrid(aperture) if aperture.domain.fills_sphere else SquareGrid(aperture)
