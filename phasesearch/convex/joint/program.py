"""Writes the limits of tied beams as rows, from each beam's `Form`. Every beam has unit power, and sizes are in nepers.

Each beam has its own level in each state and its own cost, and a book has one of each. The program makes the worst cost
least. It also gives a little weight to each beam's own, so that the others are no worse than they need be.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.joint.rows import Linear, RowRun
from phasesearch.convex.joint.samples import FIRST, Sampled
from phasesearch.convex.joint.sizes import TINY, Amplitudes, Mapped, One, Ratios, Sizes
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.fields.operators import Dense
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import LOWER, UPPER, Block
from phasesearch.problem.constraints.drr import MaxDrr
from phasesearch.problem.constraints.gain import MinGain
from phasesearch.problem.constraints.reflection import MaxReflection
from phasesearch.problem.constraints.ripple import MaxRipple
from phasesearch.problem.constraints.wiring import Wiring
from phasesearch.problem.goals import PEAK, SIDELOBES, SPREAD
from phasesearch.problem.mask import Reference

Rooms = Mapping[tuple[int, str], float]  # the dB by which a limit is drawn in, by its beam and its name


class JointProgram:
    """The rows but for a book's floors.

    Attributes:
        names, y: The variables, each at a value that suits the channels that it was written for, or else as `known`.
        goal: The worst cost.
        costs: Each beam's own, with its weight and whether it is a ripple.
        floors: For each state of a book: its place, a level that the best beam must keep, and the beams' scales.
    """

    def __init__(
        self,
        problem: BeamSet,
        samples: Sequence[Sampled],
        channels: np.ndarray,
        *,
        is_on: np.ndarray,
        is_even: bool,
        least_level: float,
        book_level: float = 0.0,
        known: Mapping[Hashable, float],
        rooms: Rooms,
        pinned: Collection[tuple[int, int]] = (),
    ) -> None:
        """If it `is_even`, only phases are free. No level may be under `least_level`, a guard on superdirectivity.

        Only the channels (K, n) that are on have limits of their own.
        Each beam that is `pinned` in a state must touch the top of its ripple band there.
        """
        self._pinned, self._is_on = pinned, is_on
        self._problem, self._channels, self._known, self._rooms = problem, channels, known, rooms
        self._is_even, self._least_level, self._book_level = is_even, least_level, book_level
        self.names: dict[Hashable, int] = {}
        self.y: list[float] = []
        self.runs: list[RowRun] = []
        self.costs: list[tuple[Linear, float, bool]] = []
        self.floors: list[tuple[int, Linear, list[Linear]]] = []
        self._one, self._amplitudes, self._log_sizes = One(), Amplitudes(channels.shape), {}  # type: ignore[var-annotated]
        self._peaks: dict[int, Linear] = {}
        sources = [Mapped(each.field, each.beams, each.dtype) for each in samples]
        by_beam: list[list[tuple[Sampled, Sizes]]] = [[] for _ in channels]
        for sampled, source in zip(samples, sources, strict=True):
            for beam in sampled.beams:
                by_beam[beam].append((sampled, source))
        self.goal = self._variable("goal") if not problem.is_book else self._variable(("cost", 0))
        for beam, own in enumerate(by_beam):
            self._add_beam(beam, own)

    def _add_beam(self, beam: int, samples: list[tuple[Sampled, Sizes]]) -> None:
        problem, own = self._problem, self._problem.each_beam[beam]
        form, aim, owner = own.form, own.aim, 0 if problem.is_book else beam
        cost = self._variable(("cost", owner), tuning.MOST_FIRST_RIPPLE_NEPERS if aim.is_ripple else -np.inf)
        ripple = cost if aim.is_ripple else Linear()
        if form.bands and not aim.is_ripple:
            ripple = self._variable(("ripple", beam), (form.most_ripple_db or 0.5) / DB_PER_NEPER)
        if form.bands and form.most_ripple_db is not None:
            self._order(beam, MaxRipple.name, ripple, Linear(form.most_ripple_db / DB_PER_NEPER))
        scale = self._peak(beam) if problem.is_book and aim.moves == PEAK else Linear()
        for state in range(len(own.states)):
            in_state = [pair for pair in samples if pair[0].state == state]
            level = self._variable(("level", owner, state), self._first_level(beam, in_state) - scale.at(self.y))
            for sampled, source in in_state:
                for block in sampled.blocks:
                    self._add_field(beam, sampled, source, block, level + scale, ripple, cost)
            if (beam, state) in self._pinned:
                self._pin(beam, in_state, level, ripple)
            if beam == owner:
                self._add_level(beam, state, level, ripple, cost)
            self._add_ports(beam, state)
        self._add_spread(beam, cost)
        if beam == owner:
            counts = problem.counts(beam)
            self.costs.append((cost, tuning.JOINT_OWN_COSTS[counts] * (not problem.is_book), aim.is_ripple))
            if counts and not problem.is_book:
                self._order(beam, "worst", cost, self.goal, sets=self.goal)

    def _first_level(self, beam: int, samples: list[tuple[Sampled, Sizes]]) -> float:
        if self._problem.is_book:
            return self._book_level
        sampled, source = samples[0]
        over = [
            self._logs(source)[each.at] - _nepers(sampled, each) for each in sampled.blocks if LOWER in each.limit.sides
        ]
        return float(np.median(np.concatenate(over)))

    def _pin(self, beam: int, samples: list[tuple[Sampled, Sizes]], level: Linear, ripple: Linear) -> None:
        """The true level is the middle of the band that the pattern fills, which the variable could otherwise pass."""
        tops = []
        for sampled, source in samples:
            for block in (each for each in sampled.blocks if each.limit.is_band):
                over = self._logs(source)[block.at] - (level + _nepers(sampled, block) + ripple * block.scales).at(
                    self.y
                )
                tops.append((float(over.max()), sampled, source, block[over.argmax(keepdims=True)]))
        _, sampled, source, top = max(tops, key=lambda each: each[0])
        bound = level + _nepers(sampled, top) + ripple * top.scales
        self._add(beam, "", ("top", sampled.state), source, top.at, LOWER, bound, tuning.JOINT_ORDER_WEIGHT)

    def _add_level(self, beam: int, state: int, level: Linear, ripple: Linear, cost: Linear) -> None:
        """The gain's limit, and the cost if it is a gain or an EIRP."""
        problem, own, gain = self._problem, self._problem.each_beam[beam], level
        form, aim, beams = own.form, own.aim, range(len(problem.beams))
        if problem.is_book:
            scales = [self._peak(each) if aim.moves == PEAK else Linear() for each in beams]
            self.floors.append((state, level, scales))
            if aim.moves == PEAK and form.least_gain_db is not None:
                gain = self._variable(("gain", state), self._book_level)
                self.floors.append((state, gain, [Linear() for _ in beams]))
        if form.least_gain_db is not None:
            self._order(beam, MinGain.name, Linear(form.least_gain_db / DB_PER_NEPER), gain, state)
        elif not aim.is_on_gain:
            self._order(beam, "guard", Linear(self._least_level), gain, state)
        if aim.is_on_gain:
            edge = level - ripple * form.bands[-1].scale if aim.is_at_edge and form.bands else level
            full = Linear() if problem.is_book or aim.moves != PEAK else self._peak(beam)
            amplifier = own.feed.amplifier_dbw / DB_PER_NEPER * (aim.moves == PEAK)
            self._order(beam, "cost", full - edge - amplifier, cost, state, sets=cost)

    def _add_field(
        self, beam: int, sampled: Sampled, source: Sizes, block: Block, level: Linear, ripple: Linear, cost: Linear
    ) -> None:
        own, limit = self._problem.each_beam[beam], block.limit
        if limit.reference is Reference.EIRP:
            zero = self._peak(beam) - own.feed.amplifier_dbw / DB_PER_NEPER
        else:
            zero = Linear() if limit.reference is Reference.GAIN else level
        is_moved, values = limit.family == own.aim.moves, block.at + (beam - sampled.beams[0]) * sampled.field.shape[1]
        depth = block.levels_db / DB_PER_NEPER + zero.at(self.y) - level.at(self.y)
        weight = np.exp(np.minimum(depth, 0) * tuning.JOINT_CEILING_POWER) if limit.sides == (UPPER,) else 1.0
        if LOWER in limit.sides and sampled.name == FIRST:  # A pencil beam's one point weighs as a small area does.
            lit = sum(len(each) for each in sampled.blocks if LOWER in each.limit.sides)
            weight = max(1.0, tuning.JOINT_LEAST_LIT / lit) ** 0.5
        for side in limit.sides:
            bound = zero + _nepers(sampled, block) + ripple * (side * block.scales) + (cost if is_moved else 0.0)
            is_limit = not (is_moved or limit.is_band or (side == LOWER and not own.form.bands))
            key = sampled.name, sampled.state, own.form.fields.index(limit)
            self._add(
                beam,
                limit.name if is_limit else "",
                key,
                source,
                values,
                side,
                bound,
                weight,
                cost if is_moved else None,
            )

    def _peak(self, beam: int) -> Linear:
        """The amplitude that is an amplifier's full power. It passes the strongest element's only to back off."""
        if beam in self._peaks:
            return self._peaks[beam]
        problem, own = self._problem, self._problem.each_beam[beam]
        source, values, offsets = self._elements(beam)
        logs = self._logs(source)[values] - offsets
        if self._is_even and own.feed.matrix is None and not own.backs_off:
            return self._peaks.setdefault(beam, Linear(float(logs.max())))
        peak = self._variable(("peak", beam), float(logs.max()))
        self._add(beam, "", "peak", source, values, UPPER, peak + offsets, tuning.JOINT_FEED_WEIGHT)
        could_hide = problem.is_book and not own.backs_off and len(own.form.fields) > 1
        if own.aim.moves == SIDELOBES or could_hide:
            at = [int(logs.argmax())]
            self._add(beam, "", "peak", source, values[at], LOWER, peak + offsets[at], 1.0)
        return self._peaks.setdefault(beam, peak)

    def _elements(self, beam: int) -> tuple[Sizes, np.ndarray, np.ndarray]:
        """The sizes of those that can be the strongest, and the nepers by which each is under its size."""
        feed = self._problem.feed
        if feed.matrix is None:
            return (
                self._amplitudes,
                beam * feed.count + np.arange(feed.count),
                -np.log(np.abs(feed.factors[feed.leaders])),
            )
        source = Mapped(Dense(feed.matrix[None, feed.driven]), range(beam, beam + 1), complex)
        return source, np.arange(source.count), np.zeros(source.count)

    def _add_spread(self, beam: int, cost: Linear) -> None:
        """The DRR, and the scale of any fixed elements."""
        own, weight = self._problem.each_beam[beam], tuning.JOINT_FEED_WEIGHT
        values, is_goal = beam * own.feed.count + np.flatnonzero(self._is_on[beam]), own.aim.moves == SPREAD
        if is_goal or (own.form.most_spread is not None and not self._is_even):
            logs = self._logs(self._amplitudes)[values]
            first = logs.min() if is_goal else np.median(logs) - np.log(own.form.most_spread or 1) / 2
            weakest = self._variable(("weakest", beam), float(first))
            self._add(beam, "", "spread", self._amplitudes, values, LOWER, weakest, weight)
            if is_goal:
                self._add(beam, "", "cost", self._amplitudes, values, UPPER, weakest + cost, weight, cost)
            if own.form.most_spread is not None:
                self._add(
                    beam,
                    MaxDrr.name,
                    "spread",
                    self._amplitudes,
                    values,
                    UPPER,
                    weakest + np.log(own.form.most_spread),
                    weight,
                )
        if own.feed.fixed is not None and not self._is_even:
            source, elements, offsets = self._elements(beam)
            top = self._variable(("fixed", beam), float((self._logs(source)[elements] - offsets).max()))
            is_free = (
                own.feed.sole_channels[own.feed.leaders if own.feed.matrix is None else own.feed.driven]
                != own.feed.fixed
            )
            self._add(beam, Wiring.name, "fixed", source, elements[is_free], UPPER, top + offsets[is_free], weight)
            self._add(
                beam, "", "fixed", self._amplitudes, np.array([beam * own.feed.count + own.feed.fixed]), LOWER, top, 1.0
            )

    def _add_ports(self, beam: int, state: int) -> None:
        own = self._problem.each_beam[beam]
        driven, beams = (
            own.feed.weights(self._is_on[beam] * np.exp(1j * np.arange(own.feed.count))) != 0,
            range(beam, beam + 1),
        )
        for number, ratios in enumerate(own.states[state].form.port_ratios):
            rows = (own.feed.reduce(each[driven] + 0j)[None] for each in (ratios, np.eye(len(ratios))))
            source = Ratios(*(Mapped(Dense(each), beams, complex) for each in rows))
            values = np.arange(source.count)
            self._add(
                beam, MaxReflection.name, (state, number), source, values, UPPER, Linear(), tuning.JOINT_PORT_WEIGHT
            )

    def _variable(self, name: Hashable, first: float = -np.inf) -> Linear:
        if name not in self.names:
            self.names[name] = len(self.y)
            self.y.append(self._known.get(name, first))
        return Linear(0.0, {self.names[name]: 1.0})

    def _order(
        self, beam: int, name: str, low: Linear, high: Linear, state: int = 0, sets: Linear | None = None
    ) -> None:
        self._add(beam, name, state, self._one, np.zeros(1, int), UPPER, high - low, tuning.JOINT_ORDER_WEIGHT, sets)

    def _add(
        self,
        beam: int,
        limit: str,
        key: Hashable,
        source: Sizes,
        values: np.ndarray,
        side: int,
        bound: Linear,
        weight: Any,
        sets: Linear | None = None,
    ) -> None:
        """The rows are drawn in by the room of their `limit`. A new variable that they `set` starts by meeting them."""
        bound = bound - side * self._rooms.get((beam, limit), 0.0) / DB_PER_NEPER
        is_owed, key = not (self._problem.is_book and limit == "cost"), (beam, limit, key, side)
        self.runs.append(
            RowRun(key=key, source=source, values=values, side=side, bound=bound, weight=weight, is_owed=is_owed)
        )
        if sets is not None and not self._known:
            (place,) = sets.slopes
            self.y[place] = max(
                self.y[place],
                float(
                    np.max(
                        self._logs(source)[values]
                        - Linear(bound.constant, {k: v for k, v in bound.slopes.items() if k != place}).at(self.y)
                    )
                ),
            )

    def _logs(self, source: Sizes) -> np.ndarray:
        if source not in self._log_sizes:
            self._log_sizes[source] = np.log(source.of(self._channels, np.empty(0)) + TINY).astype(float)
        return self._log_sizes[source]


def _nepers(sampled: Sampled, block: Block) -> np.ndarray:
    return block.levels_db / DB_PER_NEPER - np.log(sampled.unit)
