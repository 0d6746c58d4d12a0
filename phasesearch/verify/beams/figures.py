"""The figures of several beams: each one's, and the worst of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from phasesearch.verify.figures import Figures, Violation

_WORSE_WHEN_HIGHER = "ripple_db", "active_reflection_db", "drr", "back_off_db"
_MOST_VIOLATIONS = 8  # that the set repeats from its beams


@dataclass(frozen=True)
class BeamViolation(Violation):
    """One of the beam of this name."""

    beam: str = ""


@dataclass(frozen=True, kw_only=True)
class BeamFigures(Figures):
    """Those of one beam of several. In a book, the gains and the EIRP are those of the whole book.

    Attributes:
        null_depth_db: For a flipped beam, its pattern under its own peak, in the middle of its leader's footprint.
        slope_per_deg: The slope there of its field over its leader's, across the flip. Over a band, the least.
        served_share: In a book, the share of the coverage in which it is the best.
    """

    name: str
    null_depth_db: float | None = None
    slope_per_deg: float | None = None
    served_share: float | None = None


class Percentile(NamedTuple):
    """In `percent` of the coverage's solid angle, the best beam has less than this gain, or this EIRP."""

    percent: float
    gain_db: float
    eirp_db: float


@dataclass(frozen=True, kw_only=True)
class SetFigures(Figures):
    """Each is the worst of those `by_beam` that have it. The points and the level are those of the `worst_beam`.

    That is the beam that fails by the most, or else has the worst value of the goal. `violations` has the worst few.
    A book has `percentiles`.
    """

    by_beam: tuple[BeamFigures, ...]
    worst_beam: str
    percentiles: tuple[Percentile, ...] = ()

    @property
    def worst_index(self) -> int:
        return [each.name for each in self.by_beam].index(self.worst_beam)

    def as_dict(self) -> dict[str, Any]:
        values = Figures.as_dict(replace(self, by_beam=()))
        values["by_beam"] = [{"beam": n, "name": each.name, **each.as_dict()} for n, each in enumerate(self.by_beam, 1)]
        return values | {"percentiles": [each._asdict() for each in self.percentiles]}


def plain_fields(figures: Figures) -> dict[str, Any]:
    return {each.name: getattr(figures, each.name) for each in fields(Figures)}


def named(violation: Violation, name: str, label: str) -> BeamViolation:
    return BeamViolation(violation.limit, violation.excess_db, violation.point, f"{label}: {violation.message}", name)


def worst_over_beams(each: Sequence[BeamFigures], cost_db: Callable[[int], float]) -> SetFigures:
    """`cost_db` is that of the beam at each place."""
    failing_db = [max((v.excess_db for v in one.violations), default=0) for one in each]
    index = max(range(len(each)), key=lambda place: (failing_db[place], cost_db(place)))
    by_frequency = tuple(_worst(own, own[index]) for own in zip(*(one.by_frequency for one in each), strict=True))
    worst = replace(_worst(each, each[index]), by_frequency=by_frequency)
    return SetFigures(**plain_fields(worst), by_beam=tuple(each), worst_beam=each[index].name)


def _worst(each: Sequence[Figures], first: Figures) -> Figures:
    values = plain_fields(first)
    for name in (name for name in values if (name.endswith("_db") or name == "drr") and name != "level_db"):
        if known := [value for one in each if isinstance(value := getattr(one, name), float)]:
            values[name] = (max if name in _WORSE_WHEN_HIGHER else min)(known)
    limits = dict.fromkeys(name for one in each for name in one.margins_db)
    values["margins_db"] = {name: min(one.margins_db.get(name, np.inf) for one in each) for name in limits}
    violations = sorted((v for one in each for v in one.violations), key=lambda violation: -violation.excess_db)
    values["violations"] = tuple(violations[:_MOST_VIOLATIONS])
    values["checked"] = " ".join(dict.fromkeys(one.checked for one in each))
    return Figures(**values)
