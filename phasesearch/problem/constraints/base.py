"""What every limit has, what it reads of a design, and the few forms in which solvers see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.mask import Mask
from phasesearch.problem.settings import Limits
from phasesearch.problem.state import State
from phasesearch.problem.zones import Zone

TOLERANCE_DB = 0.01
UPPER, LOWER = 1, -1

Changes = dict[str, Any]  # new values for some fields of a `Problem`


class Given(NamedTuple):
    """The parts of a problem that limits are made from."""

    mask: Mask
    limits: Limits
    state: State


class Constraint(ABC):
    """One limit.

    Attributes:
        name: What violations and yields call it.
        tolerance_db: The excess at which a design still holds.
        margin_figure, point_figure: The names in `Figures`, if any, of its margin and its worst point.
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

    def with_room(self, lowered: Callable[[float], float]) -> Changes:
        """A stricter limit, which leaves room for rounding. `lowered` takes a level in dB to its new value."""
        return {}

    def eased(self, by_db: float) -> tuple[str, Changes] | None:
        """The advice that would ease it by so much, and the change; None if that is no advice to give."""
        return None


class FieldLimit(Constraint):
    """A limit on the pattern P at some points: side (P - level - `shape_db`) <= `offset_db` + `scale` ripple.

    Attributes:
        sides: UPPER, LOWER or both.
        is_cross: Whether P is the cross-polar pattern.
        label: What charts call it. One that is not `is_always_drawn` is drawn when it is broken.
        listed_db: The verifier lists the peaks that are this near the worst.
    """

    is_on_pattern = True
    sides: tuple[int, ...] = (UPPER,)
    offset_db = 0.0
    scale = 0.0
    is_cross = False
    label: str
    is_always_drawn = True
    listed_db = 1.0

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

    def rows_db(self, points: np.ndarray, is_relaxed: bool = False) -> np.ndarray:
        """Its level (M,) at no ripple, where a solver needs a row for it.

        Rows may ask a little more than the limit does, or if `is_relaxed` a little less, as a proof needs.
        """
        return self.offset_db + self.shape_db(points)

    @property
    def relaxed_scale(self) -> float:
        return self.scale

    def allowance_db(self, ripple_db: Any) -> Any:
        return self.offset_db + self.scale * ripple_db

    def over_db(self, design: "Measures", side: int, values_db: Any) -> Any:
        """The excess of values of side (P - `shape_db`)."""
        return values_db - side * design.level_db - self.allowance_db(design.ripple_db)

    def excess_db(self, design: "Measures") -> Any:
        return np.max([self.over_db(design, side, design.worst_db[self, side]) for side in self.sides], axis=0)

    def restrict(self, form: "Form") -> None:
        form.fields.append(self)

    def worst_point(self, design: "Measures") -> np.ndarray | None:
        return design.points.get((self, self.sides[0]))


@dataclass
class Form:
    """A problem's limits as bounds on sizes, for excitations w at a level of 0 dB.

    Attributes:
        fields: The limits on the pattern, the ripple bands first.
        least_gain_db: |w| may not pass the inverse of this.
        most_spread: The largest amplitude over the smallest.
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
    def has_cross(self) -> bool:
        return any(limit.is_cross for limit in self.fields)


@dataclass(frozen=True, eq=False)
class Measures:
    """What limits read of one design, or of B designs at once: each value is a number or an array (B,).

    Attributes:
        worst_db: For each field limit and side, the most of side (P - `shape_db`).
        weights: The excitations, (N,) or (B, N), of which the elements `driven` count.
        fed: The excitations that take power, where dead elements make them differ from `weights`.
        points: For one design, where each of `worst_db` is.
    """

    worst_db: Mapping[tuple[FieldLimit, int], Any]
    weights: np.ndarray
    driven: np.ndarray
    fed: np.ndarray | None = None
    points: Mapping[tuple[FieldLimit, int], np.ndarray] = field(default_factory=dict)

    @cached_property
    def _bands(self) -> list[FieldLimit]:
        return [limit for limit, side in self.worst_db if limit.is_band and side == UPPER]

    @cached_property
    def _fit(self) -> tuple[Any, Any]:
        return fit_bands([(band.scale, self.worst_db[band, UPPER], self.worst_db[band, LOWER]) for band in self._bands])

    @property
    def level_db(self) -> Any:
        return self._fit[0]

    @property
    def ripple_db(self) -> Any:
        return self._fit[1]

    @property
    def gain_db(self) -> Any:
        return self.level_db - field_to_db(np.linalg.norm(self.weights if self.fed is None else self.fed, axis=-1))

    @property
    def drr(self) -> Any:
        amplitudes = np.abs(self.weights[..., self.driven])
        with np.errstate(divide="ignore"):
            return amplitudes.max(axis=-1) / amplitudes.min(axis=-1)

    def band_point(self, side: int) -> np.ndarray:
        """Where one design touches the top or the bottom of its ripple band."""
        band = max(self._bands, key=lambda band: band.over_db(self, side, self.worst_db[band, side]))
        return self.points[band, side]


def fit_bands(spans: Sequence[tuple[float, Any, Any]]) -> tuple[Any, Any]:
    """The level, and the least ripple r, at which every span lies within its scale times r of that level.

    A span is its scale, its highest value, and its lowest value negated, in any logarithmic unit.
    """
    ripple = np.max([(high + low) / (scale + other) for scale, high, _ in spans for other, _, low in spans], axis=0)
    return np.max([high - scale * ripple for scale, high, _ in spans], axis=0), ripple
