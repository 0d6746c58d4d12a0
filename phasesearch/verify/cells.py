"""The cells into which the verifier cuts zones: spans along their curves, and squares over their areas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from phasesearch.problem.curves import Pieces
from phasesearch.problem.regions import ON_BORDER
from phasesearch.problem.zones import Zone
from phasesearch.verify import interpolant
from phasesearch.verify.bandwidth import Aperture, DrivenAperture
from phasesearch.verify.grids import SquareGrid, chart_of

SPANS_PER_LOBE = 16
BATCH = 8192  # cells
_PER_DB = -np.log(10) / 20
_SPANS_PER_RAD = 3
_FINER_ACROSS_SEAMS = 4  # for a border's spans, so that a notch in a table cannot hide a peak between their samples
_HIDDEN_ROUGHNESS = 4.0  # times the share by which the scale leaves its quadratic: twice for power, and twice for slope
_MOST_KEPT_FIELDS = 1 << 19
_SEAM_WIDTH, _SEAM_ROUGHNESS = 1 / 30, 1e-3  # as a share of a first square, and of the power


@dataclass(frozen=True, eq=False)
class Cells:
    """C cells. `owner` is a span's curve or a square's zone; `corner` (C, axes) is where each begins."""

    owner: np.ndarray
    corner: np.ndarray
    width: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, some: np.ndarray | slice) -> "Cells":
        if isinstance(some, slice):
            return Cells(self.owner[some], self.corner[some], self.width[some])
        places = np.flatnonzero(some) if some.dtype == bool else some
        return Cells(self.owner.take(places), self.corner.take(places, axis=0), self.width.take(places))

    def batches(self) -> Iterator["Cells"]:
        return (self[start : start + BATCH] for start in range(0, len(self), BATCH))

    def split(self, parts: int) -> "Cells":
        """Each cell cut into `parts` along every axis."""
        axes = self.corner.shape[1]
        shares = interpolant.offsets(axes, parts)[:, None] * (1 - 1 / parts)
        corner = (self.corner + shares * self.width[:, None]).reshape(-1, axes)
        return Cells(np.tile(self.owner, len(shares)), corner, np.tile(self.width / parts, len(shares)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Three samples along each axis of C cells, and all that is known of them before there are any excitations.

    Attributes:
        places: Where the factor is taken, (3 ** axes * C, 2 or 3).
        scale: The gain over the zone's level, (3, C) or (3, 3, C). It multiplies the factor.
        step: The longest step (C,) between places, which turns by `turn_rad` (C,).
        top_scale: The largest scale (C,).
        growth: The nepers (C,) by which the scale can change in a step.
        roughness: The share (C,) of the power that a kink in the scale could hide.
    """

    cells: Cells
    places: np.ndarray
    scale: np.ndarray
    step: np.ndarray
    turn_rad: np.ndarray
    top_scale: np.ndarray
    growth: np.ndarray
    roughness: np.ndarray

    def __getitem__(self, some: np.ndarray) -> "Samples":
        width = self.places.shape[1]
        places = self.places.reshape(-1, len(self.cells), width)[:, some].reshape(-1, width)
        rest = self.scale, self.step, self.turn_rad, self.top_scale, self.growth, self.roughness
        return Samples(self.cells[some], places, *(each[..., some] for each in rest))


class Cover(ABC):
    """One kind of cell over some zones. `first` covers them; a cell that is in doubt is cut into `parts` an axis.

    Attributes:
        numbers: The rows and columns (2, C) of the grid's squares that hold the first cells' middles.
        largest_scale: The largest scale (C,) in each first cell.
    """

    axes: int
    parts: int
    first: Cells
    numbers: np.ndarray
    largest_scale: np.ndarray

    def __init__(self, aperture: Aperture, zones: Sequence[Zone]) -> None:
        self.aperture, self.zones, self.chart = aperture, zones, chart_of(aperture)

    @abstractmethod
    def zone_of(self, cells: Cells) -> np.ndarray: ...

    @abstractmethod
    def locate(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points and places (M, 2 or 3) that lie `shares` (..., C, axes) of the way across the cells."""

    @abstractmethod
    def reach(self, cells: Cells) -> np.ndarray:
        """The distance (C,) in u and v, or in radians, from each cell's middle, within which all of it lies."""

    @abstractmethod
    def neighbourhoods(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """The number (C,) of the first cell that holds each point, and what to add for that cell's neighbours."""

    def factor(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        """The factor at the samples, (3, C) or (3, 3, C)."""
        return pattern.factor(samples.places).reshape(samples.scale.shape)

    def third_derivative(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        """The most (C,) that a band-limited factor's third derivative along an axis can be, over one step."""
        return pattern.third_derivative(samples.step, samples.turn_rad)

    def is_on_seam(self, samples: Samples) -> np.ndarray:
        """Whether (C,) a cell is so small and so near a bend of the level that the search along the bend covers it."""
        return np.zeros(len(samples.cells), bool)

    def sampled(self, cells: Cells) -> Samples:
        points, places = self.locate(cells, interpolant.offsets(self.axes)[:, None])
        shape = (3,) * self.axes + (len(cells),)
        scale = self.scale(np.tile(self.zone_of(cells), 3**self.axes), points).reshape(shape)
        grid = places.reshape(*shape, places.shape[1])
        step, turn = (
            np.max([interpolant.largest(_lengths(np.diff(grid, order, axis))) for axis in range(self.axes)], axis=0)
            for order in (1, 2)
        )
        top, least = np.maximum(interpolant.largest(scale), 1e-150), -interpolant.largest(-scale)
        growth, roughness = 2 * (top - least) / (top + least), 2 * interpolant.difference(scale, 2) / top
        return Samples(cells, places, scale, step, turn / np.maximum(step, 1e-300), top, growth, roughness)

    def scale(self, zone: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The gain over the level (M,) of each point's zone."""
        return self.aperture.gain(points) * np.exp(self._by_zone(zone, points, lambda each: each.level_db) * _PER_DB)

    def distance(self, zone: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self._by_zone(zone, points, lambda each: each.distance)

    def touching(self, cells: Cells) -> Cells:
        return cells[self.are_touching(cells)]

    def are_touching(self, cells: Cells) -> np.ndarray:
        """Whether (C,) each may reach into its zone."""
        middles, _ = self.locate(cells, np.full((1, self.axes), 0.5))
        return self.distance(self.zone_of(cells), middles) <= self.reach(cells) + ON_BORDER

    def _by_zone(
        self, zone: np.ndarray, points: np.ndarray, function: Callable[[Zone], Callable[[np.ndarray], np.ndarray]]
    ) -> np.ndarray:
        if len(self.zones) == 1:
            return function(self.zones[0])(points)
        values = np.empty(len(points))
        for index in np.flatnonzero(np.bincount(zone)).tolist():
            own = zone == index
            values[own] = function(self.zones[index])(points.compress(own, axis=0))
        return values


class Spans(Cover):
    """Pieces of the zones' curves."""

    axes, parts = 1, 8

    def __init__(self, aperture: Aperture, zones: Sequence[Zone]) -> None:
        super().__init__(aperture, zones)
        self._first_fields = cache(self._fields_at_first)
        self._curves = curves = Pieces.joined(zone.curves for zone in zones)
        self._zone = np.repeat(np.arange(len(zones)), [len(zone.curves) for zone in zones])
        per_unit = self.chart.lobes_per_unit * SPANS_PER_LOBE * (np.pi / 2 if self.chart.in_angle else 1)
        finer = np.where(
            np.concatenate([~zone.is_seam & (zone.seam_count > 0) for zone in zones]), _FINER_ACROSS_SEAMS, 1
        )
        self._counts = np.maximum(curves.lengths * per_unit * finer, curves.turn_rad * _SPANS_PER_RAD).astype(int) + 1
        owner, number = curves.spans(self._counts)
        self.first = Cells(owner, (number / self._counts[owner])[:, None], 1 / self._counts[owner])

    @cached_property
    def first_samples(self) -> Samples:
        return self.sampled(self.first)

    def place_on(self, grid: SquareGrid) -> None:
        """Finds `numbers` and `largest_scale`, by which most of very many spans can be ruled out unseen."""
        numbers, scales = [], []
        for cells in self.first.batches():
            points = self.locate(cells, interpolant.offsets(1)[:, None])[0]
            scales.append(self.scale(np.tile(self.zone_of(cells), 3), points).reshape(3, -1).max(axis=0))
            numbers.append((points.reshape(3, -1, 2)[1].T - grid.axis[0]) // grid.width)
        self.numbers = np.concatenate(numbers, axis=1).astype(np.int32).clip(0, len(grid.axis) - 2)
        self.largest_scale = np.concatenate(scales)

    def _fields_at_first(self, aperture: Aperture) -> np.ndarray | None:
        """Each port's share of the factor at the first samples, where it is slow to find and small enough to keep."""
        places = self.first_samples.places
        if aperture.alike or len(places) * aperture.array.count > _MOST_KEPT_FIELDS:
            return None
        return aperture.array.fields(places) * aperture.centring(places)[:, None]

    def factor(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        if samples.cells is self.first and (fields := self._first_fields(pattern.aperture)) is not None:
            return (fields @ pattern.weights).reshape(samples.scale.shape)
        return super().factor(pattern, samples)

    def zone_of(self, cells: Cells) -> np.ndarray:
        return self._zone[cells.owner]

    def locate(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = self._curves.at(cells.owner, cells.corner[:, 0] + shares[..., 0] * cells.width)
        return points, self.aperture.places(points)

    def reach(self, cells: Cells) -> np.ndarray:
        return self._curves.lengths[cells.owner] * cells.width / 2

    def are_touching(self, cells: Cells) -> np.ndarray:
        return np.ones(len(cells), bool)

    def third_derivative(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        """By the horizon, a curve that is smooth in u and v has a kink in direction, which an array's depth shows."""
        third = super().third_derivative(pattern, samples)
        if self.aperture.flat or self.aperture.domain.fills_sphere:
            return third
        height = samples.places[:, 2].reshape(samples.scale.shape)
        kink = interpolant.difference(height, 2) * (height.min(axis=0) < 2 * samples.step)
        return third + pattern.steepest * kink / interpolant.ERROR[1]

    def neighbourhoods(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, list[int]]:
        number = (cells.corner[:, 0] + shares[:, 0] * cells.width) * self._counts[cells.owner]
        return cells.owner * (int(self._counts.max()) + 2) + number.astype(int), [-1, 1]


class Squares(Cover):
    """Squares of the chart, over the zones that have an area. Those on a border reach past it."""

    axes, parts = 2, 2

    def __init__(self, grid: SquareGrid, zones: Sequence[Zone]) -> None:
        super().__init__(grid.aperture, zones)
        self.grid = grid
        # From one square for each zone, by halving, so that a small zone costs little however large the array is.
        halvings = int(np.ceil(np.log2(len(grid.axis) - 1)))
        owner = np.flatnonzero([zone.has_area for zone in zones])
        cells = Cells(owner, np.full((len(owner), 2), grid.axis[0]), np.full(len(owner), grid.width * 2**halvings))
        for _ in range(halvings):
            cells = self.touching(cells.split(2))
        self.first = cells[grid.numbers(cells.corner, cells.width).max(axis=0) < len(grid.axis) - 1]
        self.numbers = grid.numbers(self.first.corner, self.first.width)
        self.largest_scale = np.zeros(len(self.first))
        for share in interpolant.offsets(2):
            scale = self.scale(self.first.owner, self.locate(self.first, share)[0])
            np.maximum(self.largest_scale, scale, out=self.largest_scale)
        self._seams = {
            index: grid.seams(zone.curves[zone.is_seam]) for index, zone in enumerate(zones) if zone.seam_count
        }
        for number, cells in enumerate(self.first.batches()):
            for which, _, scale in self._on_seams(cells):
                np.maximum.at(self.largest_scale, number * BATCH + which, scale)

    def sampled(self, cells: Cells) -> Samples:
        """A square is as rough as the scale is on the seams that cross it, though its samples may all miss them."""
        samples, hidden = super().sampled(cells), np.zeros(len(cells))
        for which, shares, scale in self._on_seams(cells):
            np.maximum.at(hidden, which, np.abs(scale - interpolant.at(samples.scale[..., which], shares)))
        hidden /= samples.top_scale
        return replace(samples, roughness=np.maximum(samples.roughness, hidden * (_HIDDEN_ROUGHNESS + hidden)))

    def _on_seams(self, cells: Cells) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For points of each zone's seams by some squares of one size: the square (P,), shares (P, 2) and scale."""
        for index, seams in self._seams.items():
            if len(own := np.flatnonzero(cells.owner == index)):
                width = cells.width[0]
                which, spots, points = self.grid.near(seams, cells.corner[own] + width / 2, self.reach(cells)[0])
                scale = self.scale(cells.owner[own[which]], points)
                yield own[which], (spots - cells.corner[own[which]]) / width, scale

    def zone_of(self, cells: Cells) -> np.ndarray:
        return cells.owner

    def locate(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spots = [cells.corner[:, axis] + shares[..., axis] * cells.width for axis in range(2)]
        return self.grid.locate(np.stack(spots, axis=-1).reshape(-1, 2))

    def reach(self, cells: Cells) -> np.ndarray:
        return cells.width * 0.5**0.5

    def is_on_seam(self, samples: Samples) -> np.ndarray:
        return (samples.cells.width < self.grid.width * _SEAM_WIDTH) & (samples.roughness > _SEAM_ROUGHNESS)

    def factor(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        aperture, cells = self.aperture, samples.cells
        if not aperture.flat:
            return super().factor(pattern, samples)
        u, v = np.round(cells.corner.T[..., None] + cells.width[:, None] * interpolant.offsets(1).T, 14)
        factor = np.ascontiguousarray(aperture.flat.factor_on_nets(u, v, pattern.weights).transpose(1, 2, 0))
        return factor * aperture.centring(samples.places).reshape(factor.shape) if aperture.centre.any() else factor

    def third_derivative(self, pattern: DrivenAperture, samples: Samples) -> np.ndarray:
        if not self.aperture.flat:
            return super().third_derivative(pattern, samples)
        numbers = self.grid.numbers(samples.cells.corner, samples.cells.width)
        return self.grid.thirds(pattern)[tuple(numbers)] * samples.step**3

    def touching(self, cells: Cells) -> Cells:
        middles = cells.corner + cells.width[:, None] / 2
        return super().touching(cells[self.grid.are_within(middles, self.reach(cells))])

    def neighbourhoods(self, cells: Cells, shares: np.ndarray) -> tuple[np.ndarray, list[int]]:
        size = len(self.grid.axis) + 2
        row, column = ((cells.corner + shares * cells.width[:, None] - self.grid.axis[0]) / self.grid.width).T
        around = [down * size + across for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
        return (cells.owner * size + row.astype(int)) * size + column.astype(int), around


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(sum(vectors[..., axis] ** 2 for axis in range(vectors.shape[-1])))
