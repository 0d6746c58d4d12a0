"""Each limit, stated once. A design's failures are listed in this order."""

from phasesearch.problem.constraints.base import Constraint
from phasesearch.problem.constraints.ceilings import Ceilings
from phasesearch.problem.constraints.cross_polar import MaxCrossPolar
from phasesearch.problem.constraints.drr import MaxDrr
from phasesearch.problem.constraints.floors import Floors
from phasesearch.problem.constraints.gain import MinGain
from phasesearch.problem.constraints.overshoot import Overshoot
from phasesearch.problem.constraints.reflection import MaxReflection
from phasesearch.problem.constraints.ripple import MaxRipple
from phasesearch.problem.constraints.wiring import Wiring

KINDS: tuple[type[Constraint], ...] = (
    MaxRipple,
    Ceilings,
    Floors,
    Overshoot,
    MinGain,
    MaxDrr,
    MaxCrossPolar,
    MaxReflection,
    Wiring,
)
