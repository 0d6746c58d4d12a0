"""The figures of a set of excitations, and whether it holds."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from phasesearch.problem.mask import Reference

_WORSE_WHEN_HIGHER = ("ripple_db", "active_reflection_db")


@dataclass(frozen=True)
class Violation:
    """One limit that is not met: by `excess_db`, at `point` (in the mask's coordinates) if it has a place."""

    limit: str
    excess_db: float
    point: tuple[float, ...] | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a set of excitations achieves. A figure that does not apply to the problem is None.

    docs/problem-file.md defines each figure. Over a band or several beams, each is the worst. Points are (u, v), with
    v = 0 on a cut, unit vectors on the whole sphere, or near-field (x, y, z) in wavelengths.

    Attributes:
        holds, violations: Whether every limit is met. Each violation has `limit`, `excess_db`, `point` and `message`.
        ripple_db: Half the spread of the pattern about its target: the "plus or minus" figure.
        sidelobe_margin_db, transition_margin_db, coverage_margin_db, cross_polar_margin_db: The room under each
            limit, negative if it is broken. `margins_db` has every limit's, by its name.
        gain_db, edge_gain_db, edge_eirp_db: The gain at the beam's level, and the gain and EIRP at its weakest point.
            If `is_in_dbi`, the elements' gain is known, and these are in dBi and dBW.
        directivity_db: That of the peak, in dBi.
        drr: The largest amplitude over the smallest, as a ratio, among the channels that are on.
        active_reflection_db: That of the worst port.
        back_off_db: Under a ceiling in dBW, how far the strongest element is under full power.
        active_elements: How many elements of a thinned array are on.
        level_db: The middle of the ripple band, for the excitations on the scale that they were given.
        by_frequency: Over a band, the figures at each. The points are those of `frequency_hz`, the worst.
        by_beam: Only with several beams: each one's `name` and figures.
        yield_fraction, yield_interval: Under `min_yield`, the share of built arrays that pass, and its 95% interval.
        checked: In words, how far the search for the worst points can be trusted.
        warnings: Those of `check`.

    Example:
        >>> figures = phasesearch.check("pencil-20", np.hamming(20))
        >>> round(figures.drr, 1), figures.ripple_db
        (12.4, None)
    """

    ripple_db: float | None
    sidelobe_margin_db: float | None = None
    transition_margin_db: float | None = None
    coverage_margin_db: float | None = None
    gain_db: float
    edge_gain_db: float = float("nan")
    edge_eirp_db: float = float("nan")
    drr: float
    directivity_db: float | None
    cross_polar_margin_db: float | None = None
    active_reflection_db: float | None
    level_db: float
    peak_point: tuple[float, ...]
    highest_point: tuple[float, ...] | None
    lowest_point: tuple[float, ...]
    worst_sidelobe_point: tuple[float, ...] | None = None
    margins_db: dict[str, float] = field(default_factory=dict, hash=False)
    violations: tuple[Violation, ...]
    checked: str = ""
    warnings: tuple[str, ...] = ()
    frequency_hz: float | None = None
    by_frequency: tuple["Figures", ...] = ()
    yield_fraction: float | None = None
    yield_interval: tuple[float, float] | None = None
    back_off_db: float | None = None
    is_in_dbi: bool = False
    active_elements: int | None = None

    def level_in(self, reference: Reference) -> float:
        """The beam's level: 0 dB, its gain, or its EIRP."""
        if reference is Reference.EIRP:
            return self.gain_db + self.edge_eirp_db - self.edge_gain_db
        return self.gain_db if reference is Reference.GAIN else 0.0

    def unit(self, reference: Reference) -> str:
        return reference.unit if self.is_in_dbi else "dB"

    @property
    def half_band_db(self) -> float:
        """The ripple, or 0 where nothing is shaped."""
        return self.ripple_db or 0.0

    @property
    def holds(self) -> bool:
        """Whether every ceiling and limit is met."""
        return not self.violations

    def as_dict(self) -> dict[str, Any]:
        """The figures for JSON. An infinite DRR (an element with no amplitude) becomes None."""
        values = {"holds": self.holds, **asdict(self), "drr": self.drr if np.isfinite(self.drr) else None}
        del values["warnings"]
        if self.active_elements is None:
            del values["active_elements"]
        values["yield"] = values.pop("yield_fraction")
        values["by_frequency"] = [each.as_dict() for each in self.by_frequency]
        return values


def worst_over_band(each: Sequence[Figures], cost_db: Callable[[Any], float]) -> Figures:
    """The points are those of the frequency that fails by the most, or else has the worst value of the goal."""
    worst = max(each, key=lambda one: (max((v.excess_db for v in one.violations), default=0), cost_db(vars(one))))
    changes: dict[str, Any] = {
        name: (max if name in _WORSE_WHEN_HIGHER else min)(vars(one)[name] for one in each)
        for name in vars(worst)
        if name.endswith("_db") and all(isinstance(vars(one)[name], float) for one in each)
    }
    if any(one.directivity_db is None for one in each):  # The least of the others need not be the worst.
        changes["directivity_db"] = None
    if others := [one for one in each if one.checked != worst.checked]:
        frequencies = ", ".join(hertz(one.frequency_hz) for one in others)
        changes["checked"] = f"At {hertz(worst.frequency_hz)}: {worst.checked} At {frequencies}: {others[0].checked}"
    failures = sorted(((v, one) for one in each for v in one.violations), key=lambda pair: pair[0].excess_db)
    violations = {v.limit: replace(v, message=f"{v.message}, at {hertz(one.frequency_hz)}") for v, one in failures}
    margins_db = {name: min(one.margins_db[name] for one in each) for name in worst.margins_db}
    return replace(
        worst, **changes, margins_db=margins_db, violations=tuple(violations.values()), by_frequency=tuple(each)
    )


def at_frequency(frequency_hz: float | None) -> str:
    """The words that follow a figure of one frequency of a band; none without a band."""
    return "" if frequency_hz is None else f" at {hertz(frequency_hz)}"


def hertz(frequency_hz: float | None) -> str:
    power = min(int(np.log10(frequency_hz or 1) // 3), 4)
    return f"{(frequency_hz or 0) / 1000**power:.6g} {('', 'k', 'M', 'G', 'T')[power]}Hz"
