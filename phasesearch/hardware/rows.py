"""The mask at sampled points, on which many sets of rounded excitations are compared at once."""

from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.hardware.fields import ChannelFields, FlatFields, MatrixFields, needs_matrix
from phasesearch.problem.constraints.base import Extremes, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import Projection, sample_points
from phasesearch.verify.reading import Reading
from phasesearch.verify.sampled import sampled_extremes

_PER_LOBE_ON_CUT = 12
_PER_LOBE_ON_SKY = (6, 4, 3)  # the first that gives few enough rows
_MOST_FINE_ROWS = 12_000
_MOST_ENTRIES = 24_000_000  # of a matrix
_LEAST_ROWS = 1000  # that there is room for, both sampled and added
_DEEPEST_DIP = 1e-6
_MISSED_DB = 1e-4  # by which a peak must pass the rows, to join them
_MOST_ADDED = 100  # for each limit and side, at one time
_MARGIN_SHARE = 0.5  # of what the rows last missed, and then of itself at each narrowing
_MOST_MARGIN_DB = 0.5

# The most dB by which a limit is broken, then the goal's cost in dB
Merit = tuple[float, float]


class MaskRows:
    """M rows, with one of `parts` for each field limit, and the `fields` at them in each of S states.

    Attributes:
        levels_db: Each row's limit (M,) at no ripple, and `scales` (M,) how many times the ripple that limit moves.
        margins_db: For each limit's number and side, what is added to the worst row for the peaks between rows.
    """

    def __init__(self, problem: Problem, weights: np.ndarray) -> None:
        """If a matrix would be too large, it keeps the samples at which these excitations are nearest to failing."""
        self.problem, self.form, self.states = problem, problem.form, problem.at_each_frequency
        for per_lobe in _PER_LOBE_ON_SKY if problem.mask.kind == "sky" else [_PER_LOBE_ON_CUT]:
            points = sample_points(problem, per_lobe)
            limits_db = np.array([limit.rows_db(points) for limit in self.form.fields])
            if np.isfinite(limits_db).sum() * len(self.states) <= _MOST_FINE_ROWS:
                break
        self.fields: list[ChannelFields]
        if needs_matrix(problem):
            most = max(_MOST_ENTRIES // problem.feed.count // len(self.states) // 2, _LEAST_ROWS)
            if len(points) > most:
                points = points[np.argsort(self._room_db(points, weights), kind="stable")[:most]]
            self.fields = [MatrixFields(state) for state in self.states]
        else:
            self.fields = [FlatFields(state, Projection.of(problem).axis(per_lobe)) for state in self.states]
        self.margins_db: dict[tuple[int, int], float] = {
            (number, side): 0.0 for number, limit in enumerate(self.form.fields) for side in limit.sides
        }
        self._table, self._additions = np.empty((4, 0)), 0
        self.add(points)

    @property
    def count(self) -> int:
        return len(self.levels_db)

    def add(self, points: np.ndarray) -> None:
        """The rows that were added longest ago make room when there are too many. The first samples stay."""
        limits, tables, places = self.form.fields, [self._table], []
        for number, limit in enumerate(limits):
            levels_db = limit.rows_db(points)
            places.append(own := points[np.isfinite(levels_db)])
            labels = np.full((2, len(own)), [[number], [self._additions]])
            tables.append(np.vstack([labels, levels_db[np.isfinite(levels_db)], limit.scales(own)]))
        table, self._additions = np.hstack(tables), self._additions + 1
        sampled, added = np.flatnonzero(table[1] == 0), np.flatnonzero(table[1])
        newest = added[np.argsort(table[1, added], kind="stable")[-max(_LEAST_ROWS, len(sampled) // 4) :]]
        kept = np.r_[sampled, newest]
        kept = kept[np.argsort(table[0, kept], kind="stable")]
        is_cross = np.repeat([limit.is_cross for limit in limits], [len(own) for own in places])
        for fields in self.fields:
            fields.extend(np.concatenate(places), is_cross, kept)
        self._table = table[:, kept]
        self.levels_db, self.scales = self._table[2:].astype(np.float32)
        ends = np.searchsorted(self._table[0], np.arange(len(limits) + 1))
        self.parts = [slice(*ends[number : number + 2]) for number in range(len(limits))]
        offsets_db = np.repeat([limit.offset_db for limit in limits], np.diff(ends))
        self._shapes = db_to_field(self.levels_db - offsets_db).astype(np.float32)

    def field(self, channels: np.ndarray) -> np.ndarray:
        """The field (S, M) of channels (n,)."""
        return np.stack([fields.field(channels) for fields in self.fields])

    def measures(self, sizes: np.ndarray, channels: np.ndarray) -> list[Measures]:
        """Of B designs in each state, from their field sizes (B, S, M) and channels (B, n)."""
        ratios = np.maximum(sizes / self._shapes, _DEEPEST_DIP * sizes.max(axis=-1, keepdims=True))
        weights, feed = self.problem.feed.weights(channels), self.problem.feed
        designs = []
        for index, state in enumerate(self.states):
            found = {}
            for (number, side), margin_db in self.margins_db.items():
                limit, part = state.form.fields[number], self.parts[number]
                values_db, scales, _ = sampled_extremes(limit, side, ratios[:, index, part], self.scales[part])
                found[limit, side] = Extremes(values_db + margin_db, scales)
            designs.append(Measures(found, weights, feed))
        return designs

    def merits(self, designs: list[Measures]) -> tuple[np.ndarray, np.ndarray]:
        """The two parts (B,) of each design's `Merit`. The attenuators' range keeps the limits on the settings."""
        broken, costs = [np.zeros(len(designs[0].weights))], []
        for state, design in zip(self.states, designs, strict=True):
            goal, cost_db = self.problem.aim, None
            for each in (each for each in state.constraints if not each.is_on_settings):
                excess_db = each.excess_db(design)
                broken.append(np.where(excess_db > each.tolerance_db, excess_db, 0))
                cost_db = excess_db if each.margin_figure == goal.figure else cost_db
            if cost_db is None:
                figure: Any = getattr(design, goal.figure)
                cost_db = (figure if goal.figure.endswith("_db") else field_to_db(figure)) * (-1) ** goal.is_maximised
            costs.append(cost_db)
        return np.max(broken, axis=0), np.max(costs, axis=0)

    def measure(self, channels: np.ndarray) -> list[Measures]:
        """Of a batch of one design (n,)."""
        return self.measures(np.abs(self.field(channels))[None], channels[None])

    def add_missed(self, channels: np.ndarray, readings: list[Reading]) -> None:
        """Adds the peaks of a verified design that pass the rows. The next design's may too, so it sets margins."""
        self.margins_db, points = dict.fromkeys(self.margins_db, 0.0), []
        for state, sampled, reading in zip(self.states, self.measure(channels), readings, strict=True):
            for number, side in self.margins_db:
                key, ripple_db = (state.form.fields[number], side), reading.measures.ripple_db
                true, seen = reading.measures.extremes[key], sampled.extremes[key]
                seen_db = (seen.values_db - seen.scales * ripple_db).max(initial=-np.inf)
                past_db = true.values_db - true.scales * ripple_db - seen_db
                points.append(true.points[past_db > _MISSED_DB][:_MOST_ADDED])
                # A limit's rows may leave out what others imply, so only what breaks it can have been missed.
                over_db = key[0].over_db(reading.measures, side)
                missed_db = past_db if number < (len(self.form.bands) or 1) else np.minimum(past_db, over_db)
                margin_db = min(_MARGIN_SHARE * float(missed_db.max(initial=0.0)), _MOST_MARGIN_DB)
                self.margins_db[number, side] = max(self.margins_db[number, side], margin_db)
        if len(found := np.concatenate(points)):
            self.add(found)

    def narrow_margins(self) -> None:
        self.margins_db = {key: _MARGIN_SHARE * margin_db for key, margin_db in self.margins_db.items()}

    def _room_db(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        limit_db = np.fmin.reduce([limit.rows_db(points) for limit in self.form.fields if not limit.is_cross])
        room_db = np.nan_to_num(limit_db - field_to_db(self.problem.field(points, weights)), nan=np.inf)
        return np.where(np.isnan(self.problem.mask.beam_db(points)), room_db, -np.inf)
