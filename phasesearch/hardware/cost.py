"""A smooth cost of a design: its goal in dB, plus a price for each limit that it breaks.

Every figure that a `Form` bounds is a sum of a few extremes in dB: the top and bottom of the ripple band, the worst row
of each other limit, the strongest and weakest channel, and so on. The cost takes each as a soft maximum, the log of a
sum of exponentials, which is shifted to be exact for the design that the cost was last centred on.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex.mask_rows import MaskRows
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.convex.tuning import MOST_EXPONENT
from phasesearch.fields.operators import sizes
from phasesearch.hardware.sources import ChannelValues, ElementValues, PortValues
from phasesearch.hardware.steps import Steps
from phasesearch.problem.constraints.base import LOWER, UPPER, Measures
from phasesearch.problem.goals import NORM, RIPPLE, SPREAD
from phasesearch.problem.mask import Reference

_SOFTNESS_RANGE_DB = (1e-3, 1.5)
_SOURCE_SOFTENING = 3.0  # One channel's error is not averaged with others', as it is in the field.
_FIRST_PRICE = 2.0  # of a limit's excess beside the goal, each in units of its softness
_MOST_TARGET_GAP = 8.0
_MOST_PRICE = 50.0
_WANTED_ROOM = 4.0  # in units of a limit's softness
_WORST_SHARE = 0.8  # of the worst violation, from which another is also priced higher
_POWER_SOFTNESS_DB = DB_PER_NEPER / 2  # at which the soft maximum of amplitudes is their total power


@dataclass(eq=False)
class Extreme:
    """The soft maximum of `side` times the sizes in dB of some `rows`, less `bounds_db`.

    The rows are those of the field, or if there is a `source`, of what that makes of the channels. `shares` (S, R) are
    the rows' parts in it for the design on which the cost was last evaluated.
    """

    side: int
    softness_db: float
    rows: Any = None
    bounds_db: Any = 0.0
    source: ChannelValues | None = None
    shares: Any = None

    def exponents(self, values: np.ndarray) -> np.ndarray:
        exponents = np.log(np.abs(values) + np.float32(1e-20))
        exponents *= np.float32(self.side * DB_PER_NEPER / self.softness_db)
        exponents -= self.bounds_db / np.float32(self.softness_db)
        return exponents

    def of(self, size: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its soft and its true value (..., S or 1), and the rows' shares."""
        exponents = self.exponents(self.source.values(channels) if self.source else size[..., self.rows])
        worst = exponents.max(axis=-1, keepdims=True)
        exponents -= worst
        shares = np.exp(np.maximum(exponents, -MOST_EXPONENT, out=exponents), out=exponents)
        total = shares.sum(axis=-1, keepdims=True)
        shares /= total
        worst_db = self.softness_db * worst[..., 0].astype(float)
        return worst_db + self.softness_db * np.log(total[..., 0]), worst_db, shares


class SoftCost:
    """Fields are (S, C, M), their sizes (..., S, M), and channels (..., n).

    Slopes h (n,) mean that a change dc costs Re(h @ dc).

    Its terms (..., S, T) are the goal and then each limit's excess, in each state. They are linear in the `extremes`.
    Once it has a target, the goal is one more limit, and the cost is the soft maximum of all the terms. That keeps a
    walk from giving the goal away for a limit that it cannot yet meet.
    """

    def __init__(self, rows: MaskRows, steps: Steps, channels: np.ndarray, share: float) -> None:
        """Each extreme's softness is `share` of the error that plain rounding of these channels would add to it."""
        self.rows, self._share, self._feed = rows, share, rows.feed
        self._prices: Any = _FIRST_PRICE
        self._step_ratio = steps.noise(np.ones(1))
        self._is_even = steps.is_even and self._feed.matrix is None
        some = np.arange(0, len(channels), 1 + len(channels) // 16)
        unit = float(sizes(rows.fields[-1].columns(some, rows.parts[0])).mean())
        level = max(float(db_to_field(rows.measure(channels)[-1].level_db[0])), 1e-12)
        self._noise_ratio = steps.noise(channels) * unit / level
        self.extremes: list[Extreme] = []
        self._target_db: float | None = None
        self._wanted_room = 0.0

    def with_softness(self, share: float) -> "SoftCost":
        """The same cost with another share. It has yet to be centred."""
        other = copy(self)
        other._share = share
        return other

    def at_price(self, price: float) -> "SoftCost":
        """The same cost, but with limits that are charged so much until they hold with room to spare."""
        other = copy(self)
        other._prices, other._wanted_room = price, _WANTED_ROOM
        return other

    def centre(self, field: np.ndarray, channels: np.ndarray, designs: list[Measures], which: int = 0) -> None:
        """Makes it exact for a design, which is number `which` in the measured batch."""
        rows, form, goal, states = self.rows, self.rows.form, self.rows.problem.aim, len(field)
        size = sizes(field)
        ripple_db = np.array([[each.ripple_db[which] if form.bands else 0.0] for each in designs], np.float32)
        self.extremes, found_db = [], []
        # A figure is its value (S,) in row 0, and its slope by each extreme in the later rows.
        unit = np.eye(len(form.fields) + 10)[:, :, None] * np.ones(states)

        def figure(extreme: Extreme) -> np.ndarray:
            soft_db, true_db, extreme.shares = extreme.of(size, channels)
            value = unit[0] * (soft_db if extreme.softness_db == _POWER_SOFTNESS_DB else true_db)
            if self._is_even and extreme.source and not extreme.source.reads_phases:
                return value
            self.extremes.append(extreme)
            found_db.append(np.broadcast_to(soft_db, states))
            return value + unit[len(found_db)]

        def on_field(numbers: Sequence[int], side: int, widened_db: Any = 0.0) -> np.ndarray:
            parts = [rows.parts[number] for number in numbers]
            own = (
                slice(parts[0].start, parts[-1].stop) if max(np.diff(numbers), default=1) == 1 else np.r_[tuple(parts)]
            )
            margin_db = max(rows.margins_db[number, side] for number in numbers)
            bounds_db = side * rows.levels_db[own] + widened_db * rows.scales[own] - np.float32(margin_db)
            lift_db = np.ravel(designs[0].zero_db(form.fields[numbers[0]].reference) - designs[0].level_db)[which]
            ratio = self._noise_ratio / db_to_field(rows.levels_db[own].mean() + float(lift_db))
            return figure(Extreme(side, self._softness_db(ratio), own, bounds_db))

        def on_channels(source: ChannelValues, side: int = UPPER, softness_db: float = 0.0) -> np.ndarray:
            return figure(
                Extreme(side, softness_db or self._softness_db(_SOURCE_SOFTENING * self._step_ratio), source=source)
            )

        if form.bands:
            # The band's two sides are each measured past the present ripple, and one Newton step refits it.
            top, bottom = (on_field(range(len(form.bands)), side, ripple_db) for side in (UPPER, LOWER))
            top_scale, bottom_scale = (each.shares @ rows.scales[each.rows] for each in self.extremes)
            growth = (top + bottom) / (top_scale + bottom_scale)
            level, ripple = top - top_scale * growth, growth + unit[0] * ripple_db[:, 0]
        else:
            level, ripple = -on_field([0], LOWER), 0 * unit[0]

        @cache
        def zero(reference: Reference) -> np.ndarray:
            if reference is Reference.GAIN:
                power = on_channels(ElementValues(self._feed), softness_db=_POWER_SOFTNESS_DB)
                power[0] = [each.zero_db(reference)[which] for each in designs]  # Measured gains change over a band.
                return power
            if reference is Reference.LEVEL:
                return level
            peak = 0 if self._feed.keeps_scale else on_channels(ElementValues(self._feed))
            return peak - unit[0] * self._feed.amplifier_dbw

        excesses = {}
        for number, (limit, part) in enumerate(zip(form.fields, rows.parts, strict=True)):
            if number >= (len(form.bands) or 1) and part.stop > part.start:
                side = limit.sides[0]
                excesses[limit.name] = on_field([number], side) - side * zero(limit.reference) - limit.scale * ripple
        if form.most_ripple_db is not None and form.bands:
            excesses[RIPPLE] = ripple - unit[0] * form.most_ripple_db
        if form.least_gain_db is not None or goal.moves == NORM:
            power = zero(Reference.GAIN)
        if form.least_gain_db is not None:
            excesses[NORM] = unit[0] * form.least_gain_db - level + power
        if form.port_ratios:
            excesses["ports"] = on_channels(PortValues(self._feed, [state.form for state in rows.states]))
        if self._feed.keeps_scale and self._feed.matrix is not None:  # Channels in range can overdrive an element.
            full = zero(Reference.EIRP) + unit[0] * rows.problem.feed.amplifier_dbw
            excesses["amplifier"] = on_channels(ElementValues(self._feed)) - full
        if goal.is_at_edge and form.bands:
            level = -on_field([number for number, limit in enumerate(form.fields) if LOWER in limit.sides], LOWER)
        if goal.moves == SPREAD:
            aim = on_channels(ChannelValues(self._feed)) + on_channels(ChannelValues(self._feed), LOWER)
        elif goal.is_on_gain:
            aim = (power if goal.moves == NORM else zero(Reference.EIRP)) - level
        elif goal.is_ripple:
            aim = ripple
        else:
            moved = (excesses.get(limit.name, 0 * unit[0]) for limit in form.fields if limit.family == goal.moves)
            aim = max(moved, key=lambda excess: excess[0].max() if excess.any() else -np.inf)

        terms = np.stack([aim, *excesses.values()], axis=-1)
        self.terms_db, self.rates = terms[0], terms[1 : 1 + len(found_db)]
        self._found_db = np.array(found_db)
        softness_db = np.array([each.softness_db * (each.softness_db != _POWER_SOFTNESS_DB) for each in self.extremes])
        self._softness = np.maximum(softness_db @ np.abs(self.rates).mean(axis=1), _SOFTNESS_RANGE_DB[0])

    def retarget(self, goal_db: float, change: float = 0.0) -> None:
        """Moves the target by `change` times its softness, but keeps it near the goal's cost. It begins there."""
        softness_db = float(self._softness[0])
        gap = 0.0 if self._target_db is None else (self._target_db - goal_db) / softness_db
        self._target_db = goal_db + softness_db * min(max(gap + change, -_MOST_TARGET_GAP), _MOST_TARGET_GAP)

    def reprice(self, rise: float) -> None:
        """The limits that the centred design breaks most get dearer, by `rise` nepers."""
        excess_db = self.terms_db[:, 1:]
        is_worst = excess_db > max(0.0, _WORST_SHARE * excess_db.max(initial=0.0))
        self._prices = np.minimum(self._prices * np.exp(rise * is_worst), _MOST_PRICE)

    def of_terms(self, terms_db: np.ndarray) -> np.ndarray:
        """The cost (...) of terms (S, T, ...). Each counts in units of its own softness."""
        tail = (..., *[None] * (terms_db.ndim - 2))
        scaled = terms_db / self._softness.astype(terms_db.dtype)[tail]
        if self._target_db is not None:
            scaled[:, 0] -= self._target_db / self._softness[0]
            worst = scaled.max(axis=(0, 1))
            return worst + np.log(np.exp(np.maximum(scaled - worst, -MOST_EXPONENT)).sum(axis=(0, 1)))
        goal, excess = scaled[:, 0], scaled[:, 1:] + self._wanted_room
        worst = goal.max(axis=0)
        charges = np.maximum(excess, 0) + np.log1p(np.exp(-np.minimum(np.abs(excess), MOST_EXPONENT)))
        charges *= np.asarray(self._prices, terms_db.dtype)[tail]
        return worst + np.log(np.exp(goal - worst).sum(axis=0)) + charges.sum(axis=(0, 1))

    def of_designs(self, size: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """The cost (B,) of a batch."""
        terms_db = self.terms_db[..., None]
        for index in range(len(self.extremes)):
            terms_db = terms_db + self.rates[index, ..., None] * self.rise_db(index, size, channels)[:, None]
        return self.of_terms(terms_db)

    def rise_db(self, index: int, size: Any, channels: np.ndarray) -> np.ndarray:
        """How far (S, B) one extreme of each design in a batch lies above that of the centred design."""
        return (self.extremes[index].of(size, channels)[0] - self._found_db[index]).T

    def evaluate(self, field: np.ndarray, channels: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """One design's cost, its slopes through the field, and those through the channels alone."""
        terms_db, size = self.terms_db.copy(), sizes(field)
        for extreme, rates, found_db in zip(self.extremes, self.rates, self._found_db, strict=True):
            soft_db, _, extreme.shares = extreme.of(size, channels)
            terms_db += rates * (soft_db - found_db)[:, None]
        return float(self.of_terms(terms_db)), *self.slopes(field, channels, self.pulls(terms_db))

    def pulls(self, terms_db: np.ndarray) -> np.ndarray:
        """The cost's slope (G, S) by each extreme, at these terms (S, T)."""
        scaled = terms_db / self._softness
        if self._target_db is not None:
            scaled[:, 0] -= self._target_db / self._softness[0]
            by_term = np.exp(scaled - scaled.max())
            return (self.rates * (by_term / by_term.sum() / self._softness)).sum(axis=-1)
        goal = np.exp(scaled[:, :1] - scaled[:, 0].max())
        by_term = np.hstack(
            [goal / goal.sum(), self._prices * (1 + np.tanh((scaled[:, 1:] + self._wanted_room) / 2)) / 2]
        )
        return (self.rates * (by_term / self._softness)).sum(axis=-1)

    def slopes(self, field: np.ndarray, channels: np.ndarray, pulls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Through the field and through the channels alone, for the design that was last evaluated or centred."""
        by_row, direct = np.zeros(field[:, 0].shape, np.float32), np.zeros(len(channels), complex)
        for extreme, pull in zip(self.extremes, pulls, strict=True):
            weights = extreme.shares * (extreme.side * DB_PER_NEPER * pull[:, None]).astype(np.float32)
            if extreme.source:
                direct += extreme.source.slopes(channels, weights)
            else:
                by_row[:, extreme.rows] += weights
        return self.rows.slopes(field, by_row), direct

    def _softness_db(self, ratio: float) -> float:
        return float(min(max(self._share * DB_PER_NEPER * ratio, _SOFTNESS_RANGE_DB[0]), _SOFTNESS_RANGE_DB[1]))
