"""The examples of Battaglia et al. 2019, section 3: what is printed there, and the settings that it states."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Case:
    """The built-in `problem` has a twin, ending in -paper, with the printed control points. A `budget` caps its grid.

    `trade` is a printed DRR, with the ripple printed for it. `note` says how the mask departs from the paper's.
    """

    section: str
    problem: str
    printed_db: float
    budget: int | None = None
    trade: tuple[float, float] | None = None
    note: str = ""


CASES = (
    Case(
        section="3.1, first",
        problem="flat-13-narrow",
        printed_db=0.15,
        trade=(2.7, 0.6),
    ),
    Case(
        section="3.1, second",
        problem="flat-13-wide",
        printed_db=0.06,
        trade=(6.5, 0.36),
    ),
    Case(
        section="3.2",
        problem="cosecant-16",
        printed_db=0.14,
        trade=(9.23, 0.14),
        note="ceilings reconstructed",
    ),
    Case(section="3.3", problem="flat-20", printed_db=0.21, note="symmetric phase sets"),
    Case(
        section="3.4",
        problem="aperiodic-13",
        printed_db=0.56,
        trade=(1.4, math.nan),
        note="mask and patterns reconstructed",
    ),
    Case(
        section="3.5, first",
        problem="triangle-15x15",
        printed_db=0.5,
        budget=200,
        note="footprint reconstructed",
    ),
    Case(
        section="3.5, second",
        problem="square-208-impossible",
        printed_db=0.1,
        budget=200,
    ),
    Case(
        section="3.5, second",
        problem="square-208",
        printed_db=0.1,
        budget=200,
        note="transition widened",
    ),
)
