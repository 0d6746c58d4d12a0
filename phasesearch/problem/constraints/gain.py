"""The least gain, which bounds the excitations' power."""

from dataclasses import replace
from typing import Any

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.constraints.base import Changes, Constraint, Form, Measures
from phasesearch.problem.noise import Noise


class MinGain(Constraint):
    name = "min_gain_db"

    def restrict(self, form: Form) -> None:
        form.least_gain_db = self.value

    def excess_db(self, design: Measures) -> Any:
        return self.value - design.gain_db

    def failure(self, design: Measures) -> str:
        return f"the gain is {design.gain_db:.2f} dB, under min_gain_db = {self.value:g}"

    def eased(self, by_db: float) -> tuple[str, Changes]:
        limits = replace(self.given.limits, min_gain_db=self.value - by_db)
        return f"Lower min_gain_db to {limits.min_gain_db:g}", {"limits": limits}

    def with_margin(self, noise: Noise) -> Changes:
        """The level follows the beam's extremes, and the errors turn some of the power from the beam."""
        shares = noise.in_beam(noise.beam_points) / db_to_field(self.given.mask.footprint_db(noise.beam_points))
        rise_db = field_to_db(1 + shares.mean() / (2 if self.given.mask.shaped else 1)) - field_to_db(noise.mean_factor)
        return {"limits": replace(self.given.limits, min_gain_db=self.value + max(float(rise_db), 0))}
