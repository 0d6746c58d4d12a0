"""The examples of Battaglia et al. 2019, section 3: what is printed there, and the settings that it states.

We had the paper's text but not its figures. The built-in problems follow it thus:

- 3.1, flat-13-narrow and flat-13-wide: as printed, but for the second mask's "u >= -0.44", read as +0.44.
- 3.2, cosecant-16: the ceilings are reconstructed from the pattern of the excitations in its Table 2.
- 3.3, flat-20: as printed, and searched over its symmetric phase sets.
- 3.4, aperiodic-13: the positions are printed, but not the mask or the patches' patterns. Ours are simulated dipoles.
- 3.5, triangle-15x15: the footprint comes from the control points, read as pi u and pi v. The transition is ours.
- 3.5, square-208-impossible: as printed, with the control point (0.84, -0.08) read as (0.24, -0.08). The ceiling for
  "|u| > 0.3125 and |v| > 0.3125" is read as all round the beam; to the letter it covers only the four corners, and the
  proof of impossibility then does not apply. square-208 widens the transition until a flat top exists.

The paper asks only for a feasible point at each set of phases. We take the one of least power, and score it by its
ripple, plus a charge if it breaks the mask. Another point would give another ripple, so these designs are never
certified. The paper's ceilings count from the control points' amplitude, and ours from the middle of the ripple; where
that is lower, the final solve lowers them to match. Runs stored by version 0.1 took the point that is furthest under
the ceilings, and resume with it. On flat-13-narrow the least ripple is at phases of 0, 54 and 0 degrees, and has the
printed DRR of 3.3. The phases 0, 36 and 0 give 0.146 dB between the outer control points, where 0.15 is printed.
"""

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
