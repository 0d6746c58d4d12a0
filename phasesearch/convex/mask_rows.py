"""The mask at sampled points, on which many sets of excitations are compared at once."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.fields.operators import Dense, Field, sizes
from phasesearch.fields.radiation import Radiation
from phasesearch.problem.constraints.base import Block, Extremes, Measures
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import MAIN
from phasesearch.verify.reading import Reading
from phasesearch.verify.sampled import sampled_extremes

_PER_LOBE = (12,), (12,), (6, 4, 3)  # by the axes of the domain: the first that gives few enough rows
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
    """M rows, with one of `parts` for each field limit, and the channels' `fields` at them in each of S states.

    Attributes:
        levels_db: Each row's limit (M,) at no ripple, and `scales` (M,) how many times the ripple that limit moves.
        margins_db: For each limit's number and side, what is added to the worst row for the peaks between rows.
    """

    def __init__(
        self,
        problem: Problem,
        weights: np.ndarray,
        drive_db: float | None = None,
        most_fine_rows: int = _MOST_FINE_ROWS,
        needed: Callable[[np.ndarray], np.ndarray] = lambda points: points,
    ) -> None:
        """If a matrix would be too large, it keeps the samples at which these excitations are nearest to failing.

        With `drive_db`, that is the true amplitude of a channel at 1. Otherwise the strongest element has full power.
        `needed` leaves out the samples that others imply.
        """
        amplifier_dbw = problem.feed.amplifier_dbw + (drive_db or 0.0)
        self.feed = replace(problem.feed, amplifier_dbw=amplifier_dbw, keeps_scale=drive_db is not None)
        self.problem, self.form, self.states, domain = problem, problem.form, problem.states, problem.domain
        for self._per_lobe in _PER_LOBE[domain.axes]:
            points = needed(problem.state.samples(self._per_lobe))
            if sum(map(len, self.form.blocks(points))) * len(self.states) <= most_fine_rows:
                break
        self._sources = [Radiation(state, problem.feed, state.has_uv_grid, of_channels=True) for state in self.states]
        most = max(_MOST_ENTRIES // problem.feed.count // len(self.states) // 2, _LEAST_ROWS)
        if self._sources[0].needs_matrix and len(points) > most:
            points = points[np.argsort(self._room_db(points, weights), kind="stable")[:most]]
        self.margins_db: dict[tuple[int, int], float] = {
            (number, side): 0.0 for number, limit in enumerate(self.form.fields) for side in limit.sides
        }
        self.fields: list[Field] = []
        self._table, self._additions = np.empty((4 + domain.width, 0)), 0
        self.add(points)

    @property
    def count(self) -> int:
        return len(self.levels_db)

    def add(self, points: np.ndarray) -> None:
        """The rows that were added longest ago make room when there are too many. The first samples stay."""
        blocks = self.form.blocks(points)
        tables = [
            np.vstack([np.full((2, len(own)), [[number], [self._additions]]), own.levels_db, own.scales, own.points.T])
            for number, own in enumerate(blocks)
        ]
        table, self._additions = np.hstack([self._table, *tables]), self._additions + 1
        sampled, added = np.flatnonzero(table[1] == 0), np.flatnonzero(table[1])
        newest = added[np.argsort(table[1, added], kind="stable")[-max(_LEAST_ROWS, len(sampled) // 4) :]]
        kept = np.r_[sampled, newest]
        kept = kept[np.argsort(table[0, kept], kind="stable")]
        self._table = table[:, kept]
        self.fields = [self._extended(state, blocks, kept) for state in range(len(self.states))]
        self.levels_db, self.scales = self._table[2:4].astype(np.float32)
        ends = np.searchsorted(self._table[0], np.arange(len(blocks) + 1))
        self.parts = [slice(*ends[number : number + 2]) for number in range(len(blocks))]
        offsets_db = np.repeat([limit.offset_db for limit in self.form.fields], np.diff(ends))
        self._shapes = db_to_field(self.levels_db - offsets_db).astype(np.float32)

    def field(self, channels: np.ndarray) -> np.ndarray:
        """The field (S, C, M) of channels (n,), or of each state's own (S or 1, n)."""
        rows = np.broadcast_to(channels.astype(np.complex64), (len(self.fields), channels.shape[-1]))
        return np.stack([fields.forward(own) for fields, own in zip(self.fields, rows, strict=True)])

    def slopes(self, field: np.ndarray, by_row: np.ndarray) -> np.ndarray:
        """The slopes (n,) of the logarithms of a field's sizes, summed with the weights (S, M)."""
        pulls = field * (by_row / (sizes(field) ** 2 + np.float32(1e-24)))[:, None]
        return np.sum([each.adjoint(own) for each, own in zip(self.fields, pulls, strict=True)], axis=0).conj()

    def measures(self, size: np.ndarray, channels: np.ndarray) -> list[Measures]:
        """Of B designs in each state, from their field sizes (B, S, M) and channels (B, n) or (B, S or 1, n)."""
        ratios = np.maximum(size / self._shapes, _DEEPEST_DIP * size.max(axis=-1, keepdims=True))
        weights, feed = self.feed.weights(channels), self.feed
        designs = []
        for index, state in enumerate(self.states):
            found = {}
            for (number, side), margin_db in self.margins_db.items():
                limit, part = state.form.fields[number], self.parts[number]
                values_db, scales, _ = sampled_extremes(limit, side, ratios[:, index, part], self.scales[part])
                found[limit, side] = Extremes(values_db + margin_db, scales)
            designs.append(
                Measures(found, weights[:, index % weights.shape[1]] if weights.ndim == 3 else weights, feed)
            )
        return designs

    def merits(self, designs: list[Measures]) -> tuple[np.ndarray, np.ndarray]:
        """The two parts (B,) of each design's `Merit`. The attenuators' range keeps the limits on the settings."""
        broken, costs = [np.zeros(len(designs[0].weights))], []
        for state, design in zip(self.states, designs, strict=True):
            goal, cost_db = self.problem.aim, None
            for each in (each for each in state.constraints if not each.is_on_settings):
                excess_db = each.excess_db(design)
                broken.append(np.where(excess_db > each.tolerance_db, excess_db, 0))
                if each.margin_figure == goal.figure:
                    cost_db = excess_db if cost_db is None else np.maximum(cost_db, excess_db)
            if cost_db is None:
                figure: Any = getattr(design, goal.figure)
                cost_db = (figure if goal.figure.endswith("_db") else field_to_db(figure)) * (-1) ** goal.is_maximised
            costs.append(cost_db)
        return np.max(broken, axis=0), np.max(costs, axis=0)

    def measure(self, channels: np.ndarray) -> list[Measures]:
        """Of a batch of one design (n,)."""
        return self.measures(sizes(self.field(channels))[None], channels[None])

    def about_level_db(self, design: Measures) -> np.ndarray:
        """Each row's limit (M,) at no ripple, in dB about the level of the first design in a batch."""
        lifts_db = [np.ravel(design.zero_db(limit.reference) - design.level_db)[0] for limit in self.form.fields]
        return self.levels_db + np.repeat(lifts_db, [part.stop - part.start for part in self.parts]).astype(np.float32)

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

    def _extended(self, state: int, added: list[Block], kept: np.ndarray) -> Field:
        """The field at the rows that are `kept`, among those so far and then the added. A matrix is reused."""
        source, points = self._sources[state], np.ascontiguousarray(self._table[4:].T)
        if source.tables:
            return source.at(points, np.ones(len(points)), self._per_lobe, np.complex64)
        matrices = [Dense.of(each).matrix for each in self.fields[state : state + 1]]
        for polarization, blocks in groupby(added, lambda block: block.limit.polarization):
            matrices.append(source.matrix(np.concatenate([each.points for each in blocks]), polarization, np.complex64))
        return Dense(np.concatenate(matrices, axis=1)[:, kept])

    def _room_db(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        pattern_db = field_to_db(self.problem.state.sizes(points, weights))
        beam_db = self.problem.mask.footprint_db(points)
        zeros_db = {
            Reference.LEVEL: np.nanmin(pattern_db - beam_db),
            Reference.GAIN: field_to_db(np.linalg.norm(weights)),
            Reference.EIRP: -self.problem.feed.amplifier_dbw,
        }
        limit_db = np.fmin.reduce(
            [each.rows_db(points) + zeros_db[each.reference] for each in self.form.limits_on(MAIN)]
        )
        return np.where(np.isnan(beam_db), np.nan_to_num(limit_db - pattern_db, nan=np.inf), -np.inf)
