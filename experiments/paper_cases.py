"""The examples of Battaglia et al. 2019, section 3: what is printed there, and the settings that it states."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Case:
    """`control` is the [control] table of the published method, and `budget` caps its grid of phases.

    `trade` is a printed DRR, with the ripple printed for it. `note` says how the mask departs from the paper's.
    """

    section: str
    problem: str
    printed_db: float
    control: dict[str, Any]
    budget: int
    trade: tuple[float, float] | None = None
    note: str = ""

    @property
    def grid_size(self) -> int:
        return self.control["phase_steps"] ** (len(self.control["points"]) - 1)


def _line(points: list[float], amplitudes: list[float] | None = None) -> dict[str, Any]:
    return {"points": points, "amplitudes": amplitudes or [1.0] * len(points), "phase_steps": 20}


def _planar(points: list[list[float]], symmetry: str) -> dict[str, Any]:
    return {"points": points, "amplitudes": [1.0] * len(points), "phase_steps": 8, "symmetry": symmetry}


# Printed as pi u and pi v: as u and v, most would lie outside visible space.
_TRIANGLE = [[-0.85, -0.85], [-0.25, -0.85], [0.34, -0.85], [0.85, -0.85], [-0.25, -0.34], [0.34, -0.34]]
# The first point is printed as (0.84, -0.08), outside the beam; the others suggest 0.24.
_SQUARE = [[0.24, -0.08], [0.24, -0.24], [0.08, -0.08], [0.08, -0.24], [0.0, 0.0]]

CASES = (
    Case(
        section="3.1, first",
        problem="flat-13-narrow",
        printed_db=0.15,
        control=_line([-0.16, 0, 0.16]),
        budget=400,
        trade=(2.7, 0.6),
    ),
    Case(
        section="3.1, second",
        problem="flat-13-wide",
        printed_db=0.06,
        control=_line([-0.23, -0.08, 0.08, 0.23]),
        budget=8000,
        trade=(6.5, 0.36),
    ),
    Case(
        section="3.2",
        problem="cosecant-16",
        printed_db=0.14,
        control=_line([0.17, 0.31, 0.45, 0.59, 0.71], [1, 0.62, 0.42, 0.31, 0.22]),
        budget=4000,
        trade=(9.23, 0.14),
        note="ceilings reconstructed",
    ),
    Case(section="3.3", problem="flat-20", printed_db=0.21, control=_line([-0.29, -0.15, 0, 0.15, 0.29]), budget=4000),
    Case(
        section="3.4",
        problem="aperiodic-13",
        printed_db=0.56,
        control=_line([0.17, 0.31, 0.45, 0.59, 0.73], [0.86, 0.48, 0.32, 0.23, 0.17]),
        budget=4000,
        trade=(1.4, math.nan),
        note="mask and patterns reconstructed",
    ),
    Case(
        section="3.5, first",
        problem="triangle-15x15",
        printed_db=0.5,
        control=_planar([[u / math.pi, v / math.pi] for u, v in _TRIANGLE], "diagonal"),
        budget=200,
        note="footprint reconstructed",
    ),
    Case(
        section="3.5, second",
        problem="square-208-impossible",
        printed_db=0.1,
        control=_planar(_SQUARE, "quadrant"),
        budget=200,
    ),
    Case(
        section="3.5, second",
        problem="square-208",
        printed_db=0.1,
        control=_planar(_SQUARE, "quadrant"),
        budget=200,
        note="transition widened",
    ),
)
