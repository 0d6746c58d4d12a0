"""The largest dynamic range ratio."""

from typing import Any

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import Constraint, Form, Measures

SPREAD_TOLERANCE = 1.001


class MaxDrr(Constraint):
    name, tolerance_db = "max_drr", float(field_to_db(SPREAD_TOLERANCE))
    is_convex, is_on_settings = False, True

    def restrict(self, form: Form) -> None:
        form.most_spread = None if self.given.thinning else self.value

    def excess_db(self, design: Measures) -> Any:
        return field_to_db(np.minimum(design.drr, 1e20) / self.value)

    def failure(self, design: Measures) -> str:
        return f"the DRR is {design.drr:.4g}, over max_drr = {self.value:g}"
