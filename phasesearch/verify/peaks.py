"""Finds a pattern's extremes against the mask, by branch and bound.

An extreme lies on a zone's corner or listed point, on one of its curves, or at a point of no slope in its area. The
curves and areas are cut into cells, and three samples along each axis bound what a cell can hold. A cell that could
beat the best point so far by more than `ACCURACY_DB` is cut again. Every reported value is the field at a real point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.constraints.base import UPPER, Extremes, FieldLimit, Measures
from phasesearch.problem.regions import ON_BORDER
from phasesearch.problem.state import MAIN, State
from phasesearch.problem.zones import Zone
from phasesearch.verify import interpolant
from phasesearch.verify.bandwidth import Aperture, DrivenAperture
from phasesearch.verify.cells import BATCH, Cells, Cover, Samples, Spans, Squares
from phasesearch.verify.grids import SquareGrid, grid_over

ACCURACY_DB = 0.002
NULL = 1e-7  # of the highest sample: a dip below this is a null, whose depth is rounding error
_SILENT = 1e-100  # a power at which nothing radiates, as behind a ground plane
NARROWEST = 1e-10  # cell, in u and v
_FIRST_BATCH = 64  # cells
_MOST_KEPT_SPANS = 150_000  # whose samples are kept from one search to the next
MOST_CELLS = 200_000  # in one search; after that, only the likeliest are followed
LIKELIEST = 256
_INSET_UV = 1e-8
_MOST_PASSES = 12

Factor = Callable[[DrivenAperture, Samples], np.ndarray]  # gives one component at the samples of some cells


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of some excess over the mask, worst first. `is_settled` is False if cells were left in doubt."""

    points: np.ndarray
    values_db: np.ndarray
    is_settled: bool = True

    @property
    def worst_db(self) -> float:
        return float(self.values_db[0]) if len(self.values_db) else -np.inf


class PeakFinder:
    """Holds one problem's cells. It shares no sample and no matrix with the solvers."""

    def __init__(self, state: State, has_floors: bool = True) -> None:
        """A beam of a book has no floors of its own."""
        self._state, self._mask = state, state.mask
        self._limits = [limit for limit in state.form.fields if has_floors or UPPER in limit.sides]
        self.patterns = {each: PatternParts(state, each) for each in state.form.polarizations}
        wanted = {((state.mask.view,), MAIN), *((each.zones, each.polarization) for each in self._limits)}
        self._territories = {(zones, each): Territory(self.patterns[each], zones) for zones, each in wanted}

    def find(self, weights: np.ndarray) -> tuple[dict[tuple[FieldLimit, int], Extremes], Peaks]:
        """The extremes against each field limit and side, and the peaks of the pattern in all that is in view."""
        driven = {polarization: pattern.driven(weights) for polarization, pattern in self.patterns.items()}
        settled = []

        @cache
        def search(zones: tuple[Zone, ...], polarization: Polarization, side: int, listed_db: float) -> _Search:
            found = _Search(self._territory(zones, polarization), driven[polarization], side, listed_db)
            settled.append(found.peaks.is_settled)
            return found

        def extremes(limit: FieldLimit, side: int, ripple_db: float = 0.0) -> Extremes:
            zones = limit.zones_at(side * ripple_db) if ripple_db else limit.zones
            each = search(zones, limit.polarization, side, limit.listed_db)
            peaks = self._off_shared_borders(each, zones) if limit.is_band else each.peaks
            scales = limit.scales(peaks.points)
            return Extremes(peaks.values_db + ripple_db * scales, scales, peaks.points)

        found = {(limit, side): extremes(limit, side) for limit in self._limits for side in limit.sides}
        # Where a band's width changes, which points touch it depends on the ripple, which depends on those points.
        tapered, last_db = [key for key in found if key[0].is_tapered], 0.0
        for _ in range(_MOST_PASSES * bool(tapered)):
            ripple_db = float(Measures(found, weights, self._state.feed).ripple_db)
            if ripple_db - last_db < ACCURACY_DB / 10:
                break
            found |= {key: Extremes.joined([extremes(*key, ripple_db), found[key]]) for key in tapered}
            last_db = ripple_db
        return found, replace(
            search((self._mask.view,), MAIN, UPPER, FieldLimit.listed_db).peaks, is_settled=all(settled)
        )

    def peaks(self, weights: np.ndarray, zone: Zone, side: int, listed_db: float = ACCURACY_DB) -> Peaks:
        """The main pattern's excess on one side of any zone's level, as far as `listed_db` under the worst."""
        return _Search(self._territory((zone,), MAIN), self.patterns[MAIN].driven(weights), side, listed_db).peaks

    def _territory(self, zones: tuple[Zone, ...], polarization: Polarization) -> "Territory":
        return self._territories.get((zones, polarization)) or Territory(self.patterns[polarization], zones)

    def _off_shared_borders(self, search: "_Search", zones: Sequence[Zone]) -> Peaks:
        """Moves peaks on a border that a later region owns just into their own region, where their target holds."""
        points = search.peaks.points
        if not self._mask.domain.axes:
            return search.peaks
        turns = 2 if self._mask.domain.axes == 1 else 16
        steps = np.round(np.exp(2j * np.pi * np.arange(turns) / turns), 12)[:, None].view(float) * _INSET_UV
        for index, zone in enumerate(zones[:-1]):
            own = np.flatnonzero(search.zones == index)
            for later in zones[index + 1 :] if len(own) else ():
                if len(rows := own[later.region.contains(points[own])]):
                    trials = self._mask.domain.moved(points[rows, None], steps).reshape(-1, points.shape[1])
                    best = (later.distance(trials) - 1e3 * zone.distance(trials)).reshape(-1, turns).argmax(axis=1)
                    points[rows] = trials[best + turns * np.arange(len(rows))]
        return search.peaks


class PatternParts:
    """The components of one polarisation. They share their places and their gain, and so one `aperture`'s cells."""

    def __init__(self, state: State, polarization: Polarization) -> None:
        self._components = state.array.components_of(polarization)
        self._apertures = {each.array: Aperture(state, each.array) for each in self._components}
        self.aperture = self._apertures[self._components[0].array]
        self.grid = grid_over(self.aperture)
        self._driven: tuple[np.ndarray, list[DrivenAperture]] = np.empty(0), []

    def driven(self, weights: np.ndarray) -> list[DrivenAperture]:
        """The last ones are kept, as the grid keeps its samples of them."""
        if not np.array_equal(self._driven[0], weights):
            weights = weights.copy()
            self._driven = (
                weights,
                [DrivenAperture(self._apertures[c.array], c.drive(weights)) for c in self._components],
            )
        return self._driven[1]


class Territory:
    """Some zones, with their single points and the cells that cover the rest."""

    def __init__(self, pattern: PatternParts, zones: Sequence[Zone]) -> None:
        aperture, grid = pattern.aperture, pattern.grid
        self.points = np.concatenate([np.empty((0, aperture.domain.width))] + [zone.points for zone in zones])
        self.zone = np.repeat(np.arange(len(zones)), [len(zone.points) for zone in zones])
        levels_db = np.concatenate([[]] + [zone.level_db(zone.points) for zone in zones if len(zone.points)])
        self.scale = aperture.gain(self.points) / db_to_field(levels_db)
        self.places = aperture.places(self.points)
        self.spans = Spans(aperture, zones) if any(len(zone.curves) for zone in zones) else None
        self.squares = Squares(grid, zones) if grid and any(zone.has_area for zone in zones) else None
        # Only a flat array's spans are always shorter than the grid's squares.
        self.spans_grid = grid if aperture.flat and self.spans and len(self.spans.first) > _MOST_KEPT_SPANS else None
        if self.spans and self.spans_grid:
            self.spans.place_on(self.spans_grid)


class _Search:
    """The maxima over a territory of `sign` times the power of some components, as a share of each zone's level.

    Attributes:
        peaks: Those within `band_db` of the best.
        zones: The zone (K,) of each.
    """

    def __init__(self, territory: Territory, components: list[DrivenAperture], sign: int, band_db: float) -> None:
        self._components, self._sign = components, sign
        self._band, self._slack = 10 ** (-sign * band_db / 10), 10 ** (sign * ACCURACY_DB / 10)
        self._cells_left, self._is_settled = MOST_CELLS, True
        self._highest = 0.0
        values = self._values(territory.places, territory.scale)
        self._best = float(values.max(initial=-np.inf))
        # Every cover has its first look before any is followed, so that none chases what another has already beaten.
        first: list[tuple[Cover, list[_Tops]]] = []
        if territory.spans:
            first.append((territory.spans, self._along(territory.spans, territory.spans_grid)))
        if territory.squares:
            first.append((territory.squares, self._over(territory.squares)))
        parts = [(territory.points, values, territory.zone), *(self._followed(*each) for each in first)]
        points, values, zones = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(-values, kind="stable")
        # In a null a value is rounding error, so the best one need not be the same when it is computed again.
        order = order[values[order] >= values.max(initial=-np.inf) * self._band]
        self.peaks = Peaks(points[order], sign * field_to_db(np.sqrt(np.abs(values[order]))), self._is_settled)
        self.zones = zones[order]

    def _along(self, spans: Spans, grid: SquareGrid | None) -> list["_Tops"]:
        """With a `grid`, a span is no higher than the square that holds its middle and those around that one."""
        if len(spans.first) <= _MOST_KEPT_SPANS:
            return [self._examine(spans, spans.first_samples, spans.factor, self._band)]
        hope = np.full(len(spans.first), np.inf)
        if grid and self._sign > 0:
            from scipy.ndimage import maximum_filter

            hope = (maximum_filter(self._most_in_squares(grid), 3)[tuple(spans.numbers)] * spans.largest_scale) ** 2
        return self._likeliest_first(spans, hope, spans.factor)

    def _over(self, squares: Squares) -> list["_Tops"]:
        grid, hope = squares.grid, np.zeros(len(squares.first))
        if self._sign > 0:
            hope = (self._most_in_squares(grid)[tuple(squares.numbers)] * squares.largest_scale) ** 2
        return self._likeliest_first(squares, hope, lambda each, samples: grid.factor_in(each, samples.cells.corner))

    def _most_in_squares(self, grid: SquareGrid) -> np.ndarray:
        """The most (n, n) that the factor's size can be in each."""
        step, power = grid.width / 2, 0.0
        for each in self._components:
            sizes = grid.factors(each)[1]
            if grid.aperture.is_band_limited:
                between = each.second_derivative(step, step * grid.chart.in_angle) / 4
            else:
                between = sizes.max() * (step * grid.aperture.fastest_rad) ** 2 / 4
            power = power + (sizes + between) ** 2
        return np.sqrt(power)

    def _values(self, places: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return self._sign * np.sum([np.abs(each.factor(places) * scale) ** 2 for each in self._components], axis=0)

    def _likeliest_first(self, cover: Cover, hope: np.ndarray, factor: Factor) -> list["_Tops"]:
        """No first cell's value is over its `hope` (C,), so the best point so far rules out most of them unseen."""
        left = np.flatnonzero(hope >= self._best * self._band + _SILENT * (self._sign > 0))
        size, found = _FIRST_BATCH, []
        if self._sign < 0 or len(left) < 8 * _FIRST_BATCH:
            size = BATCH
        else:
            left = left[np.argpartition(-hope[left], size)]
        while len(left):
            samples, best = cover.sampled(cover.first[left[:size]]), self._best
            found.append(self._examine(cover, samples, factor, self._band))
            left, size = left[size:], BATCH
            if self._best > best:
                left = left[hope[left] >= self._best * self._band]
        return found

    def _followed(self, cover: Cover, found: list["_Tops"]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cuts the cells in doubt until none is left. Gives the point, value and zone of each peak."""
        latest = found
        while latest:
            cells = Cells.joined([tops.cells for tops in latest])
            upper = np.concatenate([tops.upper for tops in latest])
            least = self._best * self._slack + _SILENT * (self._sign > 0)
            doubtful = np.flatnonzero((upper > least) & (cover.reach(cells) > NARROWEST))
            if not len(doubtful):
                break
            if len(doubtful) * cover.parts**cover.axes > self._cells_left and len(doubtful) > LIKELIEST:
                values = np.concatenate([tops.values for tops in latest])
                doubtful, self._is_settled = doubtful[np.argsort(-values[doubtful])[:LIKELIEST]], False
            cells, latest = cover.touching(cells[doubtful].split(cover.parts)), []
            self._cells_left -= len(cells)
            for samples in map(cover.sampled, cells.batches()):
                latest.append(self._examine(cover, samples, cover.factor, self._slack))
            found += latest
        if not found:
            return np.empty((0, cover.aperture.domain.width)), np.empty(0), np.empty(0, int)
        points, zones = _distinct(cover, found)
        return points, self._values_in(cover, zones, points), zones

    def _examine(self, cover: Cover, samples: Samples, factor: Factor, share: float) -> "_Tops":
        """The top of each cell that could pass this `share` of the best value."""
        factors = [factor(each, samples) for each in self._components]
        power = self._sign * samples.scale**2 * np.sum([each.real**2 + each.imag**2 for each in factors], axis=0)
        error, bulge = quadratic_error(cover, samples, self._components, factors, power), interpolant.bulge(power)
        least = self._best * share
        if cover.axes == 1:  # A span's samples lie in its zone, as a square's need not.
            least = max(least, power.max() * self._band)
        kept = interpolant.largest(power) + bulge + error >= least
        kept[kept] = interpolant.may_be_level(power[..., kept], error[kept])
        cells, (highest, shares) = samples.cells[kept], interpolant.top(power[..., kept], bulge[kept])
        upper = highest + error[kept]
        upper[cover.is_on_seam(samples)[kept]] = -np.inf
        if self._sign < 0:
            self._highest = max(self._highest, float(-power.min(initial=0)))
            upper = np.minimum(upper, -self._highest * NULL**2)
        zone, points = cover.zone_of(cells), cover.locate(cells, shares)[0]
        values = (
            np.where(cover.distance(zone, points) > ON_BORDER / 2, -np.inf, highest) if cover.axes == 2 else highest
        )
        is_exact = np.zeros(len(values), bool)
        while len(hopeful := np.flatnonzero((values > self._best) & ~is_exact)):
            some = hopeful[np.argsort(-values[hopeful], kind="stable")[: max(_FIRST_BATCH, is_exact.sum())]]
            values[some], is_exact[some] = self._values_in(cover, zone[some], points[some]), True
            self._best = max(self._best, float(values[some].max()))
        return _Tops(cells, shares, points, values, upper)

    def _values_in(self, cover: Cover, zone: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self._values(cover.aperture.places(points), cover.scale(zone, points))


def quadratic_error(
    cover: Cover, samples: Samples, components: list[DrivenAperture], factors: list[np.ndarray], power: np.ndarray
) -> np.ndarray:
    """How far (C,) the power can be from its quadratic: proved for a band-limited factor, and else estimated."""
    aperture, rate = cover.aperture, samples.growth
    error = samples.roughness * interpolant.largest(np.abs(power))
    if not aperture.is_band_limited:
        rate, error = rate + aperture.fastest_rad * samples.step, error + interpolant.difference(power, 2) / 2
    for component, factor in zip(components, factors, strict=True):
        third = cover.third_derivative(component, samples) if aperture.is_band_limited else np.zeros(len(rate))
        if rate.any():
            size, first, second = interpolant.derivatives(factor, third)
            third = third + rate * (3 * second + rate * (3 * first + rate * size))
        error += interpolant.power_error(factor * samples.scale, third * samples.top_scale)
    return error


@dataclass(frozen=True, eq=False)
class _Tops:
    """The highest point of each of some cells, its value (-inf outside the zone), and what nothing there exceeds.

    A value is the field's own if it could be the best so far, and else its quadratic's.
    """

    cells: Cells
    shares: np.ndarray
    points: np.ndarray
    values: np.ndarray
    upper: np.ndarray


def _distinct(cover: Cover, found: list[_Tops]) -> tuple[np.ndarray, np.ndarray]:
    """The point and zone of each top that is the highest in its first cell and in those around it."""
    cells = Cells.joined([tops.cells for tops in found])
    shares, points, values = (np.concatenate([vars(tops)[name] for tops in found]) for name in _LISTED)
    order = np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
    numbers, around = cover.neighbourhoods(cells[order], shares[order])
    numbers, rank = np.unique(numbers, return_index=True)
    beside = numbers + np.array(around)[:, None]
    where = np.minimum(np.searchsorted(numbers, beside), len(numbers) - 1)
    kept = order[rank[~((numbers[where] == beside) & (rank[where] < rank)).any(axis=0)]]
    return points[kept], cover.zone_of(cells[kept])


_LISTED = ("shares", "points", "values")
