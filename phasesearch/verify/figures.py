"""The figures of a set of excitations, and whether it holds."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np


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

    Margins are in dB and negative when violated; `margins_db` has every limit's, by its name.
    `level_db` is the middle of the ripple band for the
    excitations as given. Points are (u, v), with v = 0 on a cut, or near-field (x, y, z) in wavelengths.
    `checked` says in words how far the search for the worst points can be trusted. `check` adds `warnings`.
    """

    ripple_db: float
    sidelobe_margin_db: float | None = None
    transition_margin_db: float
    gain_db: float
    drr: float
    directivity_db: float | None
    cross_polar_margin_db: float | None = None
    active_reflection_db: float | None
    level_db: float
    peak_point: tuple[float, ...]
    highest_point: tuple[float, ...]
    lowest_point: tuple[float, ...]
    worst_sidelobe_point: tuple[float, ...] | None = None
    margins_db: dict[str, float] = field(default_factory=dict, hash=False)
    violations: tuple[Violation, ...]
    checked: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether every ceiling and limit is met."""
        return not self.violations

    def as_dict(self) -> dict[str, Any]:
        """The figures for JSON. An infinite DRR (an element with no amplitude) becomes None."""
        values = {"holds": self.holds, **asdict(self), "drr": self.drr if np.isfinite(self.drr) else None}
        del values["warnings"]
        return values
