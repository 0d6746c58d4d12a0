"""The highest cross-polar field in view."""

from dataclasses import replace

from phasesearch.antenna.arrays import Polarization
from phasesearch.problem.constraints.base import Changes, FieldLimit, Given, Lowered, Measures
from phasesearch.problem.mask import Reference, lowered_db
from phasesearch.problem.noise import Noise


class MaxCrossPolar(FieldLimit):
    name, label, margin_figure = "max_cross_polar_db", "cross-polar limit", "cross_polar_margin_db"
    polarization = Polarization.CROSS

    def __init__(self, given: Given, value: float) -> None:
        super().__init__(given, value)
        self.offset_db = value

    def failure(self, design: Measures) -> str:
        return f"the cross-polar field is {self.excess_db(design):.2f} dB over max_cross_polar_db"

    def with_room(self, lowered: Lowered) -> Changes:
        return {"limits": replace(self.given.limits, max_cross_polar_db=lowered(self.value, Reference.LEVEL))}

    def with_margin(self, noise: Noise) -> Changes:
        limit_db = float(
            lowered_db(self.value, noise.view_sigmas * noise.rms(noise.view_points, self.polarization).max())
        )
        return {"limits": replace(self.given.limits, max_cross_polar_db=limit_db)}
