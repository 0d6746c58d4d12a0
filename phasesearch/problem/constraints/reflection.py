"""The largest active reflection at any driven port."""

from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.errors import InputError
from phasesearch.problem.constraints.base import Changes, Constraint, Form, Given, Lowered, Measures
from phasesearch.problem.mask import Reference, lowered_db
from phasesearch.problem.noise import Noise


class MaxReflection(Constraint):
    name, is_convex, depends_on_phases = "max_active_reflection_db", False, True

    def __init__(self, given: Given, value: float) -> None:
        super().__init__(given, value)
        if given.network is None:
            raise InputError("[limits]: max_active_reflection_db needs S-parameters; add touchstone to [array]")
        self._network = given.network

    def restrict(self, form: Form) -> None:
        form.port_ratios.append(self._network.scattering / db_to_field(self.value))

    def excess_db(self, design: Measures) -> Any:
        return self._network.reflections_db(design.weights).max(axis=-1) - self.value

    def failure(self, design: Measures) -> str:
        ports_db = self._network.reflections_db(design.weights)
        return (
            f"the active reflection of element {ports_db.argmax() + 1} is {ports_db.max():.2f} dB, "
            f"over max_active_reflection_db = {self.value:g}"
        )

    def with_room(self, lowered: Lowered) -> Changes:
        return {"limits": replace(self.given.limits, max_active_reflection_db=lowered(self.value, Reference.LEVEL))}

    def with_margin(self, noise: Noise) -> Changes:
        """A port's reflection moves with the errors of the other channels, and with that of its own."""
        driven, scattering = noise.weights != 0, self._network.scattering
        reflections = (scattering @ noise.weights)[driven] / noise.weights[driven]
        slopes = (scattering[driven] - reflections[:, None] * np.eye(len(driven))[driven]) / noise.weights[driven, None]
        rms = noise.rms_of(slopes[None])
        limit_db = float(lowered_db(self.value, noise.beam_sigmas * rms.max()))
        return {"limits": replace(self.given.limits, max_active_reflection_db=limit_db)}
