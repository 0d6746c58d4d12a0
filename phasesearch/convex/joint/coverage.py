"""The best of a book's beams over its coverage, as a smooth function on points that crowd where the beams cross.

Where beams cross, the best of them has a V, and samples a step apart miss its bottom by the slope times half a step.
So each `depth` halves the step beside the lowest crossings, and halves the softness of the maximum over the beams.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.convex import tuning
from phasesearch.convex.joint.rows import Linear
from phasesearch.convex.joint.sizes import TINY, Sizes
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.fields.operators import Dense, Field, sizes
from phasesearch.fields.radiation import Radiation
from phasesearch.problem.sampling import keys_of
from phasesearch.problem.state import State


class Mesh:
    """The first `points` of a book's coverage in one state, a `step` apart, and the field at those and any others."""

    def __init__(self, state: State, beams: int) -> None:
        self.state, domain, per_lobe = state, state.domain, float(tuning.BOOK_PER_LOBE[state.domain.axes])
        self.points = state.footprint_samples(per_lobe)
        if domain.axes:
            wanted = tuning.BOOK_PER_TILE**domain.axes * beams / len(self.points)
            per_lobe *= float(np.clip(wanted ** (1 / domain.axes), 1, tuning.BOOK_MOST_FINER))
            points = state.samples(per_lobe, per_lobe)
            self.points = points[~np.isnan(state.mask.floor_db(points))]
        self._per_lobe, self.step = per_lobe, domain.lobe_width(state.array) / per_lobe
        self._radiation = Radiation(state, state.feed, state.feed.count > tuning.BOOK_MOST_DENSE, of_channels=True)
        self.field = self.field_at(self.points)

    @cached_property
    def centring(self) -> np.ndarray:
        """What takes phases (M,) that are measured from the array's centre to those of `field`."""
        tables, state = self._radiation.tables, self.state
        offset = tables.origin - state.array.centre_wavelengths[:2] if tables else np.zeros(2)
        return np.exp(-2j * np.pi * state.directions(self.points)[:, :2] @ offset).astype(np.complex64)

    def field_at(self, points: np.ndarray) -> Field:
        """Over the floor."""
        return self._radiation.at(points, db_to_field(-self.state.mask.floor_db(points)), self._per_lobe, np.complex64)

    def part(self, field: Field, points: np.ndarray, some: np.ndarray) -> Field:
        return Dense(field.matrix[:, some]) if isinstance(field, Dense) else self.field_at(points[some])

    def joined(self, fields: Sequence[Field], points: np.ndarray) -> Field:
        matrices = [each.matrix for each in fields if isinstance(each, Dense)]
        return Dense(np.concatenate(matrices, axis=1)) if matrices else self.field_at(points)

    def drop_db(self, levels_db: np.ndarray) -> float:
        """How far the best of the beams (K, M) typically falls in a step, where it is low."""
        best, low = levels_db.argmax(axis=0), levels_db.max(axis=0) <= np.percentile(levels_db.max(axis=0), 25)
        near_db = levels_db[best[low, None], self._neighbours[low]]
        return float(np.clip(np.median(np.abs(near_db - near_db[:, :1]).max(axis=1)), *tuning.BOOK_DROPS_DB))

    @cached_property
    def _neighbours(self) -> np.ndarray:
        from scipy.spatial import KDTree

        count = min(len(self.points), 1 + 2 * max(1, self.state.domain.axes))
        return KDTree(self.points).query(self.points, list(range(1, count + 1)))[1]

    def round_about(self, points: np.ndarray, step: float) -> np.ndarray:
        """These and the points of the coverage that are a step from them, each once."""
        domain, along = self.state.domain, np.array([0.0, -step, step])
        steps = np.stack(np.meshgrid(along, along if domain.axes == 2 else [0.0]), axis=-1).reshape(-1, 2)
        near = domain.moved(points[:, None], steps).reshape(-1, domain.width)
        near = near[np.unique(keys_of(np.round(near * (1.5 / step))), return_index=True)[1]]
        return near[self.state.mask.visible(near) & ~np.isnan(self.state.mask.floor_db(near))]


class BestBeam(Sizes):
    """The soft maximum over the beams of their fields over the floor, each divided by the exponential of its scale.

    Attributes:
        weakest: The logarithm of the least of the true maximum, for the channels that it was made for.
        finest: The points of its last two depths.
        softness_db: Two beams that are equal count as 0.7 times this much higher.
    """

    def __init__(
        self, mesh: Mesh, channels: np.ndarray, scales: Sequence[Linear], y: np.ndarray, depth: int, dips: np.ndarray
    ) -> None:
        """`dips` are more points."""
        self._constants = np.array([each.constant for each in scales], float)
        self._places = np.array([place for each in scales for place in each.slopes], int)
        scaled = (channels * np.exp(-self._scales(y))[:, None]).astype(np.complex64)
        points, fields = [mesh.points], [mesh.field]
        levels_db = [field_to_db(sizes(mesh.field.forward(scaled)))]
        drop_db, lowest_db = mesh.drop_db(levels_db[0]), float(levels_db[0].max(axis=0).min())

        def add(more: np.ndarray, within_db: float) -> None:
            nonlocal lowest_db
            field = mesh.field_at(more)
            own_db = field_to_db(sizes(field.forward(scaled)))
            lowest_db = min(lowest_db, float(own_db.max(axis=0).min()))
            kept = np.flatnonzero(own_db.max(axis=0) <= max(lowest_db + within_db, own_db.max(axis=0).min()))
            points.append(more[kept])
            fields.append(mesh.part(field, more, kept))
            levels_db.append(own_db[:, kept])

        for halvings in range(depth if mesh.state.domain.axes else 0):
            own_db, (second_db, best_db) = drop_db / 2**halvings, np.sort(levels_db[-1], axis=0)[-2:]
            is_low = best_db < lowest_db + tuning.BOOK_LOW_DROPS * own_db
            parents = np.flatnonzero(is_low & (best_db - second_db < tuning.BOOK_CROSSING_DROPS * own_db))
            parents = parents[np.argsort((best_db + second_db)[parents])[: tuning.BOOK_PARENTS * len(channels)]]
            if not len(parents) or not len(
                more := mesh.round_about(points[-1][parents], mesh.step / 2 ** (halvings + 1))
            ):
                break
            add(more, tuning.BOOK_LOW_DROPS * own_db / 2)
        self.finest = np.concatenate([mesh.points[:0], *points[1:][-2:]])
        if len(dips):
            add(dips, np.inf)
        self.softness_db, self.weakest = tuning.BOOK_SOFTNESS * drop_db / 2.0**depth, lowest_db / DB_PER_NEPER
        self._lay_out(mesh, np.concatenate(points), fields, np.concatenate(levels_db, axis=1))

    def _lay_out(self, mesh: Mesh, points: np.ndarray, fields: list[Field], levels_db: np.ndarray) -> None:
        """In a large book, each beam's points make a patch, on which only its rivals there are computed."""
        self.count, beams = len(points), np.arange(len(levels_db))
        field, self._patches = mesh.joined(fields, points), []
        if len(beams) <= tuning.BOOK_RIVALS:
            self._patches.append((beams, field, slice(None)))
            return
        best, gaps_db, start = levels_db.argmax(axis=0), levels_db.max(axis=0) - levels_db, 0
        for own in (np.flatnonzero(best == beam) for beam in np.unique(best)):
            rivals = np.argsort(gaps_db[:, own].min(axis=1), kind="stable")[: tuning.BOOK_RIVALS]
            self._patches.append((rivals, mesh.part(field, points, own), slice(start, start := start + len(own))))

    def _scales(self, y: np.ndarray) -> np.ndarray:
        return self._constants + y[self._places] if len(self._places) else self._constants

    def of(self, channels: np.ndarray, y: np.ndarray) -> np.ndarray:
        self._factors = np.exp(-self._scales(y))[:, None]
        self._scaled, power = (channels * self._factors).astype(np.complex64), DB_PER_NEPER / self.softness_db
        self._values = [field.forward(self._scaled[rivals]) for rivals, field, _ in self._patches]
        self._sizes = np.concatenate([sizes(each) for each in self._values], axis=1) + np.float32(TINY)
        top = self._sizes.max(axis=0)
        self._shares = np.exp(np.maximum(np.float32(power) * np.log(self._sizes / top), -tuning.MOST_EXPONENT))
        total = self._shares.sum(axis=0)
        soft = top * total ** np.float32(1 / power)
        self._per_share = soft / total
        return soft

    def pull(self, forces: np.ndarray, by_channels: np.ndarray, by_y: np.ndarray) -> None:
        shares = self._shares * (forces * self._per_share).astype(np.float32) / self._sizes**2
        by_scaled = np.zeros_like(self._scaled)
        for (rivals, field, own), values in zip(self._patches, self._values, strict=True):
            by_scaled[rivals] += field.adjoint(values * shares[:, None, own])
        by_channels += by_scaled * self._factors
        if len(self._places):
            by_y[self._places] -= np.vecdot(self._scaled, by_scaled).real
