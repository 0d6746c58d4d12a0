"""What every limit has, what it reads of a design, and the few forms in which solvers see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from phasesearch.antenna.arrays import Polarization
from phasesearch.antenna.network import Network
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.feed import Feed, Thinning
from phasesearch.problem.mask import Mask, Reference
from phasesearch.problem.noise import Noise
from phasesearch.problem.settings import Limits
from phasesearch.problem.zones import Zone

TOLERANCE_DB = 0.01
UPPER, LOWER = 1, -1
_MOST_PASSES = 30

Changes = dict[str, Any]  # new values for some fields of a `Problem`
Lowered = Callable[[float, Reference], float]  # takes a limit in dB to a stricter one


class Given(NamedTuple):
    """The parts of a state that limits are made from."""

    mask: Mask
    limits: Limits
    network: Network | None = None
    wiring: Feed | None = None

    @property
    def thinning(self) -> Thinning | None:
        return self.wiring.thinning if self.wiring else None


class Constraint(ABC):
    """One limit.

    Attributes:
        name: What violations and yields call it.
        tolerance_db: The excess at which a design still holds.
        margin_figure, point_figure: The names in `Figures`, if any, of its margin and its worst point. Every margin
            is in `margins_db` too.
        is_convex: Whether fixing the field's phase makes it convex.
        is_on_pattern: Whether the pattern alone decides it.
        is_on_settings: Whether it limits the channels' settings, and not what they bring about. Channel errors
            cannot break such a limit, and the attenuators' range keeps it.
        depends_on_phases: Whether two sets with the same power pattern and amplitudes can differ in it.
    """

    name: str
    tolerance_db = TOLERANCE_DB
    margin_figure: str | None = None
    point_figure: str | None = None
    is_convex = True
    is_on_pattern = False
    is_on_settings = False
    depends_on_phases = False

    def __init__(self, given: Given, value: float = 0.0) -> None:
        self.given, self.value = given, value

    @classmethod
    def stated(cls, given: Given) -> Self | None:
        """The limit, if the problem has it. By default it is the key of [limits] that has its name."""
        value = getattr(given.limits, cls.name)
        return None if value is None else cls(given, value)

    @abstractmethod
    def restrict(self, form: "Form") -> None:
        """Adds it to what the solvers see."""

    @abstractmethod
    def excess_db(self, design: "Measures") -> Any:
        """By how much each design breaks it; negative where there is room."""

    @abstractmethod
    def failure(self, design: "Measures") -> str:
        """The words for one design that breaks it."""

    def worst_point(self, design: "Measures") -> np.ndarray | None:
        return None

    def with_room(self, lowered: Lowered) -> Changes:
        """A stricter limit, which leaves room for rounding."""
        return {}

    def with_margin(self, noise: Noise) -> Changes:
        """A stricter limit, so that a design that meets it will mostly meet this one under channel errors."""
        return {}

    def eased(self, by_db: float) -> tuple[str, Changes] | None:
        """The advice that would ease it by so much, and the change; None if that is no advice to give."""
        return None


class FieldLimit(Constraint):
    """A limit on the pattern P at some points: side (P - level - `shape_db`) <= `offset_db` + `scale` ripple.

    Attributes:
        sides: UPPER, LOWER or both.
        polarization: Which pattern P is.
        reference: What stands for the level. An absolute limit has only an upper side, and no scale.
        label: What charts call it. One that is not `is_always_drawn` is drawn when it is broken.
        is_tapered: Whether the scale changes from point to point. `scale` is then the largest.
        listed_db: The verifier lists the peaks that are this near the worst.
    """

    is_on_pattern = True
    sides: tuple[int, ...] = (UPPER,)
    offset_db = 0.0
    scale = least_scale = 0.0
    polarization = Polarization.MAIN
    reference = Reference.LEVEL
    is_tapered = False
    label: str
    is_always_drawn = True
    listed_db = 1.0

    @property
    def family(self) -> str:
        """The name by which a goal moves it, along with others of its kind."""
        return self.name

    @property
    def is_band(self) -> bool:
        return len(self.sides) == 2

    @property
    def zones(self) -> tuple[Zone, ...]:
        """Where it applies, each zone with `shape_db` as its level. By default that is all that is in view."""
        return (self.given.mask.view,)

    @property
    def lowest_db(self) -> float:
        """Its lowest level at the corners of its zones."""
        levels_db = [zone.level_db(zone.points).min() for zone in self.zones if len(zone.points)]
        return self.offset_db + float(min(levels_db, default=np.inf))

    def shape_db(self, points: np.ndarray) -> np.ndarray:
        """The part (M,) that depends on the point. It is not finite where the limit does not apply."""
        return np.zeros(len(points))

    def scales(self, points: np.ndarray) -> np.ndarray:
        """The scale (M,) at points where it applies."""
        return np.full(len(points), self.scale)

    def zones_at(self, ripple_db: float) -> tuple[Zone, ...]:
        """If it `is_tapered`, its zones with their levels moved by their scales times this signed ripple."""
        return self.zones

    def rows_db(self, points: np.ndarray, is_relaxed: bool = False) -> np.ndarray:
        """Its level (M,) at no ripple, where a solver needs a row for it.

        Rows may ask a little more than the limit does, or if `is_relaxed` a little less, as a proof needs.
        """
        return self.offset_db + self.shape_db(points)

    @property
    def relaxed_scale(self) -> float:
        return self.scale

    def block(self, points: np.ndarray, is_relaxed: bool = False) -> "Block":
        """Its rows at those of the points (M, 2 or 3) that need one."""
        levels_db = self.rows_db(points, is_relaxed)
        at = np.flatnonzero(np.isfinite(levels_db))
        is_even = is_relaxed and not self.is_tapered
        scales = np.full(len(at), self.relaxed_scale) if is_even else self.scales(points[at])
        return Block(self, at, points[at], levels_db[at], scales)

    def allowance_db(self, ripple_db: Any) -> Any:
        return self.offset_db + self.scale * ripple_db

    def over_db(self, design: "Measures", side: int) -> np.ndarray:
        """The excess (K,) at each of one design's extremes."""
        found = design.extremes[self, side]
        allowed_db = found.scales * design.ripple_db if self.is_tapered else self.allowance_db(design.ripple_db)
        return found.values_db - side * design.zero_db(self.reference) - allowed_db

    def excess_db(self, design: "Measures") -> Any:
        side, zero_db = self.sides[0], design.zero_db(self.reference)
        return design.extremes[self, side].worst_db - side * zero_db - self.allowance_db(design.ripple_db)

    def restrict(self, form: "Form") -> None:
        form.fields.append(self)

    def worst_point(self, design: "Measures") -> np.ndarray | None:
        return next(iter(design.extremes[self, self.sides[0]].points), None)


@dataclass(frozen=True, eq=False)
class Block:
    """One limit's rows, which the solvers, the bounds and the search for codes all read.

    On each of the limit's `sides`, side (P - level - `levels_db`) <= `scales` ripple. P is the power in dB of all the
    components of its `polarization`, and the level is the limit's `reference`.

    Attributes:
        at: Which (K,) of the points that were offered have a row, and `points` those themselves.
    """

    limit: FieldLimit
    at: np.ndarray
    points: np.ndarray
    levels_db: np.ndarray
    scales: np.ndarray

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, some: slice | np.ndarray) -> "Block":
        return Block(self.limit, self.at[some], self.points[some], self.levels_db[some], self.scales[some])


@dataclass
class Form:
    """A problem's limits as bounds on sizes, for excitations w at a level of 0 dB.

    Attributes:
        fields: The limits on the pattern. Those that set the level come first: the ripple bands, or else the floors.
        least_gain_db: |w| may not pass the inverse of this.
        most_spread: The largest amplitude of a channel over the smallest.
        port_ratios: Matrices R (N, N), with |R w| <= |w| at every driven port.
    """

    fields: list[FieldLimit]
    most_ripple_db: float | None = None
    least_gain_db: float | None = None
    most_spread: float | None = None
    port_ratios: list[np.ndarray] = field(default_factory=list)

    @property
    def bands(self) -> list[FieldLimit]:
        return [limit for limit in self.fields if limit.is_band]

    @property
    def sides(self) -> list[tuple[FieldLimit, int]]:
        return [(limit, side) for limit in self.fields for side in limit.sides]

    @property
    def polarizations(self) -> list[Polarization]:
        """The patterns that are limited, the main one first."""
        return list(dict.fromkeys(limit.polarization for limit in self.fields))

    @property
    def references(self) -> set[Reference]:
        return {limit.reference for limit in self.fields}

    def without(self, *references: Reference) -> "Form":
        return replace(self, fields=[limit for limit in self.fields if limit.reference not in references])

    @property
    def is_on_one_pattern(self) -> bool:
        return len(self.polarizations) == 1

    def limits_on(self, polarization: Polarization) -> list[FieldLimit]:
        return [limit for limit in self.fields if limit.polarization is polarization]

    def blocks(self, points: np.ndarray, is_relaxed: bool = False) -> list[Block]:
        """One for each of `fields`."""
        return [limit.block(points, is_relaxed) for limit in self.fields]


class Extremes(NamedTuple):
    """Values (K,) or (B, K) of side (P - `shape_db`) that include the worst, with their scales (K,) and any points."""

    values_db: np.ndarray
    scales: np.ndarray
    points: np.ndarray = np.empty((0, 2))

    @property
    def worst_db(self) -> Any:
        return self.values_db.max(axis=-1, initial=-np.inf)

    @classmethod
    def joined(cls, parts: Iterable["Extremes"]) -> "Extremes":
        values_db, scales, points = zip(*parts, strict=True)
        return cls(np.concatenate(values_db, axis=-1), np.concatenate(scales), np.concatenate(points))


@dataclass(frozen=True, eq=False)
class Measures:
    """What limits read of one design in one state, or of B designs at once: each figure is a number or an array (B,).

    Attributes:
        extremes: For each field limit and side.
        weights: The excitations, (N,) or (B, N).
        fed: The excitations that take power, where dead elements make them differ from `weights`.
    """

    extremes: Mapping[tuple[FieldLimit, int], Extremes]
    weights: np.ndarray
    feed: Feed
    fed: np.ndarray | None = None

    @cached_property
    def _fit(self) -> tuple[Any, Any]:
        """With no ripple band, the level is that of the lowest point over the floors."""
        return fit_band(self._in_bands(UPPER), self._in_bands(LOWER)) if self._is_shaped else (self.edge_db, 0.0)

    @property
    def _is_shaped(self) -> bool:
        return next(iter(self.extremes))[0].is_band

    def _in_bands(self, side: int) -> Extremes:
        return Extremes.joined(found for (limit, own), found in self.extremes.items() if limit.is_band and own == side)

    @property
    def level_db(self) -> Any:
        return self._fit[0]

    @property
    def ripple_db(self) -> Any:
        return self._fit[1] if self._is_shaped else 0.0

    @property
    def edge_db(self) -> Any:
        """The least of the pattern minus its target or floor."""
        return -np.max([found.worst_db for (_, side), found in self.extremes.items() if side == LOWER], axis=0)

    @cached_property
    def _power_db(self) -> Any:
        return field_to_db(np.linalg.norm(self.weights if self.fed is None else self.fed, axis=-1))

    def zero_db(self, reference: Reference) -> Any:
        """The pattern of these excitations where it is 0 dB about the level, 0 dBi or 0 dBW."""
        if reference is not Reference.EIRP:
            return self._power_db if reference is Reference.GAIN else self.level_db
        return -self.feed.amplifier_dbw + (0.0 if self.feed.keeps_scale else self.peak_db)

    @property
    def peak_db(self) -> Any:
        """The largest amplitude."""
        return field_to_db(np.abs(self.weights).max(axis=-1))

    @property
    def gain_db(self) -> Any:
        return self.level_db - self._power_db

    @property
    def edge_gain_db(self) -> Any:
        return self.edge_db - self._power_db

    @property
    def edge_eirp_db(self) -> Any:
        return self.edge_db - self.zero_db(Reference.EIRP)

    @property
    def drr(self) -> Any:
        amplitudes = np.abs(self.feed.channels(self.weights))
        counted = (amplitudes > 0) | (self.feed.thinning is None)
        with np.errstate(divide="ignore"):
            return amplitudes.max(axis=-1) / amplitudes.min(axis=-1, where=counted, initial=np.inf)

    @property
    def active_elements(self) -> Any:
        return np.count_nonzero(self.weights, axis=-1)

    def band_point(self, side: int) -> np.ndarray | None:
        """Where one design touches the top or the bottom of its ripple band; with none, where it touches its floors."""
        if not self._is_shaped:
            return next(iter(self.extremes.values())).points[0] if side == LOWER else None
        found = self._in_bands(side)
        return found.points[np.argmax(found.values_db - found.scales * self.ripple_db)]


def fit_band(high: Extremes, low: Extremes) -> tuple[Any, Any]:
    """The level, and the least ripple r at which every value lies within its scale times r of that level.

    Each pass takes the two values that are furthest out at the last r, and the r that just fits them (Dinkelbach).
    """
    ripple: Any = np.zeros(high.values_db.shape[:-1])
    for _ in range(_MOST_PASSES):
        overs = [side.values_db - side.scales * ripple[..., None] for side in (high, low)]
        scales = high.scales[overs[0].argmax(axis=-1)], low.scales[overs[1].argmax(axis=-1)]
        step = (overs[0].max(axis=-1) + overs[1].max(axis=-1)) / (scales[0] + scales[1])
        ripple, level = np.asarray(ripple + step), overs[0].max(axis=-1) - scales[0] * step
        if np.abs(step).max() < 1e-7 or np.ptp(high.scales) == np.ptp(low.scales) == 0:
            break
    return level, ripple[()]
