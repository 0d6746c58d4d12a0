"""The least gain, which bounds the excitations' power."""

from dataclasses import replace
from typing import Any

from phasesearch.problem.constraints.base import Changes, Constraint, Form, Measures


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
